#include "phases.h"

#include <math.h>

#include "balance.h"

#if HAS_PHASES
/* A visit has one half-cycle to change over, and a whole cycle to measure. So each voltage is read
 * every 90 ms, and this many readings take at most 0.3 s. */
#define VISIT_HALF_CYCLES 3
#define READINGS_TO_TRIP 3
/* A phase is lost under this share of A's voltage, which must itself be over that share. */
#define LOST_SHARE 0.5f
/* Above this power, a phase's ballast shows that it has a voltage, whatever its sensor reads. */
#define LIVE_BALLAST_PU 0.05f
#define OVERCURRENT_S 30

static struct Phases {
    float squared, product;    /* The means of the visit so far. */
    float over_s[3];           /* For how long each phase has carried too much current. */
    uint16_t fine;             /* The duty of the sample that is `due`. */
    uint8_t turn, half_cycles; /* In the round of visits, and in this one. */
    uint8_t high[2], lost[2];  /* Readings in a row. */
    bool due;
} phases, *const p = &phases;

static const __flash uint8_t visits[] = {VISIT_VOLTAGE_B, VISIT_VOLTAGE_C, VISIT_BALLAST_B,
                                         VISIT_VOLTAGE_B, VISIT_VOLTAGE_C, VISIT_BALLAST_C};

static uint16_t thousandths(float value) { return (uint16_t)(int16_t)(1000 * clamp(value, -32, 32)); }
static float of_thousandths(uint16_t word) { return (int16_t)word * 0.001f; }
static uint8_t counted(uint8_t count, bool so) { return so ? count + (count < UINT8_MAX) : 0; }

static void take_voltage(Registers *r, const Reading *reading, uint8_t i)
{
    const Settings *s = &r->board.settings;
    float share = (float)sqrtf(larger(p->squared, 1e-9f)), scale_v = s->voltage_full_scale_v;
    float voltage_v = share * scale_v * (1 + TRIM_STEP * s->voltage_trims[i]);
    PHASE_WORDS(r, PHASE_VOLTAGES)[i] = (uint16_t)(10 * voltage_v + 0.5f);
    PHASE_WORDS(r, PHASE_ALIGNMENTS)[i] =
        thousandths(p->product * scale_v / (share * larger(reading->voltage_v, 1)));
    bool takes_power = of_thousandths(PHASE_WORDS(r, PHASE_BALLAST)[i]) > LIVE_BALLAST_PU;
    bool low = voltage_v < LOST_SHARE * reading->voltage_v && reading->voltage_v * s->per_volt > LOST_SHARE;
    bool has_consumers = of_thousandths((&DETAIL(r, PHASE_POWERS))[2 + 2 * i]) > LIVE_BALLAST_PU;
    p->high[i] = counted(p->high[i], voltage_v * s->per_volt > s->overvoltage_pu);
    p->lost[i] = counted(p->lost[i], low && !takes_power && !has_consumers);
    /* With nobody on, it waits out the overshoot that follows a faulty feeder. */
    uint8_t too_many = r->board.current.outputs.circuits ? READINGS_TO_TRIP : 5 * READINGS_TO_TRIP;
    if (p->high[i] >= too_many || p->lost[i] >= READINGS_TO_TRIP) {
        trips_latch(&r->board.trips, p->lost[0] || p->lost[1] ? TRIP_LOST_PHASE : TRIP_OVERVOLTAGE);
    }
    r->board.trips.phase_fault = p->high[0] || p->high[1] || p->lost[0] || p->lost[1];
}

/* As phase A's is, it is given as if the triac were not balancing the phases. */
static void take_ballast(Registers *r, float voltage, float balancing, uint8_t i)
{
    const Settings *s = &r->board.settings;
    float scale = s->voltage_full_scale_v * s->ballast_full_scale_a * s->per_watt * 3;
    float power = p->product * scale * (1 + TRIM_STEP * s->ballast_trims[i]);
    PHASE_WORDS(r, PHASE_BALLAST)[i] = thousandths(power - balancing * voltage * voltage);
}

/* The powers are reckoned with phase A's voltage, so over that voltage they give the current. */
static void watch_current(Registers *r, float voltage, float ballast, uint8_t phase, float dt_s)
{
    const uint16_t *consumers = &DETAIL(r, PHASE_POWERS) + 2 * phase;
    float active = of_thousandths(consumers[0]) + ballast, reactive = of_thousandths(consumers[1]);
    float most = r->board.settings.overcurrent_pu * larger(voltage, LOST_SHARE);
    bool over = most && active * active + reactive * reactive > most * most;
    p->over_s[phase] = larger(p->over_s[phase] + (over ? dt_s : -dt_s), 0);
    if (p->over_s[phase] > OVERCURRENT_S) {
        p->over_s[phase] = 0;
        trips_latch(&r->board.trips, TRIP_OVERCURRENT);
    }
}

void phases_begin(Meter *meter, const Board *board, uint16_t fine, bool hurried)
{
    meter->hurried = hurried;
    p->fine = fine;
    p->due = !hurried && !board->bench;
    if (p->due) {
        meter->visited = visits[(p->turn + (p->half_cycles == VISIT_HALF_CYCLES - 1u)) % sizeof visits];
        port_visit(meter->visited);
    }
}

NOINLINE static void take_visit(Registers *r, const Reading *reading)
{
    uint16_t duties[3];
    balance_duties(r, p->fine, duties);
    const Settings *s = &r->board.settings;
    uint8_t phase = p->half_cycles++, visited = visits[p->turn], i = visited % 2;
    float voltage = reading->voltage_v * s->per_volt, per_duty = s->fine * (UNIT_FINE_PU / DUTY_STEPS);
    /* One phase in each half-cycle of the first visit. At 60 Hz there is no time for more. */
    if (s->crc && s->phases == 3 && !p->turn) {
        float ballast = phase ? of_thousandths(PHASE_WORDS(r, PHASE_BALLAST)[phase - 1])
                              : reading->ballast_w * s->per_watt;
        ballast += (int16_t)(duties[phase] - p->fine) * per_duty;
        watch_current(r, voltage, ballast, phase, VISIT_HALF_CYCLES * sizeof visits * reading->duration_s);
    }
    p->squared = phase ? p->squared + reading->visited_squared / 2 : 0;
    p->product = phase ? p->product + reading->visited_product / 2 : 0;
    if (p->half_cycles < VISIT_HALF_CYCLES) {
        return;
    }
    if (!s->crc || s->phases != 3) {
        r->board.trips.phase_fault = false;
    } else if (visited < VISIT_BALLAST_B) {
        take_voltage(r, reading, i);
    } else {
        take_ballast(r, voltage, (int16_t)(duties[i + 1] - p->fine) * per_duty, i);
    }
    p->half_cycles = 0;
    p->turn = (uint8_t)((p->turn + 1) % sizeof visits);
}

void phases_poll(Registers *r, const Reading *reading, bool at_leisure)
{
    uint8_t turn = (uint8_t)r->board.sample[REG_SAMPLE_COUNTER], which = turn / 8 % 2;
    if (p->due && at_leisure) {
        p->due = false;
        take_visit(r, reading);
        if (turn % 8 == 2) {
            PHASE_WORDS(r, TEMPERATURES)[which] = (uint16_t)meter_heatsink(port_temperature_counts(which));
        }
    }
}
#endif
