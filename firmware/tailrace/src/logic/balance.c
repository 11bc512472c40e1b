#include "balance.h"

/* A triac that stops firing moves its phase's crossing, so balancing leaves each this much. */
#define LEAST_DUTY 300

void balance_duties(const Registers *r, uint16_t fine, uint16_t duties[3])
{
    const Settings *s = &r->board.settings;
    const uint16_t *powers = &DETAIL(r, PHASE_POWERS);
    duties[0] = duties[1] = duties[2] = fine;
    if (!HAS(s, BALANCED) || fine <= LEAST_DUTY) {
        return;
    }
    int16_t sum = (int16_t)(powers[0] + powers[2] + powers[4]), lacks[3];
    /* Duty for each three thousandths of a phase's rating. Less, if a phase would run out. */
    float scale = DUTY_STEPS / (3000 * UNIT_FINE_PU) / s->fine;
    for (uint8_t phase = 0; phase < 3; phase++) {
        int16_t lack = lacks[phase] = (int16_t)(sum - 3 * (int16_t)powers[2 * phase]);
        float room = (int16_t)((lack > 0 ? DUTY_STEPS : LEAST_DUTY) - fine);
        if (lack) {
            scale = clamp(room / lack, 0, scale);
        }
    }
    for (uint8_t phase = 0; phase < 3; phase++) {
        duties[phase] += (uint16_t)(int16_t)(scale * lacks[phase]);
    }
}

NOINLINE void balance_correct(const Registers *r, Reading *reading, uint16_t fine)
{
    const Settings *s = &r->board.settings;
    uint16_t duties[3];
    balance_duties(r, fine, duties);
    if (duties[0] != fine) {
        float voltage = reading->voltage_v * s->per_volt;
        float excess = (float)(int16_t)(duties[0] - fine) * s->fine;
        reading->ballast_w -= excess * (UNIT_FINE_PU / DUTY_STEPS) * voltage * voltage / s->per_watt;
    }
}
