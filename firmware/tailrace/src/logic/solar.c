#include "solar.h"

#if HAS_SOLAR
/* Each second, as a host's setpoints usually move. */
#define RAMP_PU 0.02f

float solar_speed(float *lift, const Settings *settings, const Regulator *own, float setpoint, float dt_s)
{
    const SolarSettings *s = &settings->solar;
    float in_hand = settings->total_pu - own->demand_pu;
    float lack = -larger(in_hand - s->reserve, own->consumer), aim = 0;
    if (lack > (*lift ? (1 - RELEASE) * s->reserve : 0) || *lift > s->first) {
        aim = *lift + s->per_power_s * lack * dt_s;
        aim = clamp(in_hand > 0 ? aim : larger(aim, own->value - 1), s->first, s->last);
    }
    *lift = clamp(aim, *lift - RAMP_PU * dt_s, *lift + RAMP_PU * dt_s);
    return *lift ? larger(setpoint, 1 + *lift) : setpoint;
}
#endif
