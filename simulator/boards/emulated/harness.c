/* A board's chip under simavr, with what is wired to its pins. chip.py compiles this with the
 * board's description, and calls it. Times are in clock cycles. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include <simavr/avr_adc.h>
#include <simavr/avr_eeprom.h>
#include <simavr/avr_extint.h>
#include <simavr/avr_ioport.h>
#include <simavr/avr_timer.h>
#include <simavr/avr_twi.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>

#include "board.h"
#include "line.h"
#include "pins.h"
#include "sensing.h"

enum { BOOTLOADER = FLASH_BYTES - BOOT_BYTES };
enum { GATES_EVENT, RELAYS_EVENT, WATER_EVENT, FIELD_EVENT, CHOPPER_EVENT, DRIVER_EVENT };
enum { LAMP_EVENT = DRIVER_EVENT + 1, VALVE_EVENT, TIE_EVENT, BYTE_EVENT, EXPANDER_EVENT };
enum { HUNG_BUS = -1 };
enum { ANY_BYTE = 1, ZERO_BYTE };

#define STEP_CYCLES ((uint64_t)(STEP_S * CLOCK_HZ + 0.5))
#define QUEUE 8192
#define PAINT 0xA5
#define PWM_SCALE 65535

typedef struct {
    uint64_t cycle;
    uint32_t kind, value;
} Event;

typedef struct {
    Event events[QUEUE];
    uint32_t head, tail;
} Queue;

typedef struct {
    avr_t *avr;
    avr_uart_t *uart; /* The one that the host is on. */
    avr_twi_t *twi;
    int display, display_selected; /* Its address, zero for none, or HUNG_BUS. */
    int owed_pulses;               /* Of the clock, before it lets go of the data line. */
    avr_adc_t *adc;
    avr_timer_t *timer, *chopper, *field;
    Pins pins;
    Queue edges, tie_edges, log;
    Line line;
    double held_counts; /* On the ADC's capacitor. */
    Sensing sensing;
    Circuit *circuit;
    uint64_t step_at, release_at;
    uint32_t levels, seen[BYTE_EVENT];
    uint16_t shifted, latched;
    uint8_t jumper, stages_always_enabled, heard, edge_select, was_unpowered;
} Chip;

static void push(Queue *queue, uint64_t cycle, uint32_t kind, uint32_t value)
{
    if (queue->tail - queue->head < QUEUE) {
        queue->events[queue->tail++ % QUEUE] = (Event){cycle, kind, value};
    }
}

static uint64_t due(const Queue *queue)
{
    return queue->head == queue->tail ? UINT64_MAX : queue->events[queue->head % QUEUE].cycle;
}

static Event pop(Queue *queue) { return queue->events[queue->head++ % QUEUE]; }

static void note(Chip *c, uint32_t kind, uint32_t value)
{
    if (value != c->seen[kind] || kind == RELAYS_EVENT) {
        push(&c->log, c->avr->cycle, kind, c->seen[kind] = value);
    }
}

/* The duty of a timer's output B, or `held` while the timer does not drive it. */
static unsigned duty_of(const Chip *c, const avr_timer_t *timer, int fast, unsigned held)
{
    const uint8_t *io = c->avr->data;
    unsigned width = io[timer->comp[1].r_ocr], top = io[timer->comp[0].r_ocr];
    if (!avr_regbit_get(c->avr, timer->comp[1].com) || !(io[timer->cs[0].reg] & 7)) {
        return held;
    }
    return fast ? PWM_SCALE * ((width < top ? width : top) + 1) / (top + 1) : width * (PWM_SCALE / 255);
}

static void watch_pins(Chip *c)
{
    const avr_regbit_t select = c->timer->ices;
    if ((c->avr->data[select.reg] >> select.bit & 1) != c->edge_select) {
        c->edge_select = !c->edge_select;
        if (c->sensing.false_captures) { /* The datasheet allows for this. */
            avr_raise_interrupt(c->avr, &c->timer->icr);
        }
    }
    if (c->display == HUNG_BUS || c->owed_pulses) { /* A line that is held low lets no step end. */
        avr_regbit_clear(c->avr, c->twi->twi.raised);
    }
    if (!pins_have_changed(&c->pins)) {
        return;
    }
    uint32_t levels = pins_levels(&c->pins), changed = levels ^ c->levels, rising = levels & changed;
    int floating = pins_float(&c->pins, FIELD), water = HIGH(levels, WATER);
    c->levels = levels;
    if (HIGH(rising, DISPLAY_CLOCK) && c->owed_pulses && !--c->owed_pulses) {
        pins_set(&c->pins, DISPLAY_DATA, 1);
    }
    if (HIGH(rising, SHIFT_CLOCK)) {
        c->shifted = c->shifted << 1 | HIGH(levels, SHIFT_DATA);
    }
    if (HIGH(rising, SHIFT_LATCH) || floating) {
        note(c, CHOPPER_EVENT, duty_of(c, c->chopper, 1, PWM_SCALE * HIGH(levels, CHOPPER)));
        note(c, FIELD_EVENT, floating ? PWM_SCALE : duty_of(c, c->field, 0, 0));
    }
    c->latched = HIGH(rising, SHIFT_LATCH) ? c->shifted : c->latched;
    if (HIGH(rising, SHIFT_LATCH) || HIGH(changed, WATER)) {
        /* The water pin also enables the registers. Without them, stages go on and circuits off.
         * A battery plant's stages have their register always enabled. */
        unsigned stages = c->stages_always_enabled ? c->latched & 0xFF : 0xFF;
        note(c, RELAYS_EVENT, water ? c->latched : stages);
    }
    note(c, GATES_EVENT, levels >> GATE_A & 7);
    note(c, WATER_EVENT, water);
    note(c, DRIVER_EVENT, HIGH(levels, DRIVER_ENABLE));
    note(c, LAMP_EVENT, HIGH(levels, BENCH_PULSES));
    note(c, VALVE_EVENT, HAS_WATER * (levels >> VALVE & 15));
    note(c, TIE_EVENT, HAS_TIE * HIGH(levels, TIE_COIL));
    if (c->jumper) {
        pins_set(&c->pins, DETECTOR, HIGH(levels, BENCH_PULSES));
    }
}

/* simavr misreads the inputs from 8 on. So each input is given to it as a reference voltage. */
static void on_conversion(avr_irq_t *irq, uint32_t unused, void *chip)
{
    Chip *c = chip;
    int mux = avr_regbit_get_array(c->avr, c->adc->mux, 6), input = mux < 32 ? mux : mux - 24;
    int supply_mv = 1000 * c->sensing.supply_v;
    c->avr->vcc = c->avr->avcc = c->avr->aref = supply_mv;
    double counts = 0;
    if (mux == BANDGAP_INPUT) {
        /* It is a weak source, which closes only part of the gap in each conversion. */
        double settled = 1024 * c->sensing.bandgap_v / c->sensing.supply_v;
        counts = settled + (c->held_counts - settled) * (c->held_counts < settled ? 0.1 : 0.6);
    } else if (mux != GROUND_INPUT && input < INPUTS) {
        counts = 512 * (1 + sensing_pin(&c->sensing, c->circuit, input)) + c->sensing.adc_offset;
    }
    c->held_counts = counts;
    /* simavr's counts are 1023 times its millivolts over the reference, rounded down. */
    uint32_t millivolts = (fmin(fmax(floor(counts), 0), 1023) + 0.5) * supply_mv / 1023;
    c->adc->muxmode[mux] = (avr_adc_mux_t){.kind = ADC_MUX_REF, .src = millivolts};
}

/* A display's port expander. Each byte that it takes is the levels of its pins. */
static void on_i2c(avr_irq_t *irq, uint32_t value, void *chip)
{
    Chip *c = chip;
    avr_twi_msg_t message = ((avr_twi_msg_irq_t){.u.v = value}).u.twi;
    if (c->owed_pulses) {
        c->display_selected = 0;
    } else if (message.msg & (TWI_COND_START | TWI_COND_STOP)) {
        c->display_selected = message.msg & TWI_COND_START && message.addr == c->display * 2;
    } else if (c->display_selected && message.msg & TWI_COND_WRITE) {
        push(&c->log, c->avr->cycle, EXPANDER_EVENT, message.data);
    }
    if (c->display_selected) {
        avr_raise_irq(c->twi->io.irq + TWI_IRQ_INPUT, avr_twi_irq_msg(TWI_COND_ACK, message.addr, 1));
    }
}

static uint32_t bit_cycles(const Chip *c)
{
    const uint8_t *io = c->avr->data;
    int divisor = io[c->uart->ubrrl.reg] | io[c->uart->ubrrh.reg] << 8;
    return (avr_regbit_get(c->avr, c->uart->u2x) ? 8 : 16) * (1 + divisor);
}

static int parity_of(const Chip *c) { return c->avr->data[c->uart->r_ucsrc] >> 4 & 3; }
static uint32_t byte_cycles(const Chip *c) { return (parity_of(c) ? 11 : 10) * bit_cycles(c); }

/* With its parity mode and its bit time, so that the host's end can tell whether it fits. */
static void on_byte(avr_irq_t *irq, uint32_t byte, void *chip)
{
    Chip *c = chip;
    if (irq != c->uart->io.irq + UART_IRQ_OUTPUT) {
        return;
    }
    c->uart->cycles_per_byte = byte_cycles(c); /* simavr adds a parity bit to every byte. */
    uint32_t value = bit_cycles(c) << 10 | parity_of(c) << 8 | byte;
    push(&c->log, c->avr->cycle + byte_cycles(c), BYTE_EVENT, value);
    c->heard |= byte ? ANY_BYTE : ANY_BYTE | ZERO_BYTE;
}

static uint64_t byte_due(Chip *c)
{
    double cycle = line_due(&c->line, bit_cycles(c));
    return isinf(cycle) ? UINT64_MAX : (uint64_t)cycle;
}

static void deliver(Chip *c)
{
    int byte = line_receive(&c->line, bit_cycles(c));
    /* A receiver that is off hears nothing, and one that is not read holds three bytes. */
    int waiting = (c->uart->input.write - c->uart->input.read) & (uart_fifo_fifo_size - 1);
    if (byte < 0 || !avr_regbit_get(c->avr, c->uart->rxen) || waiting >= 3) {
        return;
    }
    c->uart->cycles_per_byte = 1; /* The byte's time on the line has passed already. */
    avr_raise_irq(c->uart->io.irq + UART_IRQ_INPUT, byte & NO_STOP ? UART_INPUT_FE | (byte & 0xFF) : byte);
    c->uart->cycles_per_byte = byte_cycles(c);
}

/* In reset, and in a bootloader, the pins float. A loop of one instruction stands for the wait. */
static void park(Chip *c)
{
    c->avr->pc = FLASH_BYTES - 4;
    memcpy(c->avr->flash + c->avr->pc, "\xFF\xCF", 2);
    c->avr->state = cpu_Running;
    c->avr->sreg[S_I] = 0;
}

/* A one clears its own flag. simavr clears them all, whatever is written. */
static void on_timer_flags(avr_t *avr, avr_io_addr_t address, uint8_t value, void *chip)
{
    avr_timer_t *timer = ((Chip *)chip)->timer;
    avr_int_vector_t *flags[] = {&timer->overflow, &timer->icr, &timer->comp[0].interrupt,
                                 &timer->comp[1].interrupt};
    for (int i = 0; i < 4; i++) {
        if (value >> flags[i]->raised.bit & 1) {
            avr_clear_interrupt(avr, flags[i]);
        }
    }
}

static void no_log(avr_t *avr, const int level, const char *format, va_list values) {}
static void no_sleep(avr_t *avr, avr_cycle_count_t cycles) {}
static avr_cycle_count_t wake(avr_t *avr, avr_cycle_count_t when, void *chip) { return when + 1; }

/* Moves the host's line to this UART, if the chip has it. */
void chip_use_uart(Chip *c, int number)
{
    for (avr_io_t *io = c->avr->io_port; io; io = io->next) {
        if (!strcmp(io->kind, "uart") && ((avr_uart_t *)io)->name == '0' + number) {
            c->uart = (avr_uart_t *)io;
        }
    }
}

Chip *chip_open(uint8_t *flash, uint32_t size, int strap, int jumper)
{
    avr_global_logger_set(no_log);
    Chip *c = calloc(1, sizeof *c);
    avr_t *avr = c->avr = avr_make_mcu_by_name(CHIP);
    avr_init(avr);
    avr->frequency = CLOCK_HZ;
    avr->reset_pc = size > BOOTLOADER ? BOOTLOADER : 0;
    avr->sleep = no_sleep;
    avr_loadcode(avr, flash, size, 0);
    memset(avr->data + avr->ioend + 1, PAINT, avr->ramend - avr->ioend);
    for (avr_io_t *io = avr->io_port; io; io = io->next) {
        int timer = strcmp(io->kind, "timer") ? -1 : ((avr_timer_t *)io)->name - '0';
        if (!strcmp(io->kind, "uart")) {
            ((avr_uart_t *)io)->flags = 0;
            avr_irq_register_notify(io->irq + UART_IRQ_OUTPUT, on_byte, c);
        }
        c->twi = strcmp(io->kind, "twi") ? c->twi : (avr_twi_t *)io;
        c->adc = strcmp(io->kind, "adc") ? c->adc : (avr_adc_t *)io;
        c->timer = timer == CLOCK_TIMER ? (avr_timer_t *)io : c->timer;
        c->chopper = timer == CHOPPER_TIMER ? (avr_timer_t *)io : c->chopper;
        c->field = timer == FIELD_TIMER ? (avr_timer_t *)io : c->field;
    }
    pins_open(&c->pins, avr);
    chip_use_uart(c, 0);
    int flags = AVR_DATA_TO_IO(c->timer->overflow.raised.reg);
    avr->io[flags].w.c = on_timer_flags;
    avr->io[flags].w.param = c;
    for (int line = 0; line < EXTINT_COUNT; line++) {
        avr_extint_set_strict_lvl_trig(avr, line, 0); /* Or it polls their pins at every cycle. */
    }
    c->jumper = jumper;
    c->sensing = (Sensing){.supply_v = 5, .bandgap_v = 1.1};
    for (int input = 0; input < INPUTS; input++) {
        c->sensing.sources[input] = input;
        c->sensing.levels[input] = IS_THERMISTOR(input);
    }
    c->levels = 1u << PINS; /* So that the first look finds a change. */
    c->step_at = c->release_at = UINT64_MAX;
    avr_irq_register_notify(c->twi->io.irq + TWI_IRQ_OUTPUT, on_i2c, c);
    avr_irq_t *conversion = avr_io_getirq(avr, AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_OUT_TRIGGER);
    avr_irq_register_notify(conversion, on_conversion, c);
    pins_set(&c->pins, BENCH_STRAP, !strap);
    pins_set(&c->pins, DISPLAY_DATA, 1);
    for (int pin = TIE_INPUTS; HAS_TIE && pin < PINS; pin++) {
        pins_set(&c->pins, pin, 1);
    }
    return c;
}

void chip_close(Chip *c)
{
    avr_terminate(c->avr);
    free(c->avr);
    free(c);
}

/* The step that has just passed. Its edges come one step late, which keeps their exact spacing. */
static void step_circuit(Chip *c)
{
    Phase before = c->circuit->phases[0];
    Edge edges[MAX_EDGES];
    circuit_step(c->circuit, c->seen[GATES_EVENT], c->seen[RELAYS_EVENT] & 0xFF);
    int count = sensing_edges(&c->sensing, &before, &c->circuit->phases[0],
                              c->circuit->rated_rad_per_s, edges);
    for (int i = 0; i < count; i++) {
        double late = edges[i].after_s * CLOCK_HZ + c->sensing.delay_cycles;
        push(&c->edges, c->step_at + (uint64_t)late, 0, edges[i].level);
    }
    c->step_at += STEP_CYCLES;
}

static uint64_t earlier(uint64_t a, uint64_t b) { return a < b ? a : b; }

/* Runs to `until`, or to a crossing, or until it starts to send the `awaited` kind of byte.
 * Returns 0 if it has crashed. */
uint64_t chip_run(Chip *c, uint64_t until, int awaited)
{
    avr_t *avr = c->avr;
    c->heard = 0;
    while (avr->cycle < until && !(awaited & c->heard)) {
        if (c->step_at <= avr->cycle) {
            step_circuit(c);
            if (c->circuit->crossed_s) {
                break;
            }
        }
        while (due(&c->edges) <= avr->cycle) {
            pins_set(&c->pins, DETECTOR, pop(&c->edges).value);
        }
        while (due(&c->tie_edges) <= avr->cycle) {
            Event edge = pop(&c->tie_edges);
            pins_set(&c->pins, TIE_INPUTS + edge.kind, edge.value);
        }
        while (byte_due(c) <= avr->cycle) {
            deliver(c);
        }
        if (c->release_at <= avr->cycle) {
            c->release_at = UINT64_MAX;
            avr_reset(avr);
            avr_regbit_t flag = c->was_unpowered ? avr->reset_flags.porf : avr->reset_flags.extrf;
            avr->data[flag.reg] = 1 << flag.bit;
        }
        uint64_t next = earlier(earlier(until, c->step_at), earlier(due(&c->edges), byte_due(c)));
        next = earlier(next, earlier(c->release_at, due(&c->tie_edges)));
        if (next > avr->cycle) {
            avr_cycle_timer_register(avr, next - avr->cycle, wake, c);
        }
        while (avr->cycle < next && !(awaited & c->heard)) {
            avr->run(avr);
            if (avr->state != cpu_Running && avr->state != cpu_Sleeping) {
                return 0;
            }
            watch_pins(c);
        }
    }
    return avr->cycle;
}

void chip_byte(Chip *c, double start, double bit, int levels) { line_send(&c->line, start, bit, levels); }
void chip_tie_input(Chip *c, uint64_t cycle, int input, int level) { push(&c->tie_edges, cycle, input, level); }
void chip_strap(Chip *c, int fitted) { pins_set(&c->pins, BENCH_STRAP, !fitted); }

void chip_display(Chip *c, int address) { c->display = address; }
void chip_upset_display(Chip *c, int pulses) { pins_set(&c->pins, DISPLAY_DATA, !(c->owed_pulses = pulses)); }
void chip_enable_stages(Chip *c, int always) { c->stages_always_enabled = always; }

void chip_reset(Chip *c, uint64_t held, int by_power)
{
    c->was_unpowered = by_power;
    avr_reset(c->avr);
    park(c);
    c->release_at = c->avr->cycle + held;
}

Sensing *chip_sensing(Chip *c) { return &c->sensing; }

void chip_attach(Chip *c, Circuit *circuit)
{
    c->circuit = circuit;
    c->step_at = c->avr->cycle + STEP_CYCLES;
}

int chip_event(Chip *c, Event *event)
{
    return due(&c->log) != UINT64_MAX && (*event = pop(&c->log), 1);
}

uint8_t *chip_eeprom(Chip *c)
{
    avr_eeprom_desc_t whole = {.size = EEPROM_BYTES};
    avr_ioctl(c->avr, AVR_IOCTL_EEPROM_GET, &whole);
    return whole.ee;
}

/* The longest stretch of RAM that was never written: the room left under the stack. */
int chip_untouched_ram(Chip *c)
{
    int longest = 0;
    for (int address = c->avr->ioend + 1, run = 0; address <= c->avr->ramend; address++) {
        run = c->avr->data[address] == PAINT ? run + 1 : 0;
        longest = run > longest ? run : longest;
    }
    return longest;
}

/* Stops the program with its interrupts off. */
void chip_hang(Chip *c) { park(c); }

uint8_t *chip_flash(Chip *c) { return c->avr->flash; }
