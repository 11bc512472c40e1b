/* The reflex corrects a demand by the change in consumer load that the demand does not know of.
 *
 * A sample takes a half-cycle to measure, and its answer at least one more to come back. The board
 * sees the load shortly before each crossing, which leaves one half-cycle of dead time on any link.
 * Loads are per unit, at the rated voltage. controller/law/ripple.py explains the ripple.
 */
#pragma once

#include "common.h"

typedef struct {
    float load; /* The newest estimate. */
    float loads[REMEMBERED]; /* Of the last `count` samples, the newest first. */
    float extra_threshold, early;
    float offsets[2]; /* For the last odd and even half-cycle: its load, less its early part's. */
    float ripple, last_load, last_change;
    uint16_t counter;
    uint8_t count;
    bool previewed;
#if HAS_SOLAR
    float least_load; /* Under zero where an inverter feeds the lines. */
#endif
} Reflex;

/* Shortly before a crossing, with the load of the half-cycle so far. That is set against the same
 * part a cycle before, so reactive and half-wave consumers cause no false answer. */
void reflex_preview(Reflex *reflex, float early);

/* After a crossing, with the load of the whole half-cycle. */
void reflex_record(Reflex *reflex, uint16_t counter, float load);

/* With the amount by which the measured speed departs from the estimate. */
void reflex_note_jump(Reflex *reflex, float speed_error);

/* How far the load has fallen since a recent sample, if that is worth an answer. */
float reflex_fall(const Reflex *reflex, uint8_t behind);

/* Whether the answer to that sample should give way to the board's own. */
bool reflex_outdates(const Reflex *reflex, uint16_t counter);
