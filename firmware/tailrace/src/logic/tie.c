#include "tie.h"

#if HAS_TIE
#include <math.h>

#include "loops.h"
#include "synchroscope.h"

/* It turns towards the line by the shorter way, and slows over the last 36 degrees. The window is
 * IEEE C50.12's, but most of the angle is left for the sensors' and the contactor's errors. */
#define AIMED_SLIP_HZ 0.05f
#define MOST_SLIP_HZ 0.067f
#define WINDOW_TURNS (2.0f / 360)
#define WINDOW_PU 0.05f
#define STEADY_CYCLES 25
#define MATCH_S 2.0f
#define MOST_SHIFT_PU 0.04f
#define JOIN_S 90
#define PART_S 60
/* A parting aims off by this much for a whole unit of export, which then falls with a lag of 8 s. */
#define PARTING_PU 0.04f
/* A transducer's reading may be this old. So this long passes before it is believed of a change. */
#define READING_S 2
/* A dry runner takes too little to be sure of its sign, so this much forward power is demanded. */
#define LEAST_POWER_PU 0.05f
#define DRY_S 3
/* Past the first error, the importer has this long to shed. The second is short of a host's trip. */
#define ASTRAY_PU 0.06f
#define ASTRAY_S 2
#define FAR_ASTRAY_PU 0.1f

#define WORD(name) (r->tie[REG_##name - TIE_START])

static struct Tie {
    Synchroscope scope;
    float export_pu, far_pu, speed_pu;
    float state_s, coil_s; /* The time since each changed. */
    float dry_s, astray_s, doubt_s;
    uint16_t taken;
    uint8_t state, cause, counter;
    bool coil, closed, has_export, collapsed, telling;
} tie, *const t = &tie;

static void enter(uint8_t state, uint8_t cause)
{
    bool coil = state == TIE_CLOSED || state == TIE_PARTING;
    t->coil_s = coil == t->coil ? t->coil_s : 0;
    t->state = state, t->cause = cause, t->coil = coil;
    t->state_s = t->doubt_s = 0;
}

void tie_preset(void)
{
    enter(TIE_CLOSED, CAUSE_NONE);
    t->closed = true;
}

static bool line_is_live(void) { return t->far_pu > DEAD_VOLTAGE_PU; }

/* What stands in the way of any closing. The line's two sensors must agree. */
static uint8_t obstacle(const Board *b, const Reading *reading)
{
    uint8_t phases = b->settings.phases == 3 ? OWN_A | OWN_B | FAR_A | FAR_B : OWN_A | FAR_A;
    uint8_t expected = line_is_live() ? phases : phases & (OWN_A | OWN_B);
    if (!b->current.outputs.water_on || b->stop || reading->voltage_v * b->settings.per_volt < RECOVERED_PU ||
        (float)fabsf(t->speed_pu - 1) > ASTRAY_PU) {
        return CAUSE_NOT_READY;
    }
    if (t->far_pu == UNKNOWN || !t->has_export || (t->scope.alive & phases) != expected) {
        return CAUSE_SENSOR;
    }
    return CAUSE_NONE;
}

static void obey(const Board *b, const Reading *reading, uint8_t order)
{
    if (order == ORDER_PART) {
        if (t->state != TIE_PARTING) {
            enter(t->coil ? TIE_PARTING : TIE_OPEN, CAUSE_NONE);
        }
    } else if (order == ORDER_NONE || t->coil || t->closed) {
        return;
    } else if (order == ORDER_JOIN) {
        enter(TIE_JOINING, CAUSE_NONE);
    } else {
        uint8_t cause = t->coil_s < READING_S ? CAUSE_NOT_READY : obstacle(b, reading);
        cause = cause ? cause : line_is_live() ? CAUSE_LIVE_LINE : CAUSE_NONE;
        enter(cause ? TIE_OPEN : TIE_CLOSED, cause);
    }
}

static void join(const Board *b, const Reading *reading, float dt_s)
{
    const Synchroscope *y = &t->scope;
    uint8_t cause = obstacle(b, reading);
    if (!cause && (float)fabsf(reading->voltage_v * b->settings.per_volt - t->far_pu) > WINDOW_PU) {
        cause = line_is_live() ? CAUSE_VOLTAGE : CAUSE_DEAD_LINE;
    }
    t->doubt_s = cause ? t->doubt_s + dt_s : 0;
    float at_contact = y->turns + y->slip_hz * b->settings.tie.contactor_s;
    if (t->doubt_s > READING_S || b->stop || !b->current.outputs.water_on) {
        enter(TIE_OPEN, cause);
    } else if (t->state_s > JOIN_S) {
        enter(TIE_OPEN, CAUSE_NO_MATCH);
    } else if (cause || y->steady < STEADY_CYCLES) {
        return;
    } else if (y->swapped && b->settings.phases == 3) {
        enter(TIE_OPEN, CAUSE_SWAPPED);
    } else if ((float)fabsf(y->slip_hz) < MOST_SLIP_HZ && (float)fabsf(at_contact) < WINDOW_TURNS) {
        enter(TIE_CLOSED, CAUSE_NONE);
    }
}

/* A fault on the line and a slipping pole both pull the voltage down. */
static uint8_t danger(const Board *b, const Reading *reading, bool was_closed, float dt_s)
{
    const Settings *s = &b->settings;
    float power = (reading->consumer_w + reading->ballast_w) * s->per_watt + t->export_pu;
    float error = (float)fabsf(t->speed_pu - 1);
    bool collapsed = t->collapsed;
    t->collapsed = reading->voltage_v * s->per_volt < RUNNING_PU;
    t->dry_s = power < LEAST_POWER_PU && t->has_export ? t->dry_s + dt_s : 0;
    t->astray_s = error > ASTRAY_PU ? t->astray_s + dt_s : 0;
    if (!b->current.outputs.water_on || b->stop) {
        return CAUSE_TRIP;
    }
    if (!t->closed && (was_closed || t->coil_s > 2 * s->tie.contactor_s + SETTLE_S)) {
        return CAUSE_CONTACTOR; /* Or it could close later, and out of step. */
    }
    if (collapsed && t->collapsed) {
        return CAUSE_COLLAPSE;
    }
    if (t->astray_s > (error > FAR_ASTRAY_PU ? SETTLE_S : ASTRAY_S)) {
        return CAUSE_FREQUENCY;
    }
    return t->dry_s > DRY_S ? CAUSE_REVERSE_POWER : CAUSE_NONE;
}

static void watch(const Board *b, const Reading *reading, bool was_closed, float dt_s)
{
    uint8_t cause = danger(b, reading, was_closed, dt_s);
    bool idle = t->has_export && (float)fabsf(t->export_pu) < NO_EXCHANGE_PU;
    t->doubt_s = idle ? t->doubt_s + dt_s : 0;
    if (cause) {
        enter(TIE_OPEN, cause);
    } else if (t->state == TIE_PARTING && (t->doubt_s > READING_S || t->state_s > PART_S)) {
        enter(TIE_OPEN, idle ? CAUSE_NONE : CAUSE_UNBALANCED);
    }
}

/* Moves the setpoints. A host follows this shift of the speed, so it may come and go with no bump. */
static void steer(Board *b, float dt_s)
{
    Settings *s = &b->settings;
    const TieSettings *own = &s->tie;
    float aim = 0, sag = 0, share = dt_s * (1 / DROOP_LAG_S);
    if (t->state == TIE_JOINING && t->scope.steady) {
        float slip_hz = clamp(-t->scope.turns * (1 / MATCH_S), -AIMED_SLIP_HZ, AIMED_SLIP_HZ);
        aim = b->shifts[0] + (slip_hz - t->scope.slip_hz) * s->per_hertz * (DROOP_LAG_S / MATCH_S);
    } else if (t->state == TIE_JOINING) {
        aim = b->shifts[0];
    } else if (t->state == TIE_PARTING && t->has_export) {
        aim = b->shifts[0] + b->own.error_pu - PARTING_PU * t->export_pu;
    } else if (t->closed) {
        aim = own->droop * (ballast_pu(s, b->current.outputs.fine, b->current.outputs.stages) - DROOP_CENTRE_PU);
    }
    bool can_move = b->own.error_pu < 0 ? b->own.asked_pu > 0 : b->own.asked_pu < s->total_pu;
    if (t->closed && can_move) {
        b->own.available_pu += own->sharing_per_s * b->own.error_pu * dt_s;
    }
    if (t->closed && s->field_gain) {
        sag = own->field_droop * (b->current.outputs.field * (1.0f / DUTY_STEPS) - own->field_duty);
    }
    b->shifts[0] = clamp(b->shifts[0] + (aim - b->shifts[0]) * share, -MOST_SHIFT_PU, MOST_SHIFT_PU);
    b->shifts[1] -= (sag + b->shifts[1]) * share;
    const TieGains *g = &own->gains[t->closed];
    s->gain = g->gain, s->tracking_s = g->tracking_s, s->filter_s = g->filter_s, s->tie.lead = g->lead;
}

static uint16_t word_of(float value, bool known) { return known ? (uint16_t)(int16_t)value : NO_SENSOR; }

static void tell(Registers *r)
{
    bool follows = t->scope.steady && !t->closed;
    WORD(TIE_STATE) = t->coil     ? (t->closed ? t->state : TIE_JOINING)
                      : !t->closed ? t->state
                      : t->coil_s > 1 ? TIE_STUCK
                                      : TIE_PARTING;
    WORD(TIE_CAUSE) = t->cause;
    WORD(TIE_TAKEN) = t->taken;
    WORD(TIE_SHIFT) = word_of(1e5f * r->board.shifts[0], true);
    WORD(TIE_EXPORT) = word_of(1000 * t->export_pu, t->has_export);
    WORD(FAR_VOLTAGE) = word_of(1000 * t->far_pu, t->far_pu != UNKNOWN);
    WORD(TIE_SLIP) = word_of(1000 * t->scope.slip_hz, follows);
    WORD(TIE_ANGLE) = word_of(3600 * t->scope.turns, follows);
}

static void read_transducers(const TieSettings *s, const Reading *reading)
{
    float power = loop_share(LOOP_TIE_POWER, reading), far = loop_share(LOOP_FAR_VOLTAGE, reading);
    t->has_export = power != UNKNOWN;
    t->export_pu = t->has_export ? (2 * power - 1) * s->power_scale : 0;
    t->far_pu = far == UNKNOWN ? far : larger(far, 0) * s->voltage_scale;
}

static void work(Registers *r, const Reading *reading, const HalfCycle *half, float dt_s)
{
    Board *b = &r->board;
    uint16_t order = r->writable[REG_TIE_ORDER - COMMAND_START];
    bool was_closed = t->closed;
    t->closed = port_tie_inputs() & CONTACT;
    t->speed_pu = reading->frequency_hz * b->settings.per_hertz;
    t->state_s += dt_s, t->coil_s += dt_s;
    synchroscope_update(&t->scope, half);
    if (order != t->taken) {
        t->taken = order;
        obey(b, reading, order % TIE_ORDERS);
    }
    if (t->coil) {
        watch(b, reading, was_closed, dt_s);
    } else if (t->state == TIE_JOINING) {
        t->dry_s = t->astray_s = 0;
        join(b, reading, dt_s);
    }
    port_set_tie(t->coil);
    b->exporting = t->coil && t->export_pu > NO_EXCHANGE_PU;
    t->telling = !t->telling; /* There is no time for both. */
    if (t->telling) {
        tell(r);
    } else {
        read_transducers(&b->settings.tie, reading);
    }
}

void tie_poll(Registers *r, const Reading *reading, const HalfCycle *half, Ticks now, bool at_leisure)
{
    Board *b = &r->board;
    bool by_hand = b->settings.tie.by_hand;
    if (t->coil && (by_hand || !b->settings.tie.droop)) { /* New settings have no contactor. */
        enter(TIE_OPEN, CAUSE_NONE);
        port_set_tie(false);
        b->exporting = false;
    }
    if (!b->settings.tie.droop || b->bench) {
        return;
    }
    if (!by_hand) {
        synchroscope_poll(&t->scope, half, now, port_tie_inputs());
    }
    /* In an overspeed there is no leisure, and the tie must open all the same. */
    uint8_t passed = (uint8_t)b->sample[REG_SAMPLE_COUNTER] - t->counter;
    if (passed < (at_leisure ? 1 : 3)) {
        return;
    }
    t->counter += passed;
    if (by_hand) {
        t->closed = true;
    } else {
        work(r, reading, half, passed * reading->duration_s);
    }
    steer(b, passed * reading->duration_s);
}
#endif
