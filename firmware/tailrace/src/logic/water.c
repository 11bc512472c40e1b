#include "water.h"

#if HAS_WATER
#include <math.h>

#include "loops.h"
#include "valve.h"

/* Alone, it keeps back no more than this of the stream, so that a low pond still serves. */
#define MOST_KEPT 0.1f

static struct Water {
    Valve valve;
    float level_m, stream, wish, wanted, elapsed_s;
    uint8_t counter;
    bool has_level, placed, hosted, tripped;
} water, *const w = &water;

/* controller/law/level.py gives the reasons. Here the opening stands for the flow. */
static float holding(const WaterSettings *s, float read_m, float taken, float dt_s)
{
    if (!w->has_level || (float)fabsf(read_m - w->level_m) * s->flow_per_m_per_lag > 1.5f) {
        w->level_m = read_m;
    }
    if (!w->has_level) {
        w->stream = taken ? taken : 1;
    }
    float error_m = read_m - w->level_m, share = dt_s * s->per_lag_s;
    w->level_m += ((w->stream - taken) / s->flow_per_m_per_lag + 2 * error_m) * share;
    if (w->tripped) {
        w->stream = 1;
    } else if (error_m > 0 || (read_m - s->level_m) * s->spill_per_m < AT_SPILLWAY / 2) {
        w->stream += s->flow_per_m_per_lag * error_m * share;
    }
    float over_m = w->level_m - s->level_m;
    float more = over_m * s->refill_per_m;
    more = over_m > 0 ? larger(more, over_m * s->spill_per_m - AT_SPILLWAY / 3) : more;
    return clamp(w->stream + larger(more, -larger(MOST_KEPT, 2 * s->deadband)), 0, 1);
}

static void steer_alone(const WaterSettings *s, float flow, float dt_s)
{
    w->wish += (flow - w->wanted - w->wish) * dt_s * (1 / WISH_S);
    bool on_its_way = w->valve.direction * (flow - w->valve.opening) > 0;
    if (on_its_way || (float)fabsf(w->wish) > s->deadband) {
        w->wanted = s->jets ? (uint8_t)(flow * s->jets + 0.5f) / (float)s->jets : flow;
        w->wish = 0;
    }
}

static void place(float opening)
{
    w->valve.opening = w->wanted = clamp(opening, 0, 1);
    w->placed = true;
}

void water_preset(const Settings *s, float opening)
{
    place(opening);
    w->has_level = false;
    port_set_valve((uint8_t)((1 << (uint8_t)(opening * s->water.jets + 0.5f)) - 1));
}

static void move(Registers *r, const Reading *reading, float dt_s)
{
    Board *b = &r->board;
    const WaterSettings *s = &b->settings.water;
    float read = s->feedback ? loop_share(LOOP_POSITION, reading) : UNKNOWN;
    read = read == UNKNOWN ? read : clamp(read, 0, 1);
    r->water[1] = read == UNKNOWN ? NO_OPENING : STEPS(read);
    uint16_t asked = r->writable[REG_WANTED_OPENING - COMMAND_START];
    bool tripped = !b->current.outputs.water_on;
    bool hosted = b->current.leased && b->command[REG_CONTROL - COMMAND_START] & CONTROL_VALVE &&
                  asked != NO_OPENING;
    if (!w->placed) { /* After a reset the jets are shut, and a motor is where the power shows. */
        place(s->jets ? 0 : read != UNKNOWN ? read : reading->frequency_hz ? 1 : 0);
    }
    if (hosted) {
        /* A host begins with where it takes the valve to be, which it knows from the power. */
        if (!w->hosted && read == UNKNOWN && !s->jets && !tripped) {
            place(asked * (1.0f / DUTY_STEPS));
        }
        w->wanted = clamp(asked * (1.0f / DUTY_STEPS), 0, 1);
    }
    if (tripped != w->tripped) {
        w->valve.reversed &= tripped;
    }
    w->hosted = hosted;
    w->tripped = tripped;
    float before = clamp(w->valve.opening, 0, 1);
    if (tripped) { /* It then goes on closing, until its limit switch stops it. */
        w->valve.opening = before;
    }
    port_set_valve(valve_update(&w->valve, s, tripped ? 0 : w->wanted, read, dt_s));
    if (!tripped && (w->valve.direction || s->jets)) {
        b->own.available_pu += clamp(w->valve.opening, 0, 1) - before;
    }
}

static void follow_level(Registers *r, const Reading *reading, float dt_s)
{
    const WaterSettings *s = &r->board.settings.water;
    float share = loop_share(LOOP_LEVEL, reading), read_m = share * s->span_m;
    r->water[0] = share == UNKNOWN ? NO_SENSOR : (uint16_t)(int16_t)(1000 * read_m);
    if (share != UNKNOWN && s->per_stroke_s && w->placed) { /* With no level, the valve stays. */
        float flow = holding(s, read_m, clamp(w->valve.opening, 0, 1), dt_s);
        if (!w->hosted) {
            steer_alone(s, flow, dt_s);
        }
    }
    w->has_level = share != UNKNOWN && w->placed;
}

void water_poll(Registers *r, const Reading *reading, bool at_leisure)
{
    const Board *b = &r->board;
    uint8_t counter = (uint8_t)b->sample[REG_SAMPLE_COUNTER];
    if (!b->settings.water.span_m || b->bench || counter == w->counter) {
        return;
    }
    /* In an overspeed there is no leisure, and the valve must close all the same. */
    uint8_t passed = counter - w->counter;
    if (!at_leisure && passed < 4) {
        return;
    }
    w->counter = counter;
    w->elapsed_s += passed * reading->duration_s;
    if (counter % 4 == 3 || passed >= 4) {
        if (b->settings.water.per_stroke_s) {
            move(r, reading, w->elapsed_s);
        }
        w->elapsed_s = 0;
    } else if (counter % 16 == 1) {
        follow_level(r, reading, 16 * reading->duration_s);
    }
}
#endif
