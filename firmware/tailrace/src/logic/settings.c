#include "settings.h"

#include <stddef.h>
#include <string.h>

#include "crc.h"
#include "second_block.h"

/* Registers that are kept as they are, or as their low byte. */
#define COPY(NAME, name) {AT_##NAME, offsetof(Settings, name), sizeof((Settings *)0)->name}
static const __flash struct {
    uint8_t at, offset, size;
} copies[] = {
    COPY(PHASES, phases),
    COPY(MODBUS_UNIT, modbus_unit),
    COPY(REGULATE_VOLTAGE, regulate_voltage),
    COPY(FEED_FORWARD, feed_forward),
    COPY(SQUARE_DETECTOR, square_detector),
    COPY(REFLEX, reflex),
    COPY(TRAITS, traits),
    COPY(CHOPPER_PERIOD_US, chopper_period_us),
    COPY(CONTACTOR_S, contactor_ms),
    COPY(TRIP_DELAY_S, trip_delay_ms),
    COPY(FIELD_LIMIT, field_limit),
    COPY(FIELD_START, field_start),
    COPY(HEATSINK_TRIP_C, heatsink_trip_dc),
    COPY(FINE_PU, fine),
    COPY(BANDGAP_V, bandgap),
    COPY(STAGE_HOLD_PU, stage_hold),
    COPY(FLOAT_V, float_dv),
    COPY(DISCONNECT_PU, disconnect),
#if HAS_PHASES
    COPY(VOLTAGE_TRIMS, voltage_trims),
    COPY(BALLAST_TRIMS, ballast_trims),
#endif
};

/* Registers that become floats. A wide one has two words, and an inverse one is divided into 1. */
enum { WIDE = 1, INVERSE = 2 };
#define SCALE(NAME, name, form) {AT_##NAME, offsetof(Settings, name), form, UNIT_##NAME}
static const __flash struct {
    uint8_t at, offset, form;
    float unit;
} scales[] = {
    SCALE(POWER_W, per_watt, WIDE | INVERSE),
    SCALE(VOLTAGE_V, per_volt, INVERSE),
    SCALE(FREQUENCY_HZ, per_hertz, INVERSE),
    SCALE(VOLTAGE_SETPOINT_V, voltage_setpoint_v, 0),
    SCALE(FREQUENCY_SETPOINT_HZ, frequency_setpoint_hz, 0),
    SCALE(VOLTAGE_FULL_SCALE_V, voltage_full_scale_v, 0),
    SCALE(CONSUMER_FULL_SCALE_A, consumer_full_scale_a, WIDE),
    SCALE(BALLAST_FULL_SCALE_A, ballast_full_scale_a, WIDE),
    SCALE(GAIN, gain, 0),
    SCALE(TRACKING_S, tracking_s, 0),
    SCALE(STORAGE_S, storage_s, 0),
    SCALE(FILTER_S, filter_s, 0),
    SCALE(COMPENSATION, compensation, 0),
    SCALE(LOW_DUTY_THRESHOLD, low_duty_threshold, 0),
    SCALE(LEAST_GAIN_SHARE, least_gain_share, 0),
    SCALE(SWING_SHARE, swing_share, 0),
    SCALE(NOISE_PU, noise_pu, 0),
    SCALE(FIELD_GAIN, field_gain, 0),
    SCALE(FIELD_TRACKING_S, field_tracking_s, 0),
    SCALE(KNEE_PU, knee_pu, 0),
    SCALE(LEASE_S, lease_s, 0),
    SCALE(OVERSPEED_PU, overspeed_pu, 0),
    SCALE(UNDERSPEED_PU, underspeed_pu, 0),
    SCALE(OVERVOLTAGE_PU, overvoltage_pu, 0),
#if HAS_PHASES
    SCALE(OVERCURRENT_PU, overcurrent_pu, 0),
#endif
};

#define TICKS_PER_CLOCK_RATE ((uint16_t)(TICKS_PER_S * UNIT_CLOCK_RATE + 0.5f))
#define WHOLE_ADVANCE ((uint16_t)(1 / UNIT_FIRING_ADVANCE + 0.5f))

void settings_blank(Settings *settings)
{
    *settings = (Settings){.phases = 3, .modbus_unit = 1, .all_stages = 0xFF,
                           .ticks_per_s = TICKS_PER_S};
}

/* Of the first block. */
static uint8_t count_of(const uint16_t *words)
{
    return words[0] == 1 ? SETTINGS_COUNT_1 : words[0] == 2 ? SETTINGS_COUNT_2 : SETTINGS_COUNT;
}

/* Zero for a field that this version lacks. */
NOINLINE static uint16_t field(const uint16_t *words, uint8_t at)
{
    return at < count_of(words) - 1 ? words[at] : 0;
}

/* Whether the last of these is the CRC of the others. Zero is kept for no settings. */
static bool is_sealed(const uint16_t *words, uint8_t count)
{
    uint16_t crc = CRC_START;
    for (; --count; words++) {
        crc = crc_ccitt(crc_ccitt(crc, (uint8_t)(*words >> 8)), (uint8_t)*words);
    }
    return *words == (crc ? crc : 1);
}

uint16_t settings_crc(const uint16_t *words) { return words[count_of(words) + second_block_count(words) - 1]; }

bool settings_valid(const uint16_t *words)
{
    uint8_t second = second_block_count(words);
    return words[0] && is_sealed(words, count_of(words)) &&
           (words[0] < SECOND_BLOCK_FROM || (second && is_sealed(words + SETTINGS_COUNT - 1, second + 1))) &&
           (words[AT_POWER_W] || words[AT_POWER_W + 1]) && words[AT_VOLTAGE_V] &&
           (words[AT_FINE_PU] || field(words, AT_TRAITS) & TRAIT_RELAYS_ONLY) &&
           words[AT_KNEE_PU] && words[AT_CIRCUIT_COUNT] <= 8 &&
           (words[AT_FREQUENCY_HZ] || !words[AT_PHASES]);
}

void settings_unpack(Settings *s, const uint16_t *words)
{
    s->crc = settings_crc(words);
    for (uint8_t i = 0; i < sizeof copies / sizeof *copies; i++) {
        uint16_t word = field(words, copies[i].at); /* Its low byte comes first in memory. */
        memcpy((uint8_t *)s + copies[i].offset, &word, copies[i].size);
    }
    for (uint8_t i = 0; i < sizeof scales / sizeof *scales; i++) {
        uint32_t whole = field(words, scales[i].at);
        if (scales[i].form & WIDE) {
            whole = whole << 16 | words[scales[i].at + 1];
        }
        float value = (float)whole * scales[i].unit;
        value = scales[i].form & INVERSE && whole ? 1 / value : value;
        memcpy((uint8_t *)s + scales[i].offset, &value, sizeof value);
    }
    if (words[0] < 3) { /* These versions tell three of the traits only by their other fields. */
        s->traits |= (s->phases ? 0 : TRAIT_DIRECT_CURRENT) | (s->float_dv ? TRAIT_BATTERY : 0) |
                     (s->stage_hold ? TRAIT_RELAYS_ONLY : 0);
    }
    uint32_t total = s->fine;
    s->all_stages = 0;
    for (uint8_t i = MAX_STAGES; i--;) {
        total += s->stages[i] = words[AT_STAGES_PU + i];
        s->all_stages = (uint8_t)(s->all_stages << 1 | (s->stages[i] != 0));
    }
    s->total_pu = total * UNIT_FINE_PU;
    s->held_off = (uint8_t)(field(words, AT_TRAITS) >> 8); /* In version 3. */
    second_block_unpack(s, words);
    s->all_circuits = (uint8_t)((1u << words[AT_CIRCUIT_COUNT]) - 1) & (uint8_t)~s->held_off;
    s->detector_delay_us = (int16_t)(words[AT_DETECTOR_DELAY_US] - field(words, AT_DETECTOR_LEAD_US));
    s->calibration = (uint16_t)(words[AT_VOLTAGE_FULL_SCALE_V] + 40503u * field(words, AT_CALIBRATION));
    uint16_t rate = field(words, AT_CLOCK_RATE), advance = field(words, AT_FIRING_ADVANCE);
    s->ticks_per_s = (float)(rate ? (uint32_t)rate * TICKS_PER_CLOCK_RATE : TICKS_PER_S);
    advance = advance < WHOLE_ADVANCE / 4 ? advance : WHOLE_ADVANCE / 4;
    s->firing_advance = (uint16_t)(((uint32_t)advance << 16) / WHOLE_ADVANCE);
}
