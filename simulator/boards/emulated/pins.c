#include "pins.h"

#include <string.h>

#include "board.h"

#if !HAS_DISPLAY /* Two pins that it does not have. */
#define DISPLAY_CLOCK_PIN B, 6
#define DISPLAY_DATA_PIN B, 7
#endif

#if !HAS_WATER
#define VALVE_PIN C, 0
#endif

#if !HAS_TIE /* Pins that it does not have. */
#define TIE_INPUTS_PIN C, 7
#define TIE_COIL_PIN C, 7
#define TIE_INPUT(n) PLACE(TIE_INPUTS_PIN)
#else
#define TIE_INPUT(n) PLACE(TIE_INPUTS_PIN + n)
#endif

#define PLACE_OF(port, bit) {#port[0], bit}
#define PLACE(...) PLACE_OF(__VA_ARGS__)

static const struct {
    char port;
    int bit;
} places[PINS] = {
    [GATE_A] = PLACE(GATE_A_PIN),
    [GATE_B] = PLACE(GATE_A_PIN + 1),
    [GATE_C] = PLACE(GATE_A_PIN + 2),
    [CHOPPER] = PLACE(CHOPPER_PIN),
    [FIELD] = PLACE(FIELD_PIN),
    [DRIVER_ENABLE] = PLACE(DRIVER_ENABLE_PIN),
    [WATER] = PLACE(WATER_PIN),
    [SHIFT_DATA] = PLACE(SHIFT_DATA_PIN),
    [SHIFT_CLOCK] = PLACE(SHIFT_CLOCK_PIN),
    [SHIFT_LATCH] = PLACE(SHIFT_LATCH_PIN),
    [BENCH_PULSES] = PLACE(BENCH_PULSES_PIN),
    [VALVE] = PLACE(VALVE_PIN),
    PLACE(VALVE_PIN + 1),
    PLACE(VALVE_PIN + 2),
    PLACE(VALVE_PIN + 3),
    [TIE_COIL] = PLACE(TIE_COIL_PIN),
    [TIE_INPUTS] = TIE_INPUT(0),
    TIE_INPUT(1),
    TIE_INPUT(2),
    TIE_INPUT(3),
    TIE_INPUT(4),
    [DETECTOR] = PLACE(DETECTOR_PIN),
    [BENCH_STRAP] = PLACE(BENCH_STRAP_PIN),
    [DISPLAY_CLOCK] = PLACE(DISPLAY_CLOCK_PIN),
    [DISPLAY_DATA] = PLACE(DISPLAY_DATA_PIN),
};

void pins_open(Pins *p, avr_t *avr)
{
    p->avr = avr;
    for (avr_io_t *io = avr->io_port; io; io = io->next) {
        avr_ioport_t *port = (avr_ioport_t *)io;
        int used = 0;
        for (int pin = 0; pin < PINS && !strcmp(io->kind, "port"); pin++) {
            if (places[pin].port == port->name) {
                p->ports[pin] = port;
                used = 1;
            }
        }
        if (used) {
            p->watched[p->watched_count].registers = avr->data + port->r_pin;
            p->watched[p->watched_count++].last = UINT32_MAX;
        }
    }
}

void pins_set(Pins *p, int input, int level)
{
    avr_ioport_t *port = p->ports[input];
    uint8_t mask = 0, value = 0;
    p->inputs = (p->inputs & ~(1u << input)) | (uint32_t)!!level << input;
    for (int pin = DETECTOR; pin < PINS; pin++) {
        mask |= (p->ports[pin] == port) << places[pin].bit;
        value |= (p->ports[pin] == port && HIGH(p->inputs, pin)) << places[pin].bit;
    }
    avr_ioport_external_t held = {.name = port->name, .mask = mask, .value = value};
    avr_ioctl(p->avr, AVR_IOCTL_IOPORT_SET_EXTERNAL(port->name), &held);
    avr_raise_irq(port->io.irq + places[input].bit, !!level);
    p->avr->data[port->r_pin] = (p->avr->data[port->r_pin] & ~mask) | value;
}

static int bit_in(const Pins *p, int address, int pin)
{
    return p->avr->data[address] >> places[pin].bit & 1;
}

int pins_float(const Pins *p, int pin) { return !bit_in(p, p->ports[pin]->r_ddr, pin); }

uint32_t pins_levels(Pins *p)
{
    uint32_t levels = 0;
    for (int pin = 0; pin < DETECTOR; pin++) {
        int level = pins_float(p, pin) ? pin <= PULLED_UP : bit_in(p, p->ports[pin]->r_port, pin);
        levels |= (uint32_t)level << pin;
    }
    for (int pin = DETECTOR; pin < PINS; pin++) { /* Any reset clears the inputs' register. */
        if (bit_in(p, p->ports[pin]->r_pin, pin) != (int)HIGH(p->inputs, pin)) {
            pins_set(p, pin, HIGH(p->inputs, pin));
        }
    }
    return levels;
}
