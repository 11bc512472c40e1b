#include "crossing.h"

#include <stdlib.h>

#define TICK MICROSECONDS(10000)
/* A little outside 25 to 110 Hz. */
#define SHORTEST_PERIOD (TICKS_PER_S / 112)
#define LONGEST_PERIOD (TICKS_PER_S * 2 / 49)
/* A level this brief is the notch of a firing triac. */
#define GLITCH MICROSECONDS(100)
/* A large triac that stops may move this many crossings out of their window. */
#define FEW_MISSES 3
/* While there is voltage, it stands in for this many missing crossings: 100 ms and a margin. */
#define MAX_MISSED 14

void crossing_start(Crossing *c, Ticks now) { *c = (Crossing){.half = {now, now + TICK, 0, 0}}; }

/* A signed division takes 40 µs, which a board with more inputs cannot spare. */
#define HALVED(value, times) (HAS_PHASES ? (value) >> (times) : (value) / (1 << (times)))

static uint32_t period_of(const Crossing *c) { return c->seen[0] - c->seen[2]; }
static int32_t window_of(const Crossing *c) { return (int32_t)(period_of(c) / 16); }

static void remember(Crossing *c, Ticks time)
{
    for (uint8_t i = 3; i; i--) {
        c->seen[i] = c->seen[i - 1];
    }
    c->seen[0] = time;
}

static void unlock(Crossing *c)
{
    c->locked = false;
    c->run = c->misses = c->missed = 0;
    c->width = 0;
}

static void end_half_cycle(Crossing *c, const Settings *s)
{
    const Ticks *seen = c->seen;
    uint32_t period = period_of(c);
    if (period < SHORTEST_PERIOD || period > LONGEST_PERIOD) {
        unlock(c);
        return;
    }
    uint16_t half = (uint16_t)(period / 2);
    c->usual_half = c->locked ? (uint16_t)(c->usual_half - c->usual_half / 8 + half / 8) : half;
    /* An offset in the detector makes crossings early and late by turns. Firing from those
     * times would put DC through the ballast. */
    int16_t skew = (int16_t)((since(seen[0], seen[1]) - since(seen[1], seen[2])) / 4);
    c->skew = c->locked ? (int16_t)((skew + c->skew) / 8 - c->skew) : skew;
    /* A late triac moves the very crossing that times its next firing. Extrapolating the period's
     * change as well would make that ring. */
    c->expected = seen[0] + period / 2 - (Ticks)(2 * c->skew);
    Ticks delay = (Ticks)MICROSECONDS(s->detector_delay_us);
    /* The first half-cycle after locking is only partly measured. */
    c->half = (HalfCycle){seen[0] - (Ticks)c->skew - delay, c->expected + (Ticks)c->skew - delay,
                     c->locked ? period : 0, 0};
    if (c->locked && !c->misses && c->width) {
        /* A lead is a transformer's, and the voltage sensor's shares it. A delay is the detector's. */
        c->half.early = (uint16_t)(c->width / 2 - c->skew - (s->detector_delay_us < 0 ? delay : 0));
    }
    c->fresh = c->locked = true;
}

static void candidate(Crossing *c, const Settings *s, Ticks time, uint16_t width)
{
    int32_t gap = since(time, c->seen[0]);
    bool sliver = (uint32_t)gap < SHORTEST_PERIOD * 3 / 8;
    if (c->locked) {
        int32_t late = since(time, c->expected);
        bool due = labs(late) <= window_of(c);
        if (width < c->width / 2 || !(due || c->misses > FEW_MISSES)) {
            return;
        }
        c->missed -= due && c->missed;
        if (c->misses > FEW_MISSES) {
            /* The phase has drifted through the gap, which must not count as one cycle's change. */
            for (uint8_t i = 0; i < 3; i++) {
                c->seen[i] += (Ticks)late;
            }
        }
    } else if (c->run && sliver) {
        return;
    }
    remember(c, time);
    c->width = width;
    c->misses = 0;
    if (c->run < 4) {
        c->run++;
    }
    int32_t period = (int32_t)period_of(c);
    bool regular = labs(period - since(c->seen[1], c->seen[3])) < HALVED(period, 3) &&
                   labs(gap - HALVED(period, 1)) < HALVED(period, 3);
    if (c->locked || (c->run == 4 && regular)) {
        end_half_cycle(c, s);
        /* After a gap, a guess may just have ended this half-cycle. The rest is too short to read. */
        c->fresh &= !sliver;
    }
}

/* A square wave's edge is a crossing once its level has lasted. */
static void settle(Crossing *c, const Settings *s, Ticks now)
{
    if (c->settling && since(now, c->edge_at) >= GLITCH) {
        c->settling = false;
        candidate(c, s, c->edge_at, 0);
    }
}

void crossing_edge(Crossing *c, const Settings *s, Ticks time, bool level)
{
    if (HAS(s, DIRECT_CURRENT)) {
        return;
    }
    uint32_t lasted = time - c->edge_at;
    if (s->square_detector) {
        settle(c, s, time);
        c->settling = !c->settling || level == c->level;
    } else if (c->level && !level && lasted >= GLITCH && lasted < LONGEST_PERIOD / 4) {
        /* However early and wide the pulse is, the crossing is at its middle. */
        candidate(c, s, c->edge_at + lasted / 2, (uint16_t)lasted);
    }
    c->edge_at = time;
    c->level = level;
}

bool crossing_poll(Crossing *c, const Settings *s, Ticks now)
{
    KEEP_AS_POINTER(c);
    settle(c, s, now);
    if (c->locked && since(now, c->expected) > window_of(c) + c->width / 2 + GLITCH) {
        c->misses++;
        if (++c->missed > MAX_MISSED || (c->misses > FEW_MISSES && !c->live)) {
            unlock(c);
        } else {
            /* The last period may hold a jump of the load angle, and would lead away. */
            remember(c, c->seen[1] + 2 * (uint32_t)c->usual_half);
            c->width -= c->width / 4;
            end_half_cycle(c, s);
        }
    }
    if (!c->locked && !c->fresh && since(now, c->half.next) >= 0) {
        c->half = (HalfCycle){c->half.next, c->half.next + TICK, 0, 0};
        c->fresh = true;
    }
    /* An early detector tells of a crossing that is still to come. */
    bool fresh = c->fresh && since(now, c->half.time) >= 0;
    c->fresh = c->fresh && !fresh;
    return fresh;
}
