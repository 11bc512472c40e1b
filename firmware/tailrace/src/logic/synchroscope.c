#include "synchroscope.h"

#if HAS_TIE
#include <math.h>

#include "port.h"

/* An alpha-beta filter, which settles in about half a second. */
#define OF_ANGLE 0.2f
#define OF_SLIP 0.02f
#define MOST_SLIP_HZ 5
#define FORESEEN_TURNS (5.0f / 360)
#define AGREEING_TURNS (20.0f / 360)
#define ALIVE_HALVES 16

static float wrapped(float turns) { return turns - (float)floorf(turns + 0.5f); }

/* The detector says when this set crosses zero, and OWN_A which way. That is read far from both. */
void synchroscope_poll(Synchroscope *y, const HalfCycle *half, Ticks now, uint8_t inputs)
{
    uint16_t length = length_of(half); /* Signed, each division would take 40 µs in every poll. */
    int32_t into = since(now, half->time);
    y->highs |= inputs;
    y->lows |= (uint8_t)~inputs;
    if (into > length / 8 && into < length - length / 8) {
        y->own_peak = inputs & OWN_A ? half->time + length / 2 : half->time - length / 2;
        y->has_peak = half->period;
    }
}

void synchroscope_update(Synchroscope *y, const HalfCycle *half)
{
    if (++y->halves == ALIVE_HALVES) {
        y->alive = y->highs & y->lows;
        y->highs = y->lows = y->halves = 0;
    }
    Ticks peak;
    uint8_t inputs;
    if (!port_take_far_peak(&peak, &inputs) || !y->has_peak || !half->period) {
        y->steady = since(half->time, y->far_peak) > 2 * (int32_t)half->period ? 0 : y->steady;
        return;
    }
    float dt_s = clamp((float)since(peak, y->far_peak) * (1.0f / TICKS_PER_S), 0.01f, 0.05f);
    float foreseen = y->turns + y->slip_hz * dt_s;
    float miss = wrapped((float)since(peak, y->own_peak) / (float)half->period - foreseen);
    y->turns = wrapped(foreseen + OF_ANGLE * miss);
    y->slip_hz = clamp(y->slip_hz + OF_SLIP * miss / dt_s, -MOST_SLIP_HZ, MOST_SLIP_HZ);
    y->steady = (float)fabsf(miss) > FORESEEN_TURNS ? 0 : y->steady + (y->steady < UINT8_MAX);
    y->swapped = (float)fabsf(y->turns) < AGREEING_TURNS && !(inputs & FAR_B) != !(inputs & OWN_B);
    y->far_peak = peak;
    y->has_peak = false;
}
#endif
