#include "bench_mode.h"

/* The places in the PC's frame. */
enum { HALF_CYCLE, VOLTAGE, CONSUMER_POWER, BALLAST_POWER = CONSUMER_POWER + 2 };

NOINLINE static float watts(const uint16_t *words) { return (float)wide_at(words); }
NOINLINE static float volts(const Registers *r) { return r->bench_plant[VOLTAGE] * 0.1f; }

void bench_read(const Registers *r, Reading *reading)
{
    if (r->board.bench) {
        reading->voltage_v = volts(r);
        reading->consumer_w = watts(r->bench_plant + CONSUMER_POWER);
        reading->ballast_w = watts(r->bench_plant + BALLAST_POWER);
        reading->clipped = false;
    }
}

void bench_preview(const Registers *r, Early *early)
{
    if (r->board.bench) {
        *early = (Early){watts(r->bench_plant + CONSUMER_POWER), volts(r) * volts(r)};
    }
}

NOINLINE void bench_serve(Link *link, Registers *r)
{
    Outputs out;
    if (port_take_latched(&out)) {
        const uint16_t words[] = {out.fine, out.stages, out.field, out.circuits, out.water_on};
        link_push(link, KIND_BENCH_OUTPUTS, words, BENCH_OUTPUTS_COUNT);
    }
    if (r->new_bench_plant) {
        r->new_bench_plant = false;
        port_set_bench_half(r->bench_plant[HALF_CYCLE]);
    }
}
