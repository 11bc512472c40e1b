/* Turns the board's description into the names of an AVR's registers.
 *
 * A timer's bits have the same places in every timer of its kind, so they keep one timer's names.
 */
#pragma once

#include <avr/interrupt.h>
#include <avr/io.h>
#include <util/atomic.h>

#include "../logic/port.h"

#define JOINED(a, b, c) a##b##c
#define JOIN(a, b, c) JOINED(a, b, c)

/* CLOCK(TCCR, B) is TCCR1B on an Uno. */
#define CLOCK(name, suffix) JOIN(name, CLOCK_TIMER, suffix)
#define CHOPPER(name, suffix) JOIN(name, CHOPPER_TIMER, suffix)
#define FIELD(name, suffix) JOIN(name, FIELD_TIMER, suffix)
#define CLOCK_COUNT CLOCK(TCNT, )

/* Each of these takes one of the description's pins. */
#define REGISTER_OF(name, port, bit) name##port
#define BIT_OF(port, bit) (bit)
#define OUTPUT_REGISTER(...) REGISTER_OF(PORT, __VA_ARGS__)
#define INPUT_REGISTER(...) REGISTER_OF(PIN, __VA_ARGS__)
#define DIRECTION_REGISTER(...) REGISTER_OF(DDR, __VA_ARGS__)
#define BIT(...) BIT_OF(__VA_ARGS__)
#define MASK(...) (1 << BIT_OF(__VA_ARGS__))
#define MAKE_OUTPUT(...) (DIRECTION_REGISTER(__VA_ARGS__) |= MASK(__VA_ARGS__))
#define SET_HIGH(...) (OUTPUT_REGISTER(__VA_ARGS__) |= MASK(__VA_ARGS__))
#define SET_LOW(...) (OUTPUT_REGISTER(__VA_ARGS__) &= (uint8_t)~MASK(__VA_ARGS__))
#define PULL_UP SET_HIGH
#define READ(...) (REGISTER_OF(PIN, __VA_ARGS__) & MASK(__VA_ARGS__))

/* For system.c, which starts them. */
void clock_start(void);
void adc_start(void);
bool bench_start(void);
/* Has the slow inputs take in the tie's transducers too. */
void adc_add_tie(void);
