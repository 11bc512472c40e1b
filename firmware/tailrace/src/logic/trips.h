/* The board's own trips, which are the last resort. */
#pragma once

#include "cross_check.h"

/* An induction generator has this many samples to build up at a start. */
#define BUILD_SAMPLES 2000

typedef struct {
    uint8_t cause;   /* The first, until a reset. */
    uint8_t present; /* A bit for each cause that is there now. */
    bool collapsed;  /* Whether the voltage is under that of a running set. */
    uint8_t grace;   /* The samples that are left to find a faulty feeder. */
    uint16_t excite; /* Those that an induction generator has left to build up. */
    uint16_t lasted[TRIP_NO_SETTINGS - TRIP_OVERSPEED]; /* In eighths of a millisecond. */
    float speed_pu;
#if HAS_PHASES
    bool phase_fault; /* Whether a cause on phase B or C is there now. */
#endif
} Trips;

static inline void trips_latch(Trips *trips, uint8_t cause)
{
    trips->cause = trips->cause ? trips->cause : cause;
}

static inline bool trips_are_clear(const Trips *trips)
{
#if HAS_PHASES
    return !trips->present && !trips->phase_fault;
#else
    return !trips->present;
#endif
}

/* `error_pu` is the regulator's. */
void trips_watch(Trips *trips, const Settings *settings, const CrossCheck *check,
                 const Reading *reading, const Outputs *applied, float error_pu);
