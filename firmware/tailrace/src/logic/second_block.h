/* The second block of settings, which follows a first block of version 4.
 *
 * It has its version, its length, its fields, and a CRC that also covers the first block's CRC.
 * New fields go at the end. A board ignores those that it does not know, and takes those that are
 * missing as zero.
 */
#pragma once

#include "settings.h"

/* Its length, or zero if these settings have none that this board can take. */
static inline uint8_t second_block_count(const uint16_t *words)
{
    const uint16_t *block = words + SETTINGS_COUNT;
    if (!HAS_SECOND_BLOCK || words[0] != SECOND_BLOCK_FROM || block[0] != SECOND_BLOCK_VERSION) {
        return 0;
    }
    return block[1] > 2 && block[1] <= SECOND_BLOCK_ROOM ? (uint8_t)block[1] : 0;
}

static inline uint16_t second_field(const uint16_t *words, uint8_t at)
{
    return at < SETTINGS_COUNT + second_block_count(words) - 1 ? words[at] : 0;
}

static inline void second_block_unpack(Settings *s, const uint16_t *words)
{
    if (second_block_count(words)) {
        s->held_off = (uint8_t)second_field(words, AT_HELD_OFF);
    }
#define SCALED(NAME) (second_field(words, AT_##NAME) * UNIT_##NAME)
#if HAS_SOLAR
    s->solar = (SolarSettings){
        .least_load = -SCALED(EXPORT_PU),
        .first = SCALED(CURTAIL_FIRST_PU),
        .last = SCALED(CURTAIL_LAST_PU),
        .per_power_s = SCALED(CURTAIL_PER_POWER_S),
        .reserve = SCALED(RESERVE_PU),
    };
#endif
#if HAS_TIE
    s->tie = (TieSettings){
        .droop = SCALED(TIE_DROOP),
        .contactor_s = SCALED(TIE_CONTACTOR_S),
        .power_scale = SCALED(TIE_POWER_SCALE),
        .voltage_scale = SCALED(TIE_VOLTAGE_SCALE),
        .field_duty = SCALED(TIE_FIELD_DUTY),
        .field_droop = SCALED(TIE_FIELD_DROOP),
        .sharing_per_s = SCALED(TIE_SHARING_PER_S),
        .gains = {{s->gain, s->tracking_s, s->filter_s, 0},
                  {SCALED(TIE_GAIN), SCALED(TIE_TRACKING_S), SCALED(TIE_FILTER_S), SCALED(TIE_LEAD)}},
        .headroom = (uint16_t)(s->fine * SCALED(TIE_FINE_HEADROOM)),
        .by_hand = (uint8_t)second_field(words, AT_TIE_BY_HAND),
    };
#endif
#if HAS_WATER
    float stroke_s = SCALED(STROKE_S), lag_s = SCALED(LEVEL_LAG_S), per_lag = SCALED(FLOW_PER_M_PER_LAG);
    bool has_valve = stroke_s && lag_s && per_lag && second_field(words, AT_JETS) <= MAX_JETS;
    s->water = (WaterSettings){
        .span_m = SCALED(LEVEL_SPAN_M),
        .level_m = SCALED(LEVEL_M),
        .per_stroke_s = has_valve ? 1 / stroke_s : 0,
        .step = SCALED(VALVE_STEP),
        .pause_s = SCALED(VALVE_PAUSE_S),
        .per_lag_s = has_valve ? 1 / lag_s : 0,
        .flow_per_m_per_lag = per_lag,
        .refill_per_m = SCALED(REFILL_PER_M),
        .spill_per_m = SCALED(SPILL_PER_M),
        .deadband = SCALED(FLOW_DEADBAND),
        .jets = (uint8_t)second_field(words, AT_JETS),
        .feedback = (uint8_t)second_field(words, AT_VALVE_FEEDBACK),
        .by_hand = (uint8_t)second_field(words, AT_HAND_VALVE),
    };
#endif
}
