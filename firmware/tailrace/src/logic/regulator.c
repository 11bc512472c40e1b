#include "regulator.h"

#include <math.h>
#include <stdlib.h>

/* By the time a change is measured, its energy is in the shaft. An answer this many times as large
 * takes that back. It also makes up for a step that was measured only in part. */
#define OVERCOMPENSATION 1.5f

void regulator_start(Regulator *r, const Settings *s)
{
    *r = (Regulator){.demand_pu = s->total_pu, .field = NO_FIELD, .share = 1};
    regulator_configure(r, s);
}

void regulator_configure(Regulator *r, const Settings *s)
{
    r->field = !s->field_gain ? NO_FIELD : r->field == NO_FIELD ? s->field_start : r->field;
#if HAS_SOLAR
    r->reflex.least_load = s->solar.least_load;
#endif
}

static float consumer_load(const Settings *s, float power_w, float v_squared)
{
    return s->feed_forward ? power_w * s->per_watt / larger(v_squared, V_SQUARED_FLOOR) : 0;
}

void regulator_preview(Regulator *r, const Settings *s, const Early *early)
{
    float v_squared = early->volts_squared * s->per_volt * s->per_volt;
    reflex_preview(&r->reflex, consumer_load(s, early->consumer_w, v_squared));
    if (s->reflex && r->running) {
        float fall = reflex_fall(&r->reflex, 0);
        bool exact = s->regulate_voltage || HAS(s, EXACT_REFLEX);
        float demand = r->asked_pu + (exact ? fall : OVERCOMPENSATION * fall);
        r->demand_pu = clamp(demand, 0, s->total_pu);
    }
}

NOINLINE static float soft_deadband(float error, float noise)
{
    return error * clamp((float)fabsf(error) / noise, QUIET_SHARE, 1);
}

static bool triac_shifted(Regulator *r, uint16_t duty)
{
    uint8_t shift = (uint8_t)(duty > STEPS(FULL_SHIFT_DUTY) ? STEPS(FULL_SHIFT_DUTY) : duty);
    uint8_t earlier = r->running ? r->shifts[0] : shift;
    r->shifts[0] = r->running ? r->shifts[1] : shift;
    r->shifts[1] = shift;
    return abs(shift - earlier) > STEPS(SHIFTED_SHARE * FULL_SHIFT_DUTY);
}

static void observe(Regulator *r, const Settings *s, float dt_s, float measured, float load,
                    uint16_t duty)
{
    float supplied = load, value = measured;
    if (s->storage_s) {
        float inertia = s->storage_s / dt_s;
        value = r->value + (r->available_pu - r->last_load) / inertia;
        if (!triac_shifted(r, duty)) {
            value += (measured - value) * dt_s / (s->filter_s + dt_s);
        }
        supplied = r->last_load + inertia * (value - r->value);
    }
    r->available_pu += (supplied - r->available_pu) * dt_s / (s->tracking_s + dt_s);
    r->value = value;
    r->last_load = load;
}

NOINLINE static void regulate(Regulator *r, const Settings *s, float dt_s, float measured, float reference,
                     const Outputs *applied, float v_squared)
{
    float consumer = r->reflex.load, gain_share = 1;
    float loads = consumer + ballast_pu(s, applied->fine, applied->stages);
    if (!r->running) {
        r->mean_v_squared = larger(v_squared, LEAST_MEAN_V_SQUARED);
        r->available_pu = r->last_load = loads * r->mean_v_squared;
        r->value = measured;
        r->swing_speed = 0;
        if (applied->fine == DUTY_STEPS && loads * v_squared > LEAST_MEAN_V_SQUARED) {
            r->available_pu = r->mean_v_squared = 1;
        }
    }
    float surplus = r->available_pu - consumer * r->mean_v_squared;
    if (s->low_duty_threshold && surplus < s->low_duty_threshold) {
        float for_error = (float)fabsf(r->value - reference) * (1 / LARGE_ERROR_PU) - 1;
        gain_share = clamp(larger(surplus / s->low_duty_threshold, for_error), s->least_gain_share, 1);
    }
    float swing = v_squared - r->mean_v_squared, small = clamp(swing, -SMALL_SWING, SMALL_SWING);
    float excess = gain_share * (swing - small);
    float rate = small / (MEAN_VOLTAGE_S * (2 - gain_share)) + excess * (1 / EXCESS_S);
    if (s->swing_share) {
        rate = (small + excess) / (MEAN_VOLTAGE_S * (2 - s->swing_share));
        float slowing = s->swing_share * small / s->storage_s;
        r->swing_speed -= (slowing + SWING_LEAK_PER_S * r->swing_speed) * dt_s;
    }
    r->mean_v_squared += dt_s * rate;
    float scale = r->mean_v_squared + gain_share * s->compensation * small + excess;
    float before = r->value;
    observe(r, s, dt_s, measured, loads * (s->storage_s ? v_squared : scale), applied->fine);
    r->error_pu = r->value - reference;
    float change = consumer - r->consumer;
    r->undisturbed += r->undisturbed < ALERT_SAMPLES;
    if (larger(fabsf(change), (float)fabsf(r->error_pu) * (0.5f / HELD_NOISE_SHARE)) > s->noise_pu) {
        r->undisturbed = 0;
    }
    r->noise = r->undisturbed < ALERT_SAMPLES ? 0 : s->noise_pu;
    r->consumer += soft_deadband(change, SAMPLING_NOISE_PU);
    float error = soft_deadband(r->error_pu - r->swing_speed, HELD_NOISE_SHARE * r->noise);
#if HAS_TIE
    if (s->tie.droop) {
        r->leads[r->newest++ % LEAD_SAMPLES] = s->tie.lead * (r->value - before);
        for (uint8_t i = 0; i < LEAD_SAMPLES; i++) {
            error += r->leads[i];
        }
    }
#endif
    r->asked_pu = (r->available_pu + gain_share * s->gain * error) / scale - r->consumer;
    if (!s->regulate_voltage) {
        float eased = r->share - larger(EASE_PER_S * dt_s - EASE_PER_SPEED * (r->value - before), 0);
        r->share = clamp(r->asked_pu / s->total_pu, 0, 1);
        if (!applied->circuits && measured < RUN_UP_PU && eased > r->share) {
            r->share = eased;
            r->asked_pu = eased * s->total_pu;
            r->mean_v_squared = v_squared;
            r->swing_speed = 0;
            r->available_pu = r->last_load;
        }
    }
    r->demand_pu = clamp(r->asked_pu, 0, s->total_pu);
}

static void excite(Regulator *r, const Settings *s, float dt_s, float error, uint16_t applied)
{
    float duty = applied == NO_FIELD ? 0 : applied;
    if (!r->running) {
        r->field_integral = duty;
    }
    r->field_integral += (duty - r->field_integral) * dt_s / (s->field_tracking_s + dt_s);
    duty = r->field_integral + s->field_gain * soft_deadband(error, r->noise) * DUTY_STEPS;
    r->field = (uint16_t)(clamp(duty, 0, s->field_limit) + 0.5f);
}

static void without_crossings(Regulator *r, const Settings *s, float dt_s, float voltage,
                              const Outputs *applied)
{
    float rate = voltage < DEAD_VOLTAGE_PU ? RESTORE_PER_S : voltage < RUNNING_PU ? -EASE_PER_S : 0;
    bool starting = applied->water_on && !applied->circuits;
    r->share = starting ? clamp((r->running ? 1 : r->share) + rate * dt_s, 0, 1) : 1;
    if (starting && HAS(s, SELF_EXCITED)) {
        r->share = voltage > RUNNING_PU;
    }
    r->demand_pu = r->share * s->total_pu;
    r->error_pu = 0;
    r->running = false;
    if (s->field_gain) {
        bool undriven = applied->field == NO_FIELD; /* As in the first frame after a reset. */
        r->field = voltage < AT_REST_PU || undriven ? s->field_start : applied->field;
    }
}

void regulator_update(Regulator *r, const Settings *s, uint16_t counter, const Reading *reading,
                      const Outputs *applied, float speed_setpoint_pu, float voltage_setpoint_pu)
{
    KEEP_AS_POINTER(r);
    float voltage = reading->voltage_v * s->per_volt, speed = reading->frequency_hz * s->per_hertz;
    float v_squared = larger(voltage * voltage, V_SQUARED_FLOOR), dt_s = reading->duration_s;
    reflex_record(&r->reflex, counter, consumer_load(s, reading->consumer_w, v_squared));
    if (!HAS(s, DIRECT_CURRENT) && !reading->frequency_hz) {
        without_crossings(r, s, dt_s, voltage, applied);
        return;
    }
    if (HAS(s, BATTERY) && !r->running && applied->fine == DUTY_STEPS && s->total_pu > 1) {
        r->demand_pu = 1; /* A battery's slow loop would drain it, if it began at full ballast. */
        return;
    }
    float too_fast = speed - (s->overspeed_pu - SPEED_RESERVE_PU);
    float held_voltage =
        HAS(s, DIRECT_CURRENT) ? voltage : larger(voltage, voltage_setpoint_pu + too_fast);
    if (s->field_gain) {
        float aimed = voltage_setpoint_pu * voltage_setpoint_pu;
        r->mean_v_squared += aimed - r->aimed_v_squared;
        r->aimed_v_squared = aimed;
    }
    regulate(r, s, dt_s, s->regulate_voltage ? held_voltage : speed,
             s->regulate_voltage ? voltage_setpoint_pu : speed_setpoint_pu, applied, v_squared);
    if (s->field_gain) {
        float flux = speed < s->knee_pu ? speed / s->knee_pu : 1;
        excite(r, s, dt_s, voltage_setpoint_pu * flux - voltage, applied->field);
    }
    if (s->phases == 3 && !s->regulate_voltage) {
        reflex_note_jump(&r->reflex, speed - r->value);
    }
    r->running = true;
}
