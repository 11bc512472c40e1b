#include "dips.h"

#if HAS_DIPS

bool dip_foresees_a_surge(Dip *d, const Settings *s, float voltage, float load, float dt_s)
{
    float added = load - d->load_before;
    bool swinging = d->lasted_s > 0 && d->lasted_s <= SETTLE_S, surge = false;
    bool stands = swinging || (added > LEAST_MOTOR_PU && added > d->most_added / 2);
    if (d->wary_s > 0) {
        d->wary_s -= dt_s;
    }
    if (stands) {
        d->lowest = larger(voltage < d->lowest ? voltage : d->lowest, DEAD_VOLTAGE_PU);
        d->most_added = d->lasted_s > SETTLE_S ? larger(d->most_added, added) : 0;
        float fall = d->voltage_before / d->lowest;
        bool is_motor = (fall - 1) * s->overcurrent_pu > OVERCURRENT * MOTOR_SAG * added;
        bool high = d->wary_s > 0 ? fall > WARY_FALL : is_motor && voltage * fall > FORESEEN_PU;
        surge = added > LOCKED * d->last_added && d->lasted_s > FUSE_S && high;
    }
    d->last_added = added;
    if (stands && voltage < DIPPED * d->voltage_before) {
        d->lasted_s += dt_s;
    } else {
        *d = (Dip){.voltage_before = voltage, .load_before = load, .lowest = voltage, .wary_s = d->wary_s};
    }
    if (surge) {
        d->wary_s = WARY_S;
    }
    return surge;
}

#endif
