#include "ballast.h"

#include <stdlib.h>

/* The fine duties at which the reflex keeps to the host's choice of stages. */
#define LEAST_FITTING_DUTY 0.3f
#define MOST_FITTING_DUTY 0.95f
#define PERCENT(duty) ((uint8_t)((duty) * 100 + 0.5f))

static int32_t switched(const Settings *s, uint8_t stages)
{
    int32_t sum = 0;
    for (const uint16_t *stage = s->stages; stages; stages >>= 1, stage++) {
        if (stages & 1) {
            sum += *stage;
        }
    }
    return sum;
}

NOINLINE float ballast_pu(const Settings *s, uint16_t fine, uint8_t stages)
{
    float steps = (float)((uint32_t)s->fine * fine) * (1.0f / DUTY_STEPS);
    return (steps + (float)switched(s, stages)) * UNIT_FINE_PU;
}

static int32_t in_steps(float demand_pu) { return (int32_t)(demand_pu * (1 / UNIT_FINE_PU) + 0.5f); }

/* The first stages that leave the fine one within a quarter of its middle, or else the nearest.
 * It runs in the reflex, so it keeps to 16 bits and to an addition or two for each mask. */
static uint8_t nearest_stages(const Settings *s, int32_t wanted)
{
    uint16_t target = (uint16_t)(wanted < 0 ? 0 : wanted), sum = 0, least = UINT16_MAX;
    uint16_t slack = s->fine / (uint8_t)(1 / CENTRED);
    for (uint8_t mask = 0, best = 0;; mask++) {
        uint16_t distance = sum > target ? sum - target : target - sum;
        if (distance < least) {
            least = distance;
            best = mask;
        }
        if (least <= slack || mask >= s->all_stages) {
            return best;
        }
        const uint16_t *stage = s->stages;
        for (uint8_t carry = mask; carry & 1; carry >>= 1) {
            sum -= *stage++;
        }
        sum += *stage;
    }
}

bool ballast_fits(const Settings *s, float demand_pu, uint8_t stages)
{
    int32_t rest = 100 * (in_steps(demand_pu) - switched(s, stages));
    return rest > PERCENT(LEAST_FITTING_DUTY) * (int32_t)s->fine &&
           rest < PERCENT(MOST_FITTING_DUTY) * (int32_t)s->fine;
}

void ballast_split(const Settings *s, float demand_pu, Outputs *outputs)
{
    int32_t demand = in_steps(demand_pu);
    int32_t rest = demand - switched(s, outputs->stages);
    if (HAS(s, RELAYS_ONLY)) {
        if (!demand || labs(rest) >= s->stage_hold || demand_pu >= s->total_pu) {
            outputs->stages = nearest_stages(s, demand);
        }
        outputs->fine = 0;
        return;
    }
    uint16_t most = s->fine;
#if HAS_TIE
    most -= s->tie.headroom;
#endif
    if (rest > most || (outputs->stages && rest * 100 < (int32_t)s->fine * PERCENT(LOW_FINE_DUTY))) {
        outputs->stages = nearest_stages(s, demand - s->fine / 2);
        rest = demand - switched(s, outputs->stages);
    }
    outputs->fine = rest >= s->fine ? DUTY_STEPS
                    : rest > 0      ? (uint16_t)((uint32_t)rest * DUTY_STEPS / s->fine)
                                    : 0;
}
