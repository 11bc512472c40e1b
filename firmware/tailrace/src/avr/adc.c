/* Converts the analogue inputs round and round, in about 56 µs for each.
 *
 * Its interrupt takes a tenth of the chip's time, so it is written for speed.
 */
#include <stddef.h>

#include "chip.h"

#define ROUNDS 16
/* A 250 kHz ADC clock: 52 µs a conversion. */
#define CONVERT (_BV(ADEN) | _BV(ADSC) | _BV(ADIE) | _BV(ADPS2) | _BV(ADPS1))
#define MUX(input) (_BV(REFS0) | (input))

static Round rounds[ROUNDS], *filling = rounds;
static volatile uint8_t filled, dropped;
static uint8_t channel, turns = 254;

/* What to select after each conversion. Once in 256 rounds, one goes to the slow inputs. The bandgap
 * is a weak source, which charges the ADC's capacitor better than it discharges it. So it comes
 * after ground, and takes three tries. */
static volatile uint8_t fast_inputs[CHANNELS] = {[CH_BALLAST] = MUX(4), MUX(3), MUX(2), MUX(1), MUX(0)};
static volatile uint8_t slow_inputs[CHANNELS] = {
    [CH_BALLAST] = MUX(HEATSINK_INPUT), MUX(GROUND_INPUT), MUX(BANDGAP_INPUT), MUX(BANDGAP_INPUT),
    MUX(BANDGAP_INPUT)};
static volatile uint16_t slow_counts[CHANNELS] = {[CH_BALLAST] = 1023};
static volatile uint8_t slow_rounds;

#if HAS_PHASES
/* Inputs from 8 on need a bit of another register. */
static volatile uint8_t visited_high;
/* The inputs that take turns in the slow round: two temperatures, and then the current loops. */
static uint16_t in_turn[6] = {1023, 1023};
static uint8_t turn_taken, turn_count = 4;

void adc_add_tie(void)
{
    DIDR2 = 0xFF;
    turn_count = 6;
}

void port_visit(uint8_t visited)
{
    uint8_t input = FIRST_VISITED_INPUT + visited;
    fast_inputs[CH_VISITED] = MUX(input % 8);
    visited_high = input < 8 ? 0 : _BV(MUX5);
}

uint16_t port_temperature_counts(uint8_t which) { return in_turn[which]; }
uint16_t port_loop_counts(uint8_t which) { return in_turn[2 + which]; }
#endif

void adc_start(void)
{
    DIDR0 = (2 << HEATSINK_INPUT) - 1;
    PULL_UP(HEATSINK_PIN);
#if HAS_PHASES
    DIDR0 = 0xFF;
    DIDR2 = 0x3F;
    PULL_UP(BEARING_PIN);
    PULL_UP(WINDING_PIN);
    slow_inputs[CH_VISITED] = MUX(BEARING_INPUT % 8);
    port_visit(0);
#endif
    ADMUX = fast_inputs[0];
    ADCSRA = CONVERT;
}

uint8_t port_waiting_rounds(void) { return filled - dropped; }

const Round *port_oldest_round(void)
{
    bool any = port_waiting_rounds();
    __asm__ volatile("" ::: "memory");
    return any ? &rounds[dropped % ROUNDS] : NULL;
}

void port_drop_round(void) { dropped++; }

static uint16_t slow_count(uint8_t index)
{
    uint16_t counts;
    ATOMIC_BLOCK(ATOMIC_RESTORESTATE) { counts = slow_counts[index]; }
    return counts;
}

uint16_t port_heatsink_counts(void) { return slow_count(CH_BALLAST); }

/* This is called more often than there are slow rounds, so it takes in all that they bring. */
uint16_t port_bandgap_counts(void)
{
    static uint16_t bandgap;
    static uint8_t taken;
    if (taken != slow_rounds) {
        uint16_t counts = slow_count(CH_VOLTAGE);
        taken = slow_rounds;
        bandgap = bandgap ? bandgap - bandgap / 4 + 4 * counts + 2 : 16 * counts + 8;
#if HAS_PHASES
        in_turn[turn_taken++] = slow_count(CH_VISITED);
        turn_taken = turn_taken < turn_count ? turn_taken : 0;
        slow_inputs[CH_VISITED] = MUX((BEARING_INPUT + turn_taken) % 8);
#endif
    }
    return bandgap;
}

ISR(ADC_vect)
{
    uint16_t counts = ADC;
    uint8_t done = channel, next = done + 1, turn = turns;
    if (done == CH_VOLTAGE) {
        next = 0;
        turns = turn + 1;
#if HAS_PHASES
        ADCSRB = turn == UINT8_MAX ? _BV(MUX5) : visited_high;
    } else {
        ADCSRB = 0;
#endif
    }
    ADMUX = turns ? fast_inputs[next] : slow_inputs[next];
    ADCSRA = CONVERT;
    channel = next;
    if (!turn) {
        slow_counts[done] = counts;
        slow_rounds += !next;
        counts = MISSING_COUNTS;
    }
    filling->counts[done] = counts;
    if (!next && (uint8_t)(filled - dropped) < ROUNDS - 1) {
        filling->stamp = CLOCK_COUNT;
        filling = ++filled % ROUNDS ? filling + 1 : rounds;
    }
}
