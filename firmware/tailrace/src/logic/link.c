#include "link.h"

#include <string.h>

#include "crc.h"

/* In samples, of which there are about 100 a second. */
#define PUSH_SAMPLES 200
#define TRUST_SAMPLES 100
/* A rate is tried for long enough to hear a host's next try, and then the whole of that. */
#define DWELL_SAMPLES 45
#define FRAME_SAMPLES 16

static void understood(Link *l)
{
    l->length = l->frame_at = l->request_at = l->noise = 0;
    l->unheard = l->noisy_for = 0;
    l->confirmed = true;
}

static void obey(Link *l, Registers *r, uint8_t kind, const uint8_t *bytes, uint8_t count)
{
    if (kind == KIND_COMMAND && count >= COMMAND_COUNT) {
        registers_write(r, COMMAND_START, COMMAND_COUNT, bytes);
    } else if (kind == KIND_SETTINGS && count >= SETTINGS_COUNT_1) {
        registers_write(r, SETTINGS_START, count < SETTINGS_ROOM ? count : SETTINGS_ROOM, bytes);
    } else if (kind == KIND_PING && count) {
        l->pong[0] = word_at(bytes);
        l->pong[1] = CAPABILITIES;
        l->pong_due = true;
    } else if (kind == KIND_ASK_DETAILS) {
        l->details_due = true;
#if HAS_WATER
    } else if (kind == KIND_ASK_WATER) {
        registers_write(r, REG_WANTED_OPENING, count > 0, bytes);
        l->water_due |= !count;
#endif
#if HAS_TIE
    } else if (kind == KIND_ASK_TIE) {
        registers_write(r, REG_TIE_ORDER, count > 0, bytes);
        l->tie_due |= !count;
#endif
    } else if (kind == KIND_BENCH_PLANT && count >= BENCH_PLANT_COUNT && r->board.bench) {
        for (uint8_t i = 0; i < BENCH_PLANT_COUNT; i++) {
            r->bench_plant[i] = word_at(bytes + 2 * i);
        }
        r->new_bench_plant = true;
    } else {
        return;
    }
    l->pushes = PUSH_SAMPLES;
}

void link_byte(Link *l, Registers *r, uint8_t byte)
{
    if (l->half_duplex && l->out_length) {
        return; /* The echo of a reply. */
    }
    uint8_t *frame = l->in + l->frame_at, length = l->length - l->frame_at;
    if (!byte && frame_decode(frame, length)) {
        obey(l, r, frame[2], frame + 3, (uint8_t)(length - 5) / 2);
        understood(l);
        return;
    }
    if (l->length == sizeof l->in) {
        /* Keep only what may still become a frame. */
        l->length = l->frame_at ? length : 0;
        memmove(l->in, frame, l->length);
        l->frame_at = l->request_at = 0;
    }
    l->in[l->length++] = byte;
    if (byte) {
        link_noise(l);
    } else {
        l->frame_at = l->length;
    }
}

void link_noise(Link *l) { l->noise += l->noise < UINT8_MAX; }

void link_silence(Link *l, Registers *r)
{
    uint8_t *request = l->in + l->request_at, length = l->length - l->request_at;
    if (length >= 4 && !crc_modbus(request, length)) {
        if (!l->out_length) {
            l->half_duplex = true;
            memmove(l->in, request, length);
            l->out_length = modbus_answer(r, l->in, length - 2);
        }
        l->pushes = 0;
        understood(l);
        return;
    }
    /* A USB adapter may pause within a serial frame, so keep the start of one. */
    l->length -= l->frame_at;
    memmove(l->in, l->in + l->frame_at, l->length);
    l->frame_at = 0;
    l->request_at = l->length;
}

bool link_push(Link *l, uint8_t kind, const uint16_t *words, uint8_t count)
{
    if (!l->pushes || (l->half_duplex && l->out_length) ||
        l->out_length + FRAME_SIZE(count) > (int)sizeof l->out) {
        return false;
    }
    l->half_duplex = false;
    l->out_length += frame_encode(l->out + l->out_length, kind, words, count);
    return true;
}

void link_poll(Link *l, const Registers *r)
{
    l->pong_due = l->pong_due && !link_push(l, KIND_PONG, l->pong, 2);
    l->details_due = l->details_due && !link_push(l, KIND_DETAILS, r->details, ALL_DETAILS_COUNT);
#if HAS_WATER
    if (l->must_wait) {
        return;
    }
    l->water_due = l->water_due && !link_push(l, KIND_WATER, r->water, WATER_COUNT);
#endif
#if HAS_TIE
    l->tie_due = l->tie_due && !link_push(l, KIND_TIE, r->tie, TIE_COUNT);
#endif
}

bool link_is_trusted(const Link *l) { return l->confirmed && l->unheard < TRUST_SAMPLES; }

bool link_tick(Link *l)
{
    if (l->pushes) {
        l->pushes--;
    }
    l->unheard += l->unheard < UINT8_MAX;
    /* A faster host's whole frame may arrive as one byte. But one glitch is no reason to leave a
     * rate that has worked. */
    l->noisy_for += l->noise > l->confirmed && l->noisy_for < UINT8_MAX;
    if (l->noisy_for < FRAME_SAMPLES || l->unheard < (l->confirmed ? TRUST_SAMPLES : DWELL_SAMPLES)) {
        return false;
    }
    l->baud_index = (uint8_t)((l->baud_index + 1) % LINK_BAUDS);
    l->pushes = l->noise = l->noisy_for = l->unheard = 0;
    l->confirmed = false;
    return true;
}
