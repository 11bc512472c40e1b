/* The line to the host. It answers in whichever protocol it is spoken to, at any usual baud. */
#pragma once

#include "frame.h"
#include "modbus.h"

#define LINK_BAUDS 6
/* The longest frame that may wait beside a sample. */
#define BESIDE_COUNT (ALL_DETAILS_COUNT > DETAILS_COUNT ? ALL_DETAILS_COUNT : BENCH_OUTPUTS_COUNT)

/* All zero at the start. */
typedef struct {
    uint8_t in[MODBUS_MAX_FRAME], length;
    uint8_t frame_at, request_at; /* After the last zero, and after the last silence. */
    uint8_t out[FRAME_SIZE(BESIDE_COUNT) + FRAME_SIZE(SAMPLE_COUNT)];
    uint8_t out_length; /* The caller sends link_output, and then zeroes this. */
    bool half_duplex;   /* Whether that is a Modbus reply, which takes its request's place. */
    bool pong_due, details_due;
    uint16_t pong[2];
    /* In samples: pushing still to do, the time since a frame last made sense or the rate was
     * changed, and the time since the first of the `noise` bytes that have come since. */
    uint8_t pushes, unheard, noisy_for;
    uint8_t baud_index, noise;
    bool confirmed; /* Whether a frame has made sense at this rate. */
#if HAS_WATER
    bool water_due;
    bool must_wait; /* With an answer on the water or the tie, which would delay the reflex. */
#endif
#if HAS_TIE
    bool tie_due;
#endif
} Link;

static inline const uint8_t *link_output(const Link *link)
{
    return link->half_duplex ? link->in : link->out;
}

void link_byte(Link *link, Registers *registers, uint8_t byte);
/* A sign of a wrong rate. A zero alone is none, as hosts send zeros to end a bootloader. */
void link_noise(Link *link);

/* The line has been silent for long enough to end a Modbus request. */
void link_silence(Link *link, Registers *registers);

/* Queues a frame if a serial host is listening and there is room, which there is not for two
 * samples. So a slow line skips samples, and sends none that is old. */
bool link_push(Link *link, uint8_t kind, const uint16_t *words, uint8_t count);
void link_poll(Link *link, const Registers *registers);

/* Whether frames have lately made sense. */
bool link_is_trusted(const Link *link);

/* Call once a sample. Returns true when `baud_index` has moved on. */
bool link_tick(Link *link);
