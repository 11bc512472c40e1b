#include "board.h"

#include <math.h>
#include <string.h>

#include "solar.h"

#define FIRMWARE_VERSION 4
#define NO_LEASE_S 100.0f
/* The board overrides a host once the error passes the guard, and the host's ballast differs from
 * the board's own by the margin, in the direction that lets the error grow. */
#define GUARD_PU 0.025f
#define MARGIN_PU 0.1f
#define SETPOINT_RANGE_PU 0.1f
/* Alone, it sheds circuits when it is this far under its setpoint. */
#define SHED_ERROR_PU 0.065f
/* While tripped, it raises its field's setpoint by this much for each unit of speed past this. */
#define BRAKE_GAIN 3
#define BRAKE_FROM_PU 1.03f
/* Alone, it floats a battery after this long. It sheds and restores at these times the host's
 * disconnection voltage. */
#define FLOAT_AFTER_S 3600.0f
#define BATTERY_SHED 0.95f
#define BATTERY_RESTORE 1.1f
/* A press is shown to a host for this many samples. */
#define TELL_SAMPLES 100
#define STOP_PRESSED (STATUS_STOP_PRESSED >> 8)
/* After a start with no host, the first circuit waits this long for the water to come. */
#define WATER_MS 20000

#define COMMAND(board, name) ((board)->command[REG_##name - COMMAND_START])

static uint16_t at_most(uint16_t value, uint16_t most) { return value < most ? value : most; }

static uint8_t trip_of(const Board *b)
{
    return b->trips.cause || b->settings.crc ? b->trips.cause : TRIP_NO_SETTINGS;
}

void board_start(Board *b, bool bench)
{
    memset(b, 0, sizeof *b);
    b->bench = bench;
    b->check.learnt.edge = UNLEARNT;
    b->command_age_s = NO_LEASE_S;
    b->trips.excite = BUILD_SAMPLES;
    b->sample[REG_MAP_VERSION] = MAP_VERSION;
    settings_blank(&b->settings);
    regulator_start(&b->own, &b->settings);
    board_decide(b, &b->current);
}

bool board_configure(Board *b, const uint16_t *words)
{
    if (settings_crc(words) == b->settings.crc || !settings_valid(words)) {
        return false;
    }
    bool had_settings = b->settings.crc;
    uint16_t calibration = b->settings.calibration;
    settings_unpack(&b->settings, words);
    b->own.running &= b->settings.calibration == calibration;
    (had_settings ? regulator_configure : regulator_start)(&b->own, &b->settings);
    return true;
}

bool board_command(Board *b, const uint16_t *words)
{
    if (words[0] == COMMAND(b, COMMAND_COUNTER)) {
        return false;
    }
    memcpy(b->command, words, sizeof b->command);
    b->command_age_s = 0;
    uint8_t control = (uint8_t)COMMAND(b, CONTROL), use = control >> CONTROL_SETPOINT_SHIFT & 3;
    if (use != SETPOINTS_ALONE) {
        memcpy(b->setpoints, &COMMAND(b, FREQUENCY_SETPOINT), sizeof b->setpoints);
    }
    if (use != SETPOINTS_WITH_HOST) {
        memcpy(b->alone_setpoints, &COMMAND(b, FREQUENCY_SETPOINT), sizeof b->setpoints);
    }
    if (control & CONTROL_TRIP) {
        trips_latch(&b->trips, TRIP_HOST);
    } else if (control & CONTROL_RESET && trips_are_clear(&b->trips) && b->pressed != STOP_PRESSED) {
        b->trips.cause = TRIP_NONE; /* But not by a host that has yet to hear of a press. */
    }
    b->stop = control & CONTROL_STOP ? STOPPED : b->trips.cause ? b->stop : 0;
    return true;
}

void board_press(Board *b, uint8_t seen, uint8_t half_ms, bool leased)
{
    uint16_t press = button_update(&b->button, seen, half_ms, b->trips.cause);
    if (press) {
        b->pressed = (uint8_t)(press >> 8);
        b->telling = TELL_SAMPLES;
    }
    /* A host takes the consumers off before the water. If it dies meanwhile, the board ends the stop. */
    if (press == STATUS_STOP_PRESSED || (b->stop && !leased)) {
        b->stop = STOPPED;
        trips_latch(&b->trips, TRIP_HOST);
    }
    if (leased) {
        b->telling -= b->telling > 0;
    } else if (press == STATUS_START_PRESSED && trips_are_clear(&b->trips)) {
        b->trips.cause = b->stop = 0;
        COMMAND(b, CONTROL) = 0;
        b->shedder.untried = b->settings.all_circuits;
        b->shedder.moving_ms = WATER_MS;
    }
    /* A start that has come to nothing must not surprise anyone when the host returns. */
    if (!b->telling || (b->trips.cause && !leased && b->pressed != STOP_PRESSED)) {
        b->pressed = 0;
    }
}

uint8_t board_shown_cause(const Board *b)
{
    uint8_t cause = trip_of(b), hosts = COMMAND(b, CONTROL) >> CONTROL_SHOWN_SHIFT;
    return cause == TRIP_HOST && hosts ? hosts : cause;
}

bool board_lamp_is_on(Board *b)
{
    return lamp_is_on(&b->button, (uint8_t)b->sample[REG_SAMPLE_COUNTER], board_shown_cause(b), b->current.leased);
}

static bool disagrees(const Board *b, const Outputs *wanted)
{
    float error = b->own.error_pu;
    if (!b->current.overriding && (float)fabsf(error) <= GUARD_PU) {
        return false;
    }
    float shortfall = b->own.demand_pu - ballast_pu(&b->settings, wanted->fine, wanted->stages);
    return (float)fabsf(shortfall) > MARGIN_PU &&
           (b->current.overriding || (shortfall > 0) == (error > 0));
}

void board_decide(const Board *b, Decision *d)
{
    const Settings *s = &b->settings;
    *d = (Decision){.outputs = {DUTY_STEPS, b->own.field, s->all_stages, 0, false},
                    .leased = b->command_age_s < s->lease_s};
    if (d->leased && COMMAND(b, CONTROL) & CONTROL_REFLEX) {
        uint16_t behind = b->own.reflex.counter - COMMAND(b, COMMAND_COUNTER);
        d->delay = (uint8_t)(at_most(behind, MAX_COMMAND_DELAY - FASTEST_DELAY) + FASTEST_DELAY);
    }
    Outputs *out = &d->outputs;
    if (trip_of(b)) {
        if (HAS(s, BATTERY)) { /* Full ballast would drain a battery. */
            ballast_split(s, b->own.demand_pu, out);
        }
        return;
    }
    out->water_on = true;
    out->circuits = b->circuits & s->all_circuits;
    uint8_t stages = b->current.outputs.stages & s->all_stages;
    if (d->leased) {
        out->circuits = (uint8_t)COMMAND(b, CIRCUITS) & s->all_circuits;
        out->stages &= (uint8_t)COMMAND(b, STAGES);
        out->fine = at_most(COMMAND(b, FINE), DUTY_STEPS);
        bool outdated = d->delay && reflex_outdates(&b->own.reflex, COMMAND(b, COMMAND_COUNTER));
        d->disagrees = !outdated && disagrees(b, out);
        d->overriding = d->disagrees || (b->current.overriding && b->agreed_s <= s->lease_s);
        if (!d->overriding && !(b->sample[REG_STATUS] & STATUS_NO_CROSSINGS)) {
            if (out->field != NO_FIELD && COMMAND(b, FIELD) != NO_FIELD) {
                out->field = at_most(COMMAND(b, FIELD), s->field_limit);
            }
            if (!outdated) {
                return;
            }
            /* The board's own law brings it up to date, on the host's stages if they fit. */
            stages = ballast_fits(s, b->own.demand_pu, out->stages) ? out->stages : stages;
        }
    }
    out->stages = stages;
    ballast_split(s, b->own.demand_pu, out);
}

NOINLINE static void put_wide(uint16_t *words, float value)
{
    uint32_t whole = (uint32_t)(int32_t)(value + 0.5f);
    words[0] = (uint16_t)(whole >> 16);
    words[1] = (uint16_t)whole;
}

NOINLINE void board_sample(Board *b, Reading *reading, const Outputs *applied, const Decision *latched)
{
    KEEP_AS_POINTER(reading);
    uint16_t delay = b->current.delay;
    b->current = *latched;
    b->circuits = latched->outputs.circuits;
    b->command_age_s += reading->duration_s;
    b->agreed_s = (latched->disagrees ? 0 : b->agreed_s) + reading->duration_s;
    if (b->settings.crc) {
        cross_check_update(&b->check, &b->settings, reading, applied);
        trips_watch(&b->trips, &b->settings, &b->check, reading, applied, b->own.error_pu);
    }
    uint16_t *words = b->sample;
    uint8_t cause = trip_of(b);
    bool host = latched->leased && !latched->overriding;
    words[REG_SAMPLE_COUNTER]++;
    words[REG_STATUS] = STATUS_CAPABILITIES | (uint16_t)(b->pressed | b->stop) << 8 |
                        (cause ? STATUS_TRIPPED : host ? STATUS_HOST : STATUS_FALLBACK);
    if (HAS_PHASES && !b->bench) {
        words[REG_STATUS] |= STATUS_PHASES;
    }
    if (!HAS(&b->settings, DIRECT_CURRENT) && !reading->frequency_hz) {
        words[REG_STATUS] |= STATUS_NO_CROSSINGS;
    }
    words[REG_STATUS] |= (b->check.doubted ? STATUS_VOLTAGE_DOUBTED : 0) |
                         (reading->clipped ? STATUS_VOLTAGE_CLIPPED : 0) |
                         (reading->supply_mv < LOW_SUPPLY_MV ? STATUS_LOW_SUPPLY : 0) |
                         (delay && cross_check_ready(&b->check, &b->settings) ? STATUS_WITNESSED : 0);
    put_wide(words + REG_FREQUENCY, reading->frequency_hz * 1000);
    words[REG_VOLTAGE] = (uint16_t)(reading->voltage_v * 10 + 0.5f);
    put_wide(words + REG_CONSUMER_POWER, reading->consumer_w);
    put_wide(words + REG_BALLAST_POWER, reading->ballast_w);
    words[REG_APPLIED_FINE] = applied->fine;
    words[REG_APPLIED_STAGES] = applied->stages;
    words[REG_APPLIED_FIELD] = applied->field;
    words[REG_TRIP_CAUSE] = cause;
    words[REG_HEATSINK] = (uint16_t)reading->heatsink_dc;
    words[REG_APPLIED_CIRCUITS] = (uint16_t)b->settings.held_off << 8 | applied->circuits;
    words[REG_FIRMWARE] = FIRMWARE_VERSION | FIRMWARE_REFLEX | delay << FIRMWARE_DELAY_SHIFT |
                          (latched->overriding ? FIRMWARE_OVERRIDING : 0) |
                          (b->bench ? FIRMWARE_BENCH_STRAP : 0);
    words[REG_SETTINGS_CRC] = b->settings.crc;
}

static void shed_or_restore(Board *b, const Reading *reading)
{
    const Settings *s = &b->settings;
    float voltage = reading->voltage_v * s->per_volt, level = b->own.error_pu;
    uint8_t supply = SUPPLY_FAIR;
    if (HAS(s, BATTERY)) {
        float charge = voltage / s->disconnect;
        level = voltage;
        supply = charge < BATTERY_SHED * UNIT_DISCONNECT_PU      ? SUPPLY_LOW
                 : charge > BATTERY_RESTORE * UNIT_DISCONNECT_PU ? SUPPLY_AMPLE
                                                                 : SUPPLY_FAIR;
    } else if (!HAS(s, DIRECT_CURRENT) && b->trips.collapsed && !b->check.doubted) {
        level = voltage;
        supply = SUPPLY_COLLAPSED;
    } else if (level < -SHED_ERROR_PU) {
        supply = SUPPLY_LOW;
    } else if ((float)fabsf(level) < GUARD_PU && b->own.demand_pu > MARGIN_PU && !b->trips.present &&
               (b->own.demand_pu < s->total_pu || level > 0)) {
        supply = SUPPLY_AMPLE;
    }
#if HAS_TIE
    if (b->exporting && supply == SUPPLY_LOW) { /* The importer sheds, or the tie opens. */
        supply = SUPPLY_FAIR;
    }
#endif
#if HAS_DIPS
    if (!s->regulate_voltage && !b->check.doubted) {
        if (dip_foresees_a_surge(&b->dip, s, voltage, b->own.reflex.load, reading->duration_s)) {
            supply = SUPPLY_SURGING;
        } else if (supply == SUPPLY_AMPLE && (voltage > 1 + NEAR_PU || voltage < RECOVERED_PU)) {
            supply = SUPPLY_FAIR;
        }
    }
#endif
    uint8_t dt_ms = (uint8_t)(1000 * reading->duration_s + 0.5f);
    b->circuits = shedder_update(&b->shedder, s, b->circuits, supply, level, dt_ms);
}

/* By one step of their registers. Zero stands for the stored value, which it takes at once. */
static void ramp_setpoints(Board *b)
{
#if HAS_TIE
    if (b->settings.tie.droop) { /* The tie's shifts take over from the host's at once. */
        memcpy(b->setpoints, b->alone_setpoints, sizeof b->setpoints);
    }
#endif
    for (uint8_t i = 0; i < 2; i++) {
        uint16_t value = b->setpoints[i], target = b->alone_setpoints[i];
        b->setpoints[i] = value && target ? value + (value < target) - (value > target) : target;
    }
}

static float setpoint_pu(uint16_t from_host, float unit, float stored, float per_rated)
{
    float value = (from_host ? from_host * unit : stored) * per_rated;
    return clamp(value, 1 - SETPOINT_RANGE_PU, 1 + SETPOINT_RANGE_PU);
}

NOINLINE void board_regulate(Board *b, const Reading *reading, const Outputs *applied)
{
    const Settings *s = &b->settings;
    if (!s->crc) {
        return;
    }
    if (!b->current.leased) {
        ramp_setpoints(b);
    }
    float speed = setpoint_pu(b->setpoints[0], UNIT_FREQUENCY_SETPOINT_HZ,
                              s->frequency_setpoint_hz, s->per_hertz);
#if HAS_SOLAR
    if (s->solar.least_load && (b->current.leased || !applied->circuits)) {
        b->lift = applied->circuits && b->setpoints[0] > b->alone_setpoints[0] ? larger(speed - 1, 0) : 0;
    } else if (s->solar.least_load) {
        speed = solar_speed(&b->lift, s, &b->own, speed, reading->duration_s);
    }
#endif
    bool floating = HAS(s, BATTERY) && b->command_age_s > FLOAT_AFTER_S;
    float voltage = setpoint_pu(floating ? s->float_dv : b->setpoints[1], UNIT_VOLTAGE_SETPOINT_V,
                                s->voltage_setpoint_v, s->per_volt);
#if HAS_TIE
    if (s->tie.droop && !b->current.leased) { /* A host's setpoints have the shifts in them. */
        speed += b->shifts[0], voltage += b->shifts[1];
    }
#endif
    if (b->trips.cause && s->field_gain) {
        /* With the consumers off, more voltage lets what is left of the ballast brake the set. */
        voltage = clamp(1 + BRAKE_GAIN * (b->trips.speed_pu - BRAKE_FROM_PU), voltage, s->overvoltage_pu);
    }
    regulator_update(&b->own, s, b->sample[REG_SAMPLE_COUNTER], reading, applied, speed, voltage);
    if (b->current.leased || b->trips.cause) {
        b->shedder = (Shedder){0};
    } else {
        shed_or_restore(b, reading);
    }
}
