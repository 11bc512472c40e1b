/* Turns the port's edges and conversions into one reading for each half-cycle. */
#pragma once

#include "port.h"

typedef struct {
    Crossing crossing;
    Meter meter;
    Reading reading;
    uint16_t bandgap; /* As the board has learnt it. */
} Inputs;

void inputs_start(Inputs *inputs, Ticks now);
/* True once for each half-cycle that has ended. `inputs_read` then gives its reading. */
bool inputs_poll(Inputs *inputs, const Settings *settings, Ticks now);
void inputs_read(Inputs *inputs, const Board *board);
/* Takes in the conversions that wait. Call it between long jobs, as few can wait. */
void inputs_sum(Inputs *inputs, const Settings *settings);
/* The half-cycle so far. Returns false with too few conversions to tell. */
bool inputs_peek(Inputs *inputs, const Settings *settings, Ticks until, Early *early);
/* Call after each sample. The slow inputs and the details take turns. */
void inputs_tend(Inputs *inputs, Registers *registers);

/* Whether the set is so fast that there is time only for the samples and the regulator. */
bool is_hurried(const HalfCycle *half);
