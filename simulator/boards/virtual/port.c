/* The hardware under the firmware's logic, on the averaged model. That model has no waves, so this
 * also stands in for meter.c. board.py fills `io`, calls one of the exports, and reads `io`. */
#include <math.h>
#include <string.h>

#include "app.h"
#include "port.h"
#include "tie.h"
#include "water.h"

#define EXPORT __attribute__((visibility("default")))
/* The logic is polled this often, and runs on for long enough to notice a missing crossing. */
#define POLL MICROSECONDS(800)
#define RUN_ON MICROSECONDS(1600)
#define PULSE MICROSECONDS(300)

EXPORT struct {
    /* One half-cycle, as simulator/plant/sensors.py reads it. */
    float duration_s, frequency_hz, voltage_v, consumer_w, ballast_w, early_consumer_w;
    float edge_v, clipped, reactive_w, open_phase, heatsink_c, bearing_c, winding_c, level_ma, position_ma;
    Outputs outputs;
    uint16_t sample[SAMPLE_COUNT], length;
    uint8_t command[2 * COMMAND_COUNT], has_command, button_down, frozen, plain, valve;
    /* The tie, as simulator/plant/bus.py gives it. `beside` says that it does. */
    float lead_turns, far_ma, tie_ma;
    uint8_t beside, silent, swapped, contact, coil;
    uint8_t line[512], eeprom[EEPROM_BYTES];
} io;

static Link *link;
static Registers *registers;
static Decision waiting, active;
static Ticks clock, crossed_at, edge_at;
static uint8_t edges; /* Those of the detector that are still to come. */
static bool level;

bool port_start(void) { return false; }
void port_run(void) {}
void port_feed_watchdog(void) {}
void port_sleep(void) {}
Ticks port_now(void) { return clock; }
const Round *port_oldest_round(void) { return NULL; }
void port_drop_round(void) {}
uint8_t port_waiting_rounds(void) { return 0; }
uint16_t port_heatsink_counts(void) { return (uint16_t)(int16_t)(10 * io.heatsink_c + 0.5f); }
uint16_t port_temperature_counts(uint8_t which) { return (uint16_t)(int16_t)(10 * (which ? io.winding_c : io.bearing_c)); }
void port_set_valve(uint8_t relays) { io.valve = relays; }
uint16_t port_bandgap_counts(void) { return 0; }
void port_visit(uint8_t visited) {}
void port_take_outputs(const Decision *safe, bool bench) { active = *safe; }
void port_configure(const Settings *s) {}
void port_plan(const Decision *d, const uint16_t duties[3], const Settings *s, const HalfCycle *h) { waiting = *d; }
void port_align(const HalfCycle *h, Outputs *applied, Decision *latched) { *applied = active.outputs, *latched = active = waiting; }
bool port_take_latched(Outputs *outputs) { return false; }
bool port_button_is_down(void) { return io.button_down; }
void port_set_lamp(bool on) {}
bool port_i2c_send(uint8_t address, const uint8_t *bytes, uint8_t count) { return true; }
void port_i2c_poll(void) {}
bool port_i2c_is_busy(void) { return false; }
void port_set_baud(uint8_t baud_index) {}
void port_serve(Link *l, Registers *r) { link = l, registers = r; }
bool port_eeprom_is_ready(void) { return true; }
uint8_t port_eeprom_get(uint16_t address) { return io.eeprom[address]; }
void port_eeprom_put(uint16_t address, uint8_t value) { io.eeprom[address] = value; }
void port_set_bench_half(uint16_t half) {}

bool port_take_edge(Ticks now, Ticks *time, bool *high)
{
    if (!edges || since(now, edge_at) < 0) {
        return false;
    }
    *time = edge_at, *high = level = !level;
    edges--, edge_at += PULSE;
    return true;
}

uint16_t port_loop_counts(uint8_t which)
{
    float milliamps[] = {io.level_ma, io.position_ma, io.beside ? io.far_ma : 4, io.beside ? io.tie_ma : 12};
    return (uint16_t)(milliamps[which] * LOOP_OHMS * 1024 / 5000);
}

#if HAS_TIE
static bool rising; /* At the last crossing. */

static float part_of(float turns) { return turns - floorf(turns); }
static float own_turns(void) { return (rising ? 0 : 0.5f) + since(clock, crossed_at) / (2 * io.duration_s * TICKS_PER_S); }

/* With no neighbour, the line is dead and the contactor follows its coil. */
static uint8_t inputs_at(float own)
{
    float far = own - io.lead_turns, third = 1.0f / 3;
    uint8_t inputs = FAR_A * (part_of(far) < 0.5f) | FAR_B * (part_of(io.swapped ? far + third : far - third) < 0.5f) |
                     OWN_A * (part_of(own) < 0.5f) | OWN_B * (part_of(own - third) < 0.5f);
    return io.beside ? (inputs & ~io.silent) | CONTACT * io.contact : (inputs & ~(FAR_A | FAR_B)) | CONTACT * io.coil;
}

uint8_t port_tie_inputs(void) { return inputs_at(own_turns()); }
void port_set_tie(bool coil) { io.coil = coil; }

bool port_take_far_peak(Ticks *time, uint8_t *inputs)
{
    static Ticks last;
    float since_end = part_of(own_turns() - io.lead_turns - 0.5f), cycle = 2 * io.duration_s * TICKS_PER_S;
    *time = clock - (Ticks)((since_end + 0.25f) * cycle);
    *inputs = inputs_at(own_turns() - since_end);
    bool is_new = io.beside && !(io.silent & FAR_A) && since(*time, last) > cycle / 2;
    last = is_new ? *time : last;
    return is_new;
}
#endif

void meter_start(Meter *m) {}
void meter_add(Meter *m, const Settings *s, const Round *round) {}
float meter_voltage_at(const Meter *m, const Settings *s, uint16_t stamp) { return io.edge_v; }
int16_t meter_heatsink(uint16_t counts) { return (int16_t)counts; }

bool meter_peek(const Meter *m, const Settings *s, uint16_t stamp, Early *early)
{
    *early = (Early){io.early_consumer_w, io.voltage_v * io.voltage_v};
    return true;
}

/* The edges keep the rotor's time. The frequency that is given has the jumps and the noise. */
void meter_close(Meter *m, const Settings *s, uint16_t stamp, Reading *r)
{
    r->frequency_hz = r->frequency_hz && io.frequency_hz ? io.frequency_hz : r->frequency_hz;
    r->voltage_v = io.voltage_v, r->consumer_w = io.consumer_w, r->ballast_w = io.ballast_w;
    r->clipped = io.clipped;
#if HAS_PHASES
    bool live = s->crc && io.open_phase != 1 + m->visited % 2;
    float volts = live ? io.voltage_v / s->voltage_full_scale_v : 0;
    float ballast = live ? io.ballast_w / (3 * s->voltage_full_scale_v * s->ballast_full_scale_a) : 0;
    r->visited_squared = volts * volts;
    r->visited_product = m->visited < VISIT_BALLAST_B ? volts * volts : ballast;
#endif
}

void meter_probe(Meter *m, const Settings *s, uint16_t powers[6])
{
    for (uint8_t i = 0; i < (s->phases == 3 ? 6 : 2); i++) {
        float share = io.open_phase < 0 ? 1000 : io.open_phase == i / 2 ? 0 : 1500;
        float power = share * s->per_watt * (i % 2 ? io.reactive_w : io.consumer_w);
        powers[i] = (uint16_t)(int16_t)clamp(power, -32000, 32000);
    }
}

static void take_output(void)
{
    memcpy(io.line, link_output(link), io.length = link->out_length);
    link->out_length = 0;
}

EXPORT void start(void)
{
    io.valve = io.coil = 0;
    app_start();
    app_poll();
    io.outputs = active.outputs;
}

/* As if it had long been regulating, with all consumers on. `io` gives the ballast, the field and the valve. */
EXPORT void preset(void)
{
    Board *b = &registers->board;
    regulator_start(&b->own, &b->settings);
    b->own.demand_pu = io.ballast_w * b->settings.per_watt;
    b->own.field = b->own.field == NO_FIELD ? NO_FIELD : io.outputs.field;
    b->trips = (Trips){.cause = TRIP_NONE, .excite = BUILD_SAMPLES};
    b->circuits = b->settings.all_circuits;
    b->current.outputs.stages = b->settings.all_stages;
#if HAS_WATER
    water_preset(&b->settings, (io.position_ma - 4) / 16);
#endif
    board_decide(b, &waiting);
    io.outputs = (b->current = active = waiting).outputs;
}

EXPORT void close_tie(void)
{
#if HAS_TIE
    tie_preset();
    io.coil = true;
#endif
}

/* Lets one half-cycle pass. `line` then has the frame that it pushes, if any. */
EXPORT void cross(void)
{
    Board *b = &registers->board;
    if (io.has_command) {
        registers_write(registers, COMMAND_START, COMMAND_COUNT, io.command);
    }
    crossed_at += (Ticks)(io.duration_s * TICKS_PER_S + 0.5f);
#if HAS_TIE
    rising = !rising;
#endif
    edges = !io.frequency_hz ? 0 : b->settings.square_detector ? 1 : 2;
    edge_at = crossed_at - (edges == 2 ? PULSE / 2 : 0);
    level &= edges != 2;
    for (Ticks end = crossed_at + RUN_ON; clock != end; app_poll()) {
        clock = since(end, clock) > POLL ? clock + POLL : end;
        b->own.error_pu *= !io.plain; /* A plain device never overrides its host. */
    }
    if (io.plain) {
        b->sample[REG_FIRMWARE] = b->sample[REG_SETTINGS_CRC] = 0;
        b->sample[REG_STATUS] &= ~(STATUS_CAPABILITIES | STATUS_PHASES);
    }
    memcpy(io.frozen ? b->sample : io.sample, io.frozen ? io.sample : b->sample, sizeof io.sample);
    link->out_length = io.has_command = 0;
    link_push(link, KIND_SAMPLE, b->sample, SAMPLE_COUNT);
    take_output();
    io.outputs = active.outputs;
}

/* The bytes in `line` arrive, and then a silence. Its reply takes their place. */
EXPORT void hear(void)
{
    for (uint16_t i = 0; i < io.length; i++) {
        link_byte(link, registers, io.line[i]);
    }
    link_silence(link, registers);
    link_poll(link, registers);
    take_output();
}

/* The same for a Modbus request with no CRC. Unit 0 or 255 is the board itself, as on TCP. */
EXPORT void answer(void)
{
    io.line[0] = io.line[0] % 255 ? io.line[0] : registers->board.settings.modbus_unit;
    uint8_t length = modbus_answer(registers, io.line, (uint8_t)io.length);
    io.length = length ? length - 2 : 0;
}
