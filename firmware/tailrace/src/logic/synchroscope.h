/* Follows the angle between this set and the line beyond the open tie. */
#pragma once

#include "crossing.h"

typedef struct {
    float turns, slip_hz; /* By which this set leads, and its frequency less the line's. */
    uint8_t steady;       /* The line's cycles in a row that came where they were foreseen. */
    bool swapped;         /* Whether the phases B differed while the phases A agreed. */
    uint8_t alive;        /* The inputs that have lately been both high and low. */
    uint8_t highs, lows, halves;
    bool has_peak;
    Ticks own_peak, far_peak;
} Synchroscope;

/* Call often, with the port's inputs. */
void synchroscope_poll(Synchroscope *scope, const HalfCycle *half, Ticks now, uint8_t inputs);
/* Call once a sample. */
void synchroscope_update(Synchroscope *scope, const HalfCycle *half);
