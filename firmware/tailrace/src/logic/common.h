/* What every part of the logic shares. */
#pragma once

#ifdef __AVR__ /* These passes cost flash, and the Arduino IDE takes no flags from a sketch. */
#pragma GCC optimize("Os", "no-tree-dominator-opts", "no-tree-pre")
#endif

#include <stdbool.h>
#include <stdint.h>

#include "../boards/chosen.h"
#include "layout.h"

/* For a long function. Inlined, its locals would lie on the stack under every other call. */
#define NOINLINE __attribute__((noinline))

/* Hides a struct's address from the compiler. An AVR reaches a field at a known address with twice
 * the flash that it needs through a pointer. This changes no behaviour. */
#define KEEP_AS_POINTER(pointer) __asm__("" : "+r"(pointer))

/* main() keeps nothing in the registers, so what only it calls need not save them. */
#ifdef __AVR__
#define CALLED_BY_MAIN __attribute__((noinline, OS_task))
#else
#define CALLED_BY_MAIN
#endif

/* Tables stay in the flash of an AVR, and take none of its RAM. */
#ifndef __FLASH
#define __flash
#endif

/* Time is a free-running count of half microseconds. Only differences mean anything. */
typedef uint32_t Ticks;
#define TICKS_PER_S 2000000L
#define MICROSECONDS(n) (2L * (n))

/* In place of a share that no sensor gives. */
#define UNKNOWN (-1.0f)

/* A duty from 0 to 1, in the steps of its register. */
#define STEPS(duty) ((uint16_t)((duty) * DUTY_STEPS + 0.5f))
#define WHOLE_MS(seconds) ((uint16_t)((seconds) * 1000 + 0.5f))

static inline int32_t since(Ticks now, Ticks then) { return (int32_t)(now - then); }

float clamp(float value, float low, float high);
float larger(float a, float b);

/* One half-cycle's readings. The frequency is zero without valid crossings. */
typedef struct {
    float duration_s, frequency_hz, voltage_v, consumer_w, ballast_w;
    float edge_v; /* What the voltage sensor read as the detector's pulse began. Negative for none. */
    uint16_t supply_mv;
    int16_t heatsink_dc; /* Tenths of a degree, or NO_SENSOR. */
    bool clipped;        /* Whether the voltage passed its input's full scale. */
#if HAS_PHASES
    /* The visited input's mean square, and its mean product with what its phase's voltage should
     * be. Both are in shares of the full scales. */
    float visited_squared, visited_product;
#endif
} Reading;

/* The same for the part of a half-cycle that the reflex sees. */
typedef struct {
    float consumer_w, volts_squared;
} Early;

/* Duties run from 0 to DUTY_STEPS. The field's is NO_FIELD without an AVR channel. */
typedef struct {
    uint16_t fine, field;
    uint8_t stages, circuits;
    bool water_on;
} Outputs;
