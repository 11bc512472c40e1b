/* When each triac gate is on during one half-cycle.
 *
 * A frame starts `lead` before phase A's crossing. A gate is held from its firing angle until
 * `lead` before its own phase's next crossing, so that a crossing that comes a little early or
 * late neither loses a half-cycle nor fires the next one.
 */
#pragma once

#include "common.h"

#define MAX_GATE_STEPS 6

typedef struct {
    uint8_t count;
    struct {
        uint16_t at;   /* Ticks into the frame. The first step is at zero. */
        uint8_t gates; /* Bits 0 to 2 are phases A to C. */
    } steps[MAX_GATE_STEPS];
} Firing;

static inline uint16_t firing_lead(uint16_t half) { return half / 16; }

/* The ticks after a crossing at which a resistor takes this share of its full power. */
uint16_t firing_delay(uint16_t duty, uint16_t half);

/* `advance` makes up for the time that the current takes to rise. It is in 65536ths of `half`. */
void firing_plan(Firing *firing, const uint16_t duties[3], uint16_t half, uint8_t phases, uint16_t advance);
