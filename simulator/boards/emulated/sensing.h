/* What stands between the plant and the chip's inputs. chip.py mirrors the structure. */
#pragma once

#include <stdint.h>

#include "board.h"
#include "circuit.h"

/* A0 onwards. An Uno has the first six. */
enum { VOLTAGE_INPUT, BALLAST_INPUT = 4, VOLTAGE_B_INPUT = 6, BALLAST_B_INPUT = 8, INPUTS = 16 };
/* The current loops count among these. */
#define IS_THERMISTOR(input) ((input) == HEATSINK_INPUT || (input) >= BALLAST_B_INPUT + 2)

typedef struct {
    /* The plant's values where it has no circuit, and from per unit to full scale.
     * A thermistor's level is its share of the supply. */
    double levels[INPUTS], gains[INPUTS], noises[INPUTS];
    double supply_v, bandgap_v, adc_offset; /* The last is in counts. */
    /* The detector, and its faults. */
    double window, offset, delay_cycles, lead_s, chatter_s, lagging, last;
    int square, dead, muted, echoes, notches, false_captures;
    int sources[INPUTS]; /* Whose sensor is wired to each input. */
    uint64_t random;
} Sensing;

typedef struct {
    double after_s;
    int level;
} Edge;

#define MAX_EDGES 24

/* An analogue pin's voltage, from -1 at ground to 1 at the supply. `circuit` may be null. */
double sensing_pin(Sensing *sensing, const Circuit *circuit, int input);

/* The detector's edges, in order, for a step from one state of phase A to the next.
 * Their times count from the step's start. */
int sensing_edges(Sensing *sensing, const Phase *before, const Phase *after, double rad_per_s,
                  Edge *edges);
