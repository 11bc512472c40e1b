#include "cross_check.h"

#include <math.h>

#define LEARNING_SAMPLES 128
#define LEARNING_VOLTAGE_PU 0.5f
#define CHECK_WEIGHT (1.0f / 14) /* Of each half-cycle. */
/* A reading is raised to this share of the detector's, which leaves room for the detector's own
 * error. The further it is below that, the less room is left. */
#define CORRECTED_GAIN 0.93f
#define LEAST_CORRECTED_GAIN 0.5f
#define DOUBTED_ERROR 0.08f
#define TRUSTED_ERROR 0.05f
/* Fired this late, a triac's notch begins the pulse, and the gain reads high. Such a reading may
 * only deepen a doubt. An overvoltage itself makes the duty this small, so it cannot be left out. */
#define LATE_DUTY 0.02f

bool cross_check_ready(const CrossCheck *w, const Settings *s)
{
    return w->learnt.edge != UNLEARNT && w->learnt.calibration == s->calibration &&
           !s->square_detector;
}

static void learn(CrossCheck *w, const Settings *s, float edge_v)
{
    w->gain = w->count ? w->gain + edge_v : edge_v;
    if (++w->count == LEARNING_SAMPLES) {
        w->learnt = (Learnt){(uint16_t)clamp(w->gain * (100.0f / LEARNING_SAMPLES) + 0.5f, 1, 65534),
                             s->calibration};
        w->gain = 1;
        w->count = 0;
    }
}

void cross_check_update(CrossCheck *w, const Settings *s, Reading *reading, const Outputs *applied)
{
    KEEP_AS_POINTER(w);
    bool notched = applied->fine && applied->fine < STEPS(LATE_DUTY);
    bool seen = reading->edge_v >= 0 && (w->doubted || !notched);
    if (!cross_check_ready(w, s)) {
        w->doubted = false;
        if (seen && applied->circuits && reading->voltage_v * s->per_volt > LEARNING_VOLTAGE_PU) {
            learn(w, s, reading->edge_v);
        }
        return;
    }
    if (w->count || !w->gain || !reading->frequency_hz) {
        w->gain = 1;
        w->count = 0;
    }
    if (seen) {
        float gain = clamp(reading->edge_v * 100 / w->learnt.edge, 0, 2);
        if (!notched || gain < w->gain) {
            w->gain += (gain - w->gain) * (w->doubted ? 2 * CHECK_WEIGHT : CHECK_WEIGHT);
        }
    }
    w->doubted = (float)fabsf(w->gain - 1) > (w->doubted ? TRUSTED_ERROR : DOUBTED_ERROR);
    float factor = 1;
    if (w->gain < CORRECTED_GAIN) {
        factor = clamp(CORRECTED_GAIN + (CORRECTED_GAIN - w->gain) / 2, 0, 1) / larger(w->gain, LEAST_CORRECTED_GAIN);
    } else if (w->doubted && w->gain > 1 && !applied->water_on) {
        factor = 1 / w->gain;
    }
    reading->voltage_v *= factor;
    reading->consumer_w *= factor;
    reading->ballast_w *= factor;
}
