/* The output pins. A timer interrupt latches each plan just before a crossing, and fires it. */
#include "../logic/firing.h"
#include "chip.h"

/* A compare any nearer than this could pass before it is set. */
#define NEAREST MICROSECONDS(12)
#define GATES (7 << BIT(GATE_A_PIN))

typedef struct {
    Decision decision;
    Firing firing;
    uint8_t chopper_mode, chopper_width, field_width;
} Plan;

static Plan plans[2], *volatile active = plans;
static volatile bool waiting, announced; /* The other plan is ready; a frame has begun. */
static Outputs ended;
static Ticks frame_start, next_start;
static uint16_t frame_length;
static uint8_t step, water_pin;

static inline __attribute__((always_inline)) void shift_out(uint8_t bits)
{
    for (uint8_t i = 8; i; i--, bits <<= 1) {
        if (bits & 0x80) {
            SET_HIGH(SHIFT_DATA_PIN);
        } else {
            SET_LOW(SHIFT_DATA_PIN);
        }
        SET_HIGH(SHIFT_CLOCK_PIN);
        SET_LOW(SHIFT_CLOCK_PIN);
    }
}

static void set_gates(uint8_t gates)
{
    uint8_t others = OUTPUT_REGISTER(GATE_A_PIN) & (uint8_t)~GATES;
    OUTPUT_REGISTER(GATE_A_PIN) = (uint8_t)(others | gates << BIT(GATE_A_PIN));
#if HAS_CHOPPER_PIN
    if (gates & 2) { /* This holds while the timer does not drive the pin. */
        SET_HIGH(CHOPPER_PIN);
    } else {
        SET_LOW(CHOPPER_PIN);
    }
#endif
}

static void begin_frame(void)
{
    ended = active->decision.outputs;
    if (waiting) {
        active = active == plans ? plans + 1 : plans;
        waiting = false;
    }
    const Plan *plan = active;
    set_gates(plan->firing.steps[0].gates);
    CHOPPER(OCR, B) = plan->chopper_width;
    CHOPPER(TCCR, A) = plan->chopper_mode;
    FIELD(OCR, B) = plan->field_width;
    if (plan->decision.outputs.water_on && water_pin) {
        SET_HIGH(WATER_PIN);
    } else {
        SET_LOW(WATER_PIN);
    }
    /* Sent every time, so that a register upset by noise is put right at once. */
    shift_out(plan->decision.outputs.circuits);
    shift_out(plan->decision.outputs.stages);
    SET_HIGH(SHIFT_LATCH_PIN);
    SET_LOW(SHIFT_LATCH_PIN);
    frame_start = next_start;
    next_start += frame_length;
    step = 1;
    announced = true;
}

/* Does what is due, and sets the compare for what comes next. Interrupts must be off. */
static void service(void)
{
    for (;;) {
        const Firing *firing = &active->firing;
        bool stepping = step < firing->count && firing->steps[step].at < next_start - frame_start;
        Ticks due = stepping ? frame_start + firing->steps[step].at : next_start;
        if (since(due, port_now()) > NEAREST) {
            CLOCK(OCR, A) = (uint16_t)due | 1; /* simavr never matches a compare value of zero. */
            return;
        }
        if (stepping) {
            set_gates(firing->steps[step++].gates);
        } else {
            begin_frame();
        }
    }
}

ISR(CLOCK(TIMER, _COMPA_vect)) { service(); }

void port_take_outputs(const Decision *safe, bool bench)
{
    water_pin = !bench;
    plans[0] = (Plan){.decision = *safe, .firing = {1, {{0, 7}}}};
    frame_length = MICROSECONDS(10000);
    next_start = port_now();
    set_gates(7);
    DIRECTION_REGISTER(GATE_A_PIN) |= GATES;
    MAKE_OUTPUT(CHOPPER_PIN);
    MAKE_OUTPUT(FIELD_PIN);
    MAKE_OUTPUT(SHIFT_LATCH_PIN);
    MAKE_OUTPUT(SHIFT_DATA_PIN);
    MAKE_OUTPUT(SHIFT_CLOCK_PIN);
    MAKE_OUTPUT(WATER_PIN);
    /* Phase-correct PWM at 490 Hz, which is fully off at zero and fully on at 255. */
    FIELD(TCCR, A) = _BV(COM2B1) | _BV(WGM20);
    FIELD(TCCR, B) = _BV(CS22);
    service();
    CLOCK(TIMSK, ) |= _BV(OCIE1A);
}

#if HAS_WATER
void port_set_valve(uint8_t relays)
{
    const uint8_t mask = ((1 << MAX_JETS) - 1) << BIT(VALVE_PIN);
    OUTPUT_REGISTER(VALVE_PIN) = (uint8_t)((OUTPUT_REGISTER(VALVE_PIN) & ~mask) | relays << BIT(VALVE_PIN));
    DIRECTION_REGISTER(VALVE_PIN) |= mask;
}
#endif

void port_configure(const Settings *s)
{
    /* The finest prescaler whose 256 steps span the period: 0.5, 4 or 16 µs. */
    uint16_t period_us = s->chopper_period_us;
    uint8_t prescaler = period_us <= 128 ? 2 : period_us <= 1024 ? 3 : 4;
    uint16_t steps = prescaler == 2 ? period_us * 2 : period_us / (prescaler == 3 ? 4 : 16);
    CHOPPER(OCR, A) = (uint8_t)(steps - 1);
    CHOPPER(TCCR, B) = HAS(s, DIRECT_CURRENT) ? _BV(WGM02) | prescaler : 0;
}

void port_plan(const Decision *decision, const uint16_t duties[3], const Settings *s,
               const HalfCycle *half)
{
    Plan plan = {.decision = *decision, .chopper_mode = _BV(WGM01) | _BV(WGM00)};
    const Outputs *out = &decision->outputs;
    firing_plan(&plan.firing, duties, length_of(half), s->phases, s->firing_advance);
    if (HAS(s, DIRECT_CURRENT)) {
        uint16_t width = (uint16_t)(((uint32_t)out->fine * (CHOPPER(OCR, A) + 1u) + 5000) / DUTY_STEPS);
        plan.chopper_width = (uint8_t)(width - 1);
        plan.chopper_mode |= width ? _BV(COM0B1) : 0;
    }
    if (out->field != NO_FIELD) {
        plan.field_width = (uint8_t)(((uint32_t)out->field * 1671 + 0x8000) >> 16);
    }
    /* The interrupt leaves the spare plan alone until it is told that it waits. */
    waiting = false;
    Plan *spare = active == plans ? plans + 1 : plans;
    __asm__ volatile("" ::: "memory");
    *spare = plan;
    __asm__ volatile("" ::: "memory");
    waiting = true;
}

void port_align(const HalfCycle *half, Outputs *applied, Decision *latched)
{
    uint16_t length = length_of(half);
    Ticks start = half->time - firing_lead(length);
    ATOMIC_BLOCK(ATOMIC_FORCEON)
    {
        if (since(start, frame_start) > (int32_t)(length / 2)) {
            begin_frame(); /* The crossing came before its frame. */
        }
        frame_start = start;
        next_start = start + (frame_length = length);
        service();
    }
    ATOMIC_BLOCK(ATOMIC_FORCEON)
    {
        *applied = ended;
        *latched = active->decision;
    }
}

bool port_take_latched(Outputs *outputs)
{
    if (!announced) {
        return false;
    }
    ATOMIC_BLOCK(ATOMIC_FORCEON)
    {
        announced = false;
        *outputs = active->decision.outputs;
    }
    return true;
}
