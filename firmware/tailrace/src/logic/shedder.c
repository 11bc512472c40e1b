#include "shedder.h"

/* A circuit is shed once a set that is low has fallen this much further, or stayed low this long. */
#define FURTHER_PU 0.01f
#define LOW_MS 3000
/* After a collapse the circuits return at the first pace, and after a lack of power at the second. */
#define RECONNECT_MS 500
#define RESTORE_MS 30000
/* A circuit that is faulty or too large is tried again after this many of those waits, which is 15 minutes. */
#define BARRED_WAITS 30

static uint8_t last_of(uint8_t circuits)
{
    uint8_t last = 0x80;
    while (last > circuits) {
        last >>= 1;
    }
    return last;
}

static uint8_t next_to_connect(Shedder *h, uint8_t off)
{
    if (++h->idle_waits >= BARRED_WAITS) {
        h->barred = h->idle_waits = 0;
    }
    uint8_t waiting = h->untried ? h->untried : off & ~h->barred;
    h->newest = waiting & -waiting;
    h->untried &= (uint8_t)~h->newest;
    return h->newest;
}

uint8_t shedder_update(Shedder *h, const Settings *s, uint8_t circuits, uint8_t supply, float level,
                       uint8_t dt_ms)
{
    uint8_t switched = 0;
    h->moving_ms = h->moving_ms > dt_ms ? h->moving_ms - dt_ms : 0;
    bool surging = HAS_DIPS && supply == SUPPLY_SURGING;
    /* cppcheck-suppress knownConditionTrueFalse ; on an Uno */
    if (surging || (!h->moving_ms && supply == h->supply && supply != SUPPLY_FAIR)) {
        float fall = h->first_level - level;
        h->lasted_ms += dt_ms;
        if (supply == SUPPLY_AMPLE) {
            if (h->lasted_ms >= RECONNECT_MS) {
                h->newest = 0;
            }
            if (h->lasted_ms < (h->untried ? RECONNECT_MS : RESTORE_MS)) {
                return circuits;
            }
            switched = next_to_connect(h, s->all_circuits & (uint8_t)~circuits);
        } else if (supply == SUPPLY_LOW) {
            if (h->lasted_ms < LOW_MS && fall < FURTHER_PU) {
                return circuits;
            }
            switched = (h->newest & circuits) ? h->newest : last_of(circuits);
            h->barred |= h->newest != s->all_circuits ? h->newest : 0;
        } else if (!surging && h->lasted_ms < WHOLE_MS(FUSE_S)) {
            return circuits;
        } else if ((surging || fall >= 0) && circuits) {
            switched = circuits;
            h->barred |= h->newest;
            h->untried = s->all_circuits & (uint8_t)~h->barred;
            h->newest = h->idle_waits = 0;
        }
    }
    h->supply = supply;
    h->lasted_ms = 0;
    h->first_level = level;
    if (switched) {
        h->moving_ms = (s->contactor_ms ? s->contactor_ms : WHOLE_MS(SLOW_CONTACTOR_S)) +
                       WHOLE_MS(SETTLE_S);
    }
    return circuits ^ switched;
}
