#include "reflex.h"

#include <math.h>

/* A smaller change waits for the regulator, so that in steady state commands apply as they are. */
#define LEAST_CHANGE_PU 0.03f
/* When the crossings jump, the board's idea of phases B and C is off for a cycle or two. So for each
 * unit by which the measured speed departs from the estimate, a change must be this much larger. */
#define THRESHOLD_PER_JUMP 5.0f
#define THRESHOLD_DECAY 0.8f
/* The same for each unit of ripple that is not yet learnt. A rectifier's load follows the triac's
 * angle, so an answer to its alternation would keep that going. */
#define THRESHOLD_PER_RIPPLE 4.0f

#if HAS_SOLAR
#define LEAST_LOAD(reflex) ((reflex)->least_load)
#else
#define LEAST_LOAD(reflex) 0
#endif

void reflex_preview(Reflex *r, float early)
{
    r->early = early;
    r->previewed = true;
    r->load = larger(early + r->offsets[(r->counter + 1) % 2], LEAST_LOAD(r));
}

static float without_ripple(Reflex *r, float load, bool odd)
{
    r->last_load = r->count ? r->last_load : load;
    float change = odd ? load - r->last_load : r->last_load - load, last = r->last_change;
    float both = last > 0 ? clamp(change, 0, last) : clamp(change, last, 0);
    r->ripple += clamp(both / 2 - r->ripple, -RIPPLE_STRIDE_PU, RIPPLE_STRIDE_PU);
    r->extra_threshold = larger(THRESHOLD_PER_RIPPLE * (float)fabsf(both / 2 - r->ripple), THRESHOLD_DECAY * r->extra_threshold);
    r->last_change = change;
    r->last_load = load;
    return odd ? load - r->ripple : load + r->ripple;
}

void reflex_record(Reflex *r, uint16_t counter, float load)
{
    KEEP_AS_POINTER(r);
    load = without_ripple(r, load, counter % 2);
    if (r->previewed) {
        r->offsets[counter % 2] = load - r->early;
    }
    r->previewed = false;
    r->counter = counter;
    r->load = larger(load, LEAST_LOAD(r));
    for (uint8_t i = REMEMBERED - 1; i; i--) {
        r->loads[i] = r->loads[i - 1];
    }
    r->loads[0] = r->load;
    r->count += r->count < REMEMBERED;
}

void reflex_note_jump(Reflex *r, float speed_error)
{
    r->extra_threshold = larger(THRESHOLD_PER_JUMP * (float)fabsf(speed_error), r->extra_threshold);
}

NOINLINE float reflex_fall(const Reflex *r, uint8_t behind)
{
    float fall = r->loads[behind] - r->load;
    return (float)fabsf(fall) >= LEAST_CHANGE_PU + r->extra_threshold ? fall : 0;
}

bool reflex_outdates(const Reflex *r, uint16_t counter)
{
    uint16_t behind = r->counter - counter;
    return behind >= r->count || reflex_fall(r, (uint8_t)behind);
}
