#include "valve.h"

#if HAS_WATER
#include <math.h>

/* A motor starts only for this much, and rests at least this long. */
#define LEAST_MOVE 0.01f
#define LEAST_REST_S 0.5f
/* A position's reading is at most this old. */
#define READING_S 0.45f
/* An end is sought this much further, so that its limit switch puts the reckoning right. */
#define OVERRUN 0.2f
#define WRONG_WAY 0.06f

static uint8_t switch_jets(Valve *v, const WaterSettings *s, float wanted)
{
    uint8_t count = (uint8_t)(v->opening * s->jets + 0.5f), goal = (uint8_t)(wanted * s->jets + 0.5f);
    /* A host keeps the same pace, and must not find the board still waiting. */
    if (goal != count && v->still_s > 0.8f * s->pause_s) {
        count += goal > count ? 1 : -1;
        v->still_s = 0;
    }
    v->opening = (float)count / s->jets;
    return (uint8_t)((1 << count) - 1);
}

uint8_t valve_update(Valve *v, const WaterSettings *s, float wanted, float read, float dt_s)
{
    v->still_s = v->direction ? 0 : v->still_s + dt_s;
    if (s->jets) {
        return switch_jets(v, s, wanted);
    }
    float travel = dt_s * s->per_stroke_s;
    v->opening += v->direction * travel;
    v->stepped += travel;
    if (read != UNKNOWN) {
        float slack = v->still_s > READING_S ? 0 : READING_S * s->per_stroke_s + LEAST_MOVE / 2;
        v->opening = clamp(v->opening, read - slack, read + slack);
        v->reversed |= v->direction * (read - v->began) < -WRONG_WAY - slack;
    } else if (wanted > 0 && wanted < 1) {
        v->opening = clamp(v->opening, 0, 1);
    }
    float beyond = wanted <= 0 ? -OVERRUN : wanted >= 1 && read == UNKNOWN ? OVERRUN : 0;
    float error = wanted + beyond - v->opening;
    if (v->direction) {
        if (v->direction * error < travel / 2 || v->stepped >= s->step || v->reversed) {
            v->direction = 0;
        }
    } else if ((float)fabsf(error) > larger(LEAST_MOVE, travel) * (read == UNKNOWN ? 1 : 2) &&
               v->still_s > larger(0.8f * s->pause_s, LEAST_REST_S) && !v->reversed) {
        v->direction = error > 0 ? 1 : -1;
        v->stepped = 0;
        v->began = read;
    }
    return v->direction > 0 ? OPEN_RELAY : v->direction < 0 ? CLOSE_RELAY : 0;
}
#endif
