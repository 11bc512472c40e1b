#include "trips.h"

/* On its own AVR, the board trips for a voltage sensor whose gain is under the first of these. It
 * trips for one that is over the second, once the speed is this far over its setpoint. */
#define LOWEST_SENSOR_GAIN 0.6f
#define HIGH_SENSOR_GAIN 1.12f
#define OVERSPEED_ERROR_PU 0.04f
/* After a collapse, there are this many samples to find the feeder. That outlasts a host's search. */
#define GRACE_SAMPLES 200
#define REBUILD_SAMPLES ((uint16_t)(REBUILD_S * 100))
/* While consumers are on, the times of a wrong speed or voltage add up, and fade in about 10 s.
 * A voltage at which a host would trip counts too, but for less, so that the host comes first. */
#define PER_MS 8u
#define FADING 2
#define HIGH_SAMPLE (6 * PER_MS)

#define BIT_FOR(cause) (1 << (TRIP_##cause - TRIP_OVERSPEED))

/* The voltage that shows a set to be fast enough for its crossings to be seen. Its own field waits
 * for crossings, and under full ballast gives too little voltage to count as running. */
static float crossings_due_pu(const Settings *s, uint16_t field)
{
    if (!s->field_gain || field > s->field_start) {
        return RUNNING_PU;
    }
    return LOWEST_HZ * s->per_hertz;
}

/* In a collapse, and while an induction generator builds up, nothing can hold the speed. */
static bool speed_trips_inhibited(Trips *t, const Settings *s, float voltage, const Outputs *applied)
{
    KEEP_AS_POINTER(t);
    bool collapsed = voltage < RUNNING_PU;
    if (collapsed && !t->collapsed && applied->circuits) {
        t->grace = GRACE_SAMPLES;
    }
    t->grace -= t->grace > 0;
    t->collapsed = collapsed;
    if (HAS(s, SELF_EXCITED)) {
        if (!applied->water_on || !collapsed) {
            t->excite = applied->water_on ? REBUILD_SAMPLES : BUILD_SAMPLES;
        } else if (voltage < UNEXCITED_PU && !--t->excite) {
            trips_latch(t, TRIP_EXCITATION);
        }
        if (collapsed && !applied->circuits) {
            return true;
        }
    }
    return t->grace && !(applied->circuits && voltage > RECOVERED_PU);
}

void trips_watch(Trips *t, const Settings *s, const CrossCheck *check, const Reading *reading,
                 const Outputs *applied, float error_pu)
{
    KEEP_AS_POINTER(t);
    float voltage = reading->voltage_v * s->per_volt;
    uint8_t present = 0;
    if (reading->frequency_hz) {
        bool doubted = check->doubted && s->field_gain;
        t->speed_pu = reading->frequency_hz * s->per_hertz;
        if (t->speed_pu > s->overspeed_pu) {
            present |= BIT_FOR(OVERSPEED);
        }
        if (applied->circuits && t->speed_pu < s->underspeed_pu) {
            present |= BIT_FOR(UNDERSPEED);
        }
        if (voltage < DEAD_VOLTAGE_PU || (doubted && check->gain < LOWEST_SENSOR_GAIN)) {
            present |= BIT_FOR(VOLTAGE_SENSOR);
        }
        /* A reading that is high has lowered the voltage, and the ballast cannot hold the set. */
        if (doubted && check->gain > HIGH_SENSOR_GAIN && error_pu > OVERSPEED_ERROR_PU) {
            trips_latch(t, TRIP_VOLTAGE_SENSOR);
        }
    } else if (!HAS(s, DIRECT_CURRENT) &&
               (voltage > crossings_due_pu(s, applied->field) || t->speed_pu > RUNNING_PU)) {
        present = BIT_FOR(CROSSINGS_LOST);
        t->speed_pu = t->cause ? 0 : t->speed_pu;
    }
    if (speed_trips_inhibited(t, s, voltage, applied)) {
        present &= BIT_FOR(VOLTAGE_SENSOR);
    }
    if (voltage > s->overvoltage_pu || reading->clipped) {
        present |= BIT_FOR(OVERVOLTAGE);
    }
    if (reading->heatsink_dc > s->heatsink_trip_dc) {
        present |= BIT_FOR(HEATSINK);
    }
    t->present = present;
    bool high = voltage > s->overvoltage_pu - BEYOND_PU;
    uint16_t *lasted = t->lasted, duration = (uint16_t)(reading->duration_s * (1000 * PER_MS)) + 1;
    for (uint8_t cause = TRIP_OVERSPEED; cause < TRIP_NO_SETTINGS; cause++, lasted++, present >>= 1) {
        uint16_t time = *lasted;
        if (present & 1) {
            /* The voltage overshoots as a faulty feeder opens, so with nobody on it counts for less. */
            time += cause == TRIP_OVERVOLTAGE && !applied->circuits ? 2 * PER_MS : duration;
        } else if (!applied->circuits || cause > TRIP_OVERVOLTAGE) {
            time = 0;
        } else if (high && cause == TRIP_OVERVOLTAGE) {
            time += HIGH_SAMPLE;
        } else {
            time = time > FADING ? time - FADING : 0;
        }
        if (time < s->trip_delay_ms * PER_MS) {
            *lasted = time;
        } else {
            trips_latch(t, cause == TRIP_OVERVOLTAGE && !high ? TRIP_VOLTAGE_CLIPPED : cause);
        }
    }
}
