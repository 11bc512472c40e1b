/* The host's settings, unpacked. firmware_bridge/board_settings.py defines each field. */
#pragma once

#include "common.h"

typedef struct {
    float span_m, level_m; /* The first is zero with no sensor. */
    float per_stroke_s;    /* Zero with no flow valve. */
    float step, pause_s;
    float per_lag_s, flow_per_m_per_lag, refill_per_m, spill_per_m, deadband;
    uint8_t jets, feedback, by_hand;
} WaterSettings;

typedef struct {
    float least_load; /* Zero with no inverter. */
    float first, last, per_power_s, reserve;
} SolarSettings;

typedef struct {
    float gain, tracking_s, filter_s, lead;
} TieGains;

typedef struct {
    float droop; /* Zero with no tie. */
    float contactor_s, power_scale, voltage_scale, field_duty, field_droop, sharing_per_s;
    TieGains gains[2]; /* Alone, and then tied. */
    float lead;        /* The one that is in force. */
    uint16_t headroom; /* By which the fine stage hands over before it is full. */
    uint8_t by_hand;
} TieSettings;

typedef struct {
    /* The regulator's come first, where an AVR reaches them with the least flash. */
    float gain, tracking_s, storage_s, filter_s;
    float compensation, low_duty_threshold, least_gain_share, swing_share, noise_pu;
    float field_gain, field_tracking_s, knee_pu;
    float total_pu; /* Of all the stages. */
    float per_volt, per_hertz;
    uint8_t traits, phases, regulate_voltage, feed_forward, square_detector, reflex;
    uint8_t modbus_unit, all_stages, all_circuits, held_off;
    uint16_t crc; /* Zero for a board that has none. */
    int16_t detector_delay_us;
    uint16_t bandgap;     /* In 0.1 mV, or zero if it has not been measured. */
    uint16_t calibration; /* It changes whenever the voltage's is changed or confirmed. */
    uint16_t chopper_period_us, contactor_ms, trip_delay_ms, field_limit, field_start;
    uint16_t firing_advance; /* In 65536ths of a half-cycle. */
    int16_t heatsink_trip_dc;
    uint16_t float_dv, disconnect; /* Of a battery. */
    uint16_t fine, stages[MAX_STAGES], stage_hold; /* In steps of UNIT_FINE_PU. */
    float ticks_per_s, per_watt, voltage_setpoint_v, frequency_setpoint_hz;
    float voltage_full_scale_v, consumer_full_scale_a, ballast_full_scale_a;
    float lease_s, overspeed_pu, underspeed_pu, overvoltage_pu;
#if HAS_PHASES
    float overcurrent_pu;
    int8_t voltage_trims[2], ballast_trims[2]; /* Of B and C, in steps of TRIM_STEP. */
#endif
#if HAS_WATER
    WaterSettings water;
#endif
#if HAS_SOLAR
    SolarSettings solar;
#endif
#if HAS_TIE
    TieSettings tie;
#endif
} Settings;

enum { SETTINGS_COUNT_1 = 47, SETTINGS_COUNT_2 = 58 }; /* The lengths of versions 1 and 2. */
/* The registers from SETTINGS_START on. The second block follows the first. */
#define SETTINGS_ROOM (SETTINGS_COUNT + HAS_SECOND_BLOCK * SECOND_BLOCK_ROOM)

#define HAS(settings, trait) ((settings)->traits & TRAIT_##trait)

/* Settings with which every output is safe on any plant. */
void settings_blank(Settings *settings);

/* The last register of these settings, wherever their version puts it. */
uint16_t settings_crc(const uint16_t *words);

/* Whether these SETTINGS_ROOM registers have a known version and the right CRC, and make sense. */
bool settings_valid(const uint16_t *words);

void settings_unpack(Settings *settings, const uint16_t *words);
