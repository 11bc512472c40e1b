/* The emulated chip's pins, by their names in the board's description. */
#pragma once

#include <simavr/avr_ioport.h>
#include <simavr/sim_avr.h>

/* The outputs that the guide pulls up, those that it pulls down, and the inputs. */
enum { GATE_A, GATE_B, GATE_C, CHOPPER, FIELD, DISPLAY_CLOCK, PULLED_UP = DISPLAY_CLOCK };
enum { DRIVER_ENABLE = PULLED_UP + 1, WATER, SHIFT_DATA, SHIFT_CLOCK, SHIFT_LATCH, BENCH_PULSES };
enum { VALVE = BENCH_PULSES + 1, TIE_COIL = VALVE + 4, DETECTOR, BENCH_STRAP, DISPLAY_DATA };
enum { TIE_INPUTS = DISPLAY_DATA + 1, PINS = TIE_INPUTS + 5 };

#define HIGH(levels, pin) ((levels) >> (pin) & 1)

typedef struct {
    avr_t *avr;
    avr_ioport_t *ports[PINS]; /* Each pin's. */
    struct {
        const uint8_t *registers; /* Its input, direction and output registers follow each other. */
        uint32_t last;
    } watched[PINS];
    int watched_count;
    uint32_t inputs; /* A bit for each input that is held high. */
} Pins;

void pins_open(Pins *pins, avr_t *avr);
void pins_set(Pins *pins, int input, int level);
int pins_float(const Pins *pins, int pin);

/* A bit for each output. One that is not driven goes where its resistor pulls it. */
uint32_t pins_levels(Pins *pins);

/* Since the last call. This runs after every instruction. */
static inline int pins_have_changed(Pins *pins)
{
    uint32_t changes = 0;
    for (int i = 0; i < pins->watched_count; i++) {
        const uint8_t *io = pins->watched[i].registers;
        uint32_t now = io[0] | io[1] << 8 | io[2] << 16;
        changes |= now ^ pins->watched[i].last;
        pins->watched[i].last = now;
    }
    return changes != 0;
}
