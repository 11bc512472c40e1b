#include "app.h"

#include "balance.h"
#include "bench_mode.h"
#include "display.h"
#include "firing.h"
#include "inputs.h"
#include "phases.h"
#include "store.h"
#include "tie.h"
#include "water.h"

static Registers registers;
static Link link;
static Inputs inputs;
static Store store;
static Ticks reflex_at;
static bool reflex_due;
static uint8_t button_seen;

static Board *const board = &registers.board;
static const Settings *const settings = &registers.board.settings;
static const HalfCycle *const half = &inputs.crossing.half;

static void plan(void)
{
    Decision decision;
    board_decide(board, &decision);
    uint16_t duties[3];
    balance_duties(&registers, decision.outputs.fine, duties);
    port_plan(&decision, duties, settings, half);
}

/* The part of a plan's time that depends on the plant. */
NOINLINE static uint16_t allocation_time(void)
{
    return settings->all_stages * MICROSECONDS(STAGE_MASK_US) +
           (HAS(settings, BALANCED) ? MICROSECONDS(BALANCE_US) : 0);
}

static Ticks frame_end(void) { return half->next - firing_lead(length_of(half)); }

CALLED_BY_MAIN void app_start(void)
{
    bool bench = port_start();
    registers_start(&registers);
    inputs_start(&inputs, port_now());
    board_start(board, bench);
    port_take_outputs(&board->current, bench);
    /* A session on the bench neither uses nor changes what is stored for the real plant. */
    if (!bench) {
        store_restore(&store, &registers, &link, &inputs.bandgap);
    }
    port_configure(settings);
    port_set_baud(link.baud_index);
    plan();
    port_run();
}

/* Shortly before a crossing: answers a change of load in the half-cycle so far. */
static void run_reflex(void)
{
    Early early;
    reflex_due = false;
    if (inputs_peek(&inputs, settings, reflex_at, &early)) {
        bench_preview(&registers, &early);
        regulator_preview(&board->own, settings, &early);
    }
    registers.new_command = false;
    plan();
}

static void at_crossing(void)
{
    Outputs applied;
    Decision latched;
    Reading *reading = &inputs.reading;
    port_align(half, &applied, &latched);
    inputs_read(&inputs, board);
    bench_read(&registers, reading);
    if (HAS(settings, BALANCED)) {
        balance_correct(&registers, reading, applied.fine);
    }
    if (!board->bench) {
        board_press(board, button_seen, (uint8_t)(length_of(half) / 1024), latched.leased);
        button_seen = 0;
    }
    board_sample(board, reading, &applied, &latched);
    inputs.crossing.live = !board->trips.collapsed;
    /* The sample goes first: the host's answer has to make the next crossing. */
    link_push(&link, KIND_SAMPLE, board->sample, SAMPLE_COUNT);
    port_serve(&link, &registers);
    inputs_sum(&inputs, settings);
    bool hurried = is_hurried(half);
    if (!hurried || board->sample[REG_SAMPLE_COUNTER] % 2) {
        reading->duration_s *= hurried ? 2 : 1;
        board_regulate(board, reading, &applied);
    }
    inputs_sum(&inputs, settings);
    if (hurried) { /* Or else the reflex plans, and there is no time to do it twice. */
        plan();
    }
    reflex_at = frame_end() - MICROSECONDS(REFLEX_US) - allocation_time();
    reflex_due = !hurried;
    if (link_tick(&link)) {
        port_set_baud(link.baud_index);
    }
    inputs_tend(&inputs, &registers);
    store_tick(&store, board->sample[REG_SAMPLE_COUNTER]);
    if (!board->bench) {
        port_set_lamp(board_lamp_is_on(board));
    }
    phases_begin(&inputs.meter, board, applied.fine, hurried);
}

CALLED_BY_MAIN void app_poll(void)
{
    Ticks now = port_now();
    button_seen |= port_button_is_down() ? SEEN_DOWN : SEEN_UP;
    bool crossed = inputs_poll(&inputs, settings, now);
    /* At 60 Hz there is no time for these before the reflex, so they wait until after it. */
    bool at_leisure = (crossed || !reflex_due) && !is_hurried(half);
    display_poll(board, at_leisure);
    phases_poll(&registers, &inputs.reading, at_leisure);
    water_poll(&registers, &inputs.reading, at_leisure && !crossed);
    tie_poll(&registers, &inputs.reading, half, now, at_leisure && !crossed);
    if (crossed) {
        at_crossing();
    }
    if (reflex_due && since(now, reflex_at) >= 0) {
        run_reflex();
    }
    /* No long job may start so shortly before the reflex that it would delay it. */
    bool reflex_is_near =
        reflex_due && since(now, reflex_at) > -MICROSECONDS(LONGEST_JOB_US) - allocation_time();
    inputs_sum(&inputs, settings);
    if (board->bench) {
        bench_serve(&link, &registers);
    } else if (port_eeprom_is_ready()) {
        store_poll(&store, &registers, &link, &inputs.bandgap);
    }
#if HAS_WATER
    link.must_wait = reflex_is_near;
#endif
    if (!(reflex_is_near && link.half_duplex)) {
        port_serve(&link, &registers);
    }
    if (registers.new_settings) {
        port_configure(settings);
        store_begin(&store);
    }
    /* A reflex that is still to come will plan with the newest command. So will the next one, once
     * this frame has ended, and a board with more inputs has no time to do it twice. */
    if (registers.new_settings ||
        (registers.new_command && !reflex_due && (!HAS_PHASES || since(port_now(), frame_end()) < 0))) {
        registers.new_settings = registers.new_command = false;
        plan();
    }
    port_sleep();
}
