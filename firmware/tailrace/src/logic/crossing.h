/* Turns the zero-crossing detector's edges into a steady train of half-cycles.
 *
 * Once locked, it takes a crossing only near the time at which one is due, and stands in for
 * missing ones: for 100 ms while there is voltage. Unlocked, and on DC, one ends every 10 ms.
 */
#pragma once

#include "settings.h"

typedef struct {
    Ticks time, next; /* The true crossing that ended a half-cycle, and the one expected next. */
    uint32_t period;  /* Of the last full cycle. Zero without valid crossings. */
    uint16_t early;   /* How long before `time` the detector's pulse began. Zero if none did. */
} HalfCycle;

typedef struct {
    HalfCycle half;
    bool fresh, locked, level, settling;
    bool live;           /* The caller says whether the set has its voltage. */
    uint8_t run, misses; /* The crossings seen, and those missed, in a row. */
    uint8_t missed;      /* Those missed, less those that have come since. */
    Ticks edge_at, seen[4], expected; /* As the detector gives them, the newest first. */
    uint16_t width;                   /* Of the last real pulse. */
    uint16_t usual_half;              /* The mean of about eight half-cycles. */
    int16_t skew;                     /* How late the last crossing was, in uneven half-cycles. */
} Crossing;

static inline uint16_t length_of(const HalfCycle *half) { return (uint16_t)(half->next - half->time); }

void crossing_start(Crossing *crossing, Ticks now);
void crossing_edge(Crossing *crossing, const Settings *settings, Ticks time, bool level);

/* True once for each new `half`. Give it every edge up to `now` first. */
bool crossing_poll(Crossing *crossing, const Settings *settings, Ticks now);
