#include "inputs.h"

#include "supply.h"

/* Rounds after an expected crossing wait for it to be confirmed, but no more than this many. */
#define MAX_HELD_ROUNDS 6

void inputs_start(Inputs *in, Ticks now)
{
    crossing_start(&in->crossing, now);
    meter_start(&in->meter);
    in->reading.heatsink_dc = (int16_t)NO_SENSOR;
    in->reading.supply_mv = 5000;
    in->bandgap = BANDGAP_NOMINAL;
}

bool inputs_poll(Inputs *in, const Settings *s, Ticks now)
{
    Ticks edge;
    bool level;
    while (port_take_edge(now, &edge, &level)) {
        crossing_edge(&in->crossing, s, edge, level);
    }
    return crossing_poll(&in->crossing, s, now);
}

static void sum_until(Meter *meter, const Settings *s, Ticks end)
{
    const Round *round;
    while ((round = port_oldest_round()) &&
           ((int16_t)(round->stamp - (uint16_t)end) <= 0 || since(end, port_now()) > 0 ||
            port_waiting_rounds() > MAX_HELD_ROUNDS)) {
        meter_add(meter, s, round);
        port_drop_round();
    }
}

NOINLINE void inputs_sum(Inputs *in, const Settings *s) { sum_until(&in->meter, s, in->crossing.half.next); }

NOINLINE bool is_hurried(const HalfCycle *half)
{
    return half->period && half->period < TICKS_PER_S / FULL_SERVICE_HZ;
}

NOINLINE void inputs_read(Inputs *in, const Board *board)
{
    const Settings *s = &board->settings;
    const HalfCycle *half = &in->crossing.half;
    Reading *reading = &in->reading;
    sum_until(&in->meter, s, half->time);
    if (in->meter.rounds) {
        port_feed_watchdog(); /* Only while the clock, the ADC and the main loop all run. */
    }
    reading->duration_s = (half->period ? (float)half->period / 2 : MICROSECONDS(10000)) *
                          (1.0f / TICKS_PER_S);
    reading->frequency_hz = half->period ? s->ticks_per_s / (float)half->period : 0;
    meter_close(&in->meter, s, (uint16_t)half->time, reading);
    reading->edge_v = -1;
    if (half->early && !board->bench && !is_hurried(half)) {
        reading->edge_v = meter_voltage_at(&in->meter, s, (uint16_t)half->time - half->early);
    }
}

bool inputs_peek(Inputs *in, const Settings *s, Ticks until, Early *early)
{
    inputs_sum(in, s);
    return meter_peek(&in->meter, s, (uint16_t)until, early);
}

void inputs_tend(Inputs *in, Registers *r)
{
    const Board *b = &r->board;
    const Settings *s = &b->settings;
    uint8_t turn = (uint8_t)b->sample[REG_SAMPLE_COUNTER];
    if (is_hurried(&in->crossing.half)) {
        meter_skip_probe(&in->meter);
    } else {
        meter_probe(&in->meter, s, &DETAIL(r, PHASE_POWERS));
    }
    if (turn % 16 == 0 && !b->bench) {
        in->reading.heatsink_dc = meter_heatsink(port_heatsink_counts());
    } else if (turn % 4 == 1) {
        in->reading.supply_mv = supply_measure(r, &in->bandgap, port_bandgap_counts());
        in->meter.supply = in->reading.supply_mv * (1.0f / 5000);
    } else if (turn % 4 == 3) {
        DETAIL(r, SENSOR_GAIN) = cross_check_ready(&b->check, s) ? (uint16_t)(1000 * b->check.gain + 1) : 0;
    }
}
