#include "meter.h"

#include <math.h>
#include <stdlib.h>

#define FULL_SCALE 2048.0f /* Quarter counts in 2.5 V. */
#define SLOT (256 / CHANNELS)
#define MIN_ROUNDS 8
#define MAX_ROUNDS 100
/* One input's bias is nudged once in this many half-cycles, over which an AC signal sums to nothing. */
#define DRIFT_HALF_CYCLES 8
#define MAX_NUDGE 10
#define MIDDLE 2046
#define TOP_COUNT 1023

void meter_start(Meter *m)
{
    *m = (Meter){.supply = 1};
    for (uint8_t channel = 0; channel < CHANNELS; channel++) {
        m->offsets[channel] = MIDDLE;
    }
}

/* The voltage `lag` rounds × 256 before its newest sample, to a sixteenth of a round. This runs
 * four times in each round, so it keeps to 16 bits. */
static inline __attribute__((always_inline)) int16_t voltage_at(const Meter *m, uint16_t lag)
{
    uint8_t i = m->newest - (uint8_t)(lag >> 8);
    int16_t later = m->history[i % HISTORY], earlier = m->history[(uint8_t)(i - 1) % HISTORY];
    return (int16_t)(later + ((int16_t)((earlier - later) >> 1) * ((uint8_t)lag >> 4) >> 3));
}

/* An inline multiply is twice as fast, but too large for an Uno. */
static inline __attribute__((always_inline)) int32_t times(int16_t a, int16_t b)
{
#if defined(__AVR__) && HAS_PHASES
    int32_t product;
    uint8_t zero = 0;
    __asm__("mul %A1, %A2\n movw %A0, r0\n muls %B1, %B2\n movw %C0, r0\n"
            "mulsu %B1, %A2\n sbc %D0, %3\n add %B0, r0\n adc %C0, r1\n adc %D0, %3\n"
            "mulsu %B2, %A1\n sbc %D0, %3\n add %B0, r0\n adc %C0, r1\n adc %D0, %3\n clr r1"
            : "=&r"(product)
            : "a"(a), "a"(b), "r"(zero));
    return product;
#else
    return (int32_t)a * b;
#endif
}

static void multiply(Meter *m, const Settings *s, const uint16_t *counts)
{
#define X(channel) ((int16_t)((int16_t)(counts[channel] * 4) - m->offsets[channel]))
    int16_t voltage = m->history[++m->newest % HISTORY] = X(CH_VOLTAGE);
    m->drift += X(m->drifting);
    /* Each current is multiplied by the voltage at the moment of its own conversion. */
    int32_t squares = times(voltage, voltage);
    int32_t power = times(X(CH_CONSUMER_A), voltage_at(m, SLOT)), probed = power;
    if (s->phases == 3) {
        int16_t b = voltage_at(m, m->lag_b + 2 * SLOT), c = -voltage_at(m, m->lag_c + 3 * SLOT);
        int32_t of_b = times(X(CH_CONSUMER_B), b), of_c = times(X(CH_CONSUMER_C), c);
        probed = m->probed < 2 ? power : m->probed < 4 ? of_b : of_c;
        power += of_b + of_c;
        /* So that power over V² is a conductance, even over part of a half-cycle or in a jump. */
        squares += times(b, b) + times(c, c);
    }
    m->last[SUM_V_SQUARED] = squares;
    m->last[SUM_CONSUMER] = power;
    m->last[SUM_BALLAST] = times(X(CH_BALLAST), voltage_at(m, 4 * SLOT));
#if HAS_PHASES
    if (m->hurried) {
        return;
    }
    /* All inputs share one bias, and the voltage's is the best known. For lack of time, the two
     * products take turns, and the nearest sample stands for the voltage. */
    int16_t visited = (int16_t)(counts[CH_VISITED] * 4) - m->offsets[CH_VOLTAGE];
    if (m->newest % 2) {
        m->last[SUM_VISITED_SQUARED] = times(visited, visited);
    } else {
        m->last[SUM_VISITED_PRODUCT] = times(visited, m->history[(uint8_t)(m->newest - m->visited_lag) % HISTORY]);
    }
#endif
    /* The nearest sample is within 3°, which is enough to tell how a sensor is wired. */
    int16_t quadrature = m->history[(uint8_t)(m->newest - m->probe_lag) % HISTORY];
    m->probe[0] += probed;
    m->probe[1] += times(X(CH_CONSUMER_A - m->probed / 2), quadrature);
    m->probe_rounds++;
#undef X
}

#if HAS_PHASES /* With six inputs it is quicker apart, and with five it is quicker inlined. */
NOINLINE
#endif
void meter_add(Meter *m, const Settings *s, const Round *round)
{
    if (m->rounds >= MAX_ROUNDS) {
        return;
    }
    if (round->counts[CH_VOLTAGE] == MISSING_COUNTS) {
        int16_t last = m->history[m->newest % HISTORY];
        m->history[++m->newest % HISTORY] = last;
        m->missing_age = 0;
    } else {
        multiply(m, s, round->counts);
        m->clips += (uint16_t)(round->counts[CH_VOLTAGE] - 1) >= TOP_COUNT - 1;
        m->missing_age += m->missing_age < UINT8_MAX;
    }
    m->sums[SUM_V_SQUARED] += m->last[SUM_V_SQUARED];
    m->sums[SUM_CONSUMER] += m->last[SUM_CONSUMER];
    m->sums[SUM_BALLAST] += m->last[SUM_BALLAST];
#if HAS_PHASES
    m->sums[SUM_VISITED_SQUARED] += m->last[SUM_VISITED_SQUARED];
    m->sums[SUM_VISITED_PRODUCT] += m->last[SUM_VISITED_PRODUCT];
#endif
    m->stamp = round->stamp;
    m->rounds++;
}

static void follow_bias(Meter *m, const Settings *s)
{
    m->drift_rounds += m->rounds;
    if (++m->half_cycles < DRIFT_HALF_CYCLES) {
        return;
    }
    int16_t *offset = &m->offsets[m->drifting], mean = (int16_t)(m->drift / m->drift_rounds);
    int16_t step = mean > MAX_NUDGE ? MAX_NUDGE : mean < -MAX_NUDGE ? -MAX_NUDGE : mean;
    *offset = HAS(s, DIRECT_CURRENT) ? MIDDLE : *offset + step / 2;
    m->drifting = (uint8_t)((m->drifting + 1) % CHANNELS);
    m->drift = m->drift_rounds = m->half_cycles = 0;
}

/* A round stands for the time half-way to its neighbours. This is how far the last one reaches
 * past `stamp`, in rounds × 256. */
static int16_t excess_at(const Meter *m, uint16_t stamp)
{
    uint16_t spacing = (uint16_t)(m->stamp - m->opened_at) / m->rounds;
    int32_t past = (int32_t)(int16_t)(m->stamp - stamp) * 256 / (spacing | 1) + 128;
    return (int16_t)(past > 512 ? 512 : past < -512 ? -512 : past);
}

static int32_t surplus_of(const Meter *m, uint8_t sum, int16_t excess)
{
    return (m->last[sum] >> 8) * excess;
}

static uint16_t weight_of(const Meter *m, int16_t excess)
{
    return (uint16_t)(m->rounds * 256 + m->carried - excess);
}

NOINLINE bool meter_peek(const Meter *m, const Settings *s, uint16_t stamp, Early *early)
{
    if (m->rounds < MIN_ROUNDS) {
        return false;
    }
    int16_t excess = excess_at(m, stamp);
    float volts = s->voltage_full_scale_v;
    float scale = volts * m->supply * m->supply * (256 / (FULL_SCALE * FULL_SCALE)) / weight_of(m, excess);
    int32_t consumer = m->sums[SUM_CONSUMER] - surplus_of(m, SUM_CONSUMER, excess);
    int32_t squares = m->sums[SUM_V_SQUARED] - surplus_of(m, SUM_V_SQUARED, excess);
    early->consumer_w = (float)consumer * scale * s->consumer_full_scale_a;
    early->volts_squared = (float)squares * scale * (s->phases == 3 ? volts * (1.0f / 3) : volts);
    return true;
}

void meter_close(Meter *m, const Settings *s, uint16_t stamp, Reading *reading)
{
    if (m->rounds < MIN_ROUNDS) {
        return;
    }
    int16_t excess = excess_at(m, stamp);
    uint16_t weight = weight_of(m, excess);
    float means[SUMS], per_weight = m->supply * m->supply * (256 / (FULL_SCALE * FULL_SCALE)) / weight;
    for (uint8_t sum = 0; sum < SUMS; sum++) {
        int32_t surplus = surplus_of(m, sum, excess); /* It belongs to the next half-cycle. */
        means[sum] = (float)(m->sums[sum] - surplus) * per_weight;
        m->sums[sum] = surplus;
    }
    float volts = s->voltage_full_scale_v;
    if (s->phases == 3) {
        means[SUM_V_SQUARED] *= 1.0f / 3;
        means[SUM_BALLAST] *= 3;
    }
    reading->voltage_v = means[SUM_V_SQUARED] > 0 ? volts * (float)sqrtf(means[SUM_V_SQUARED]) : 0;
    reading->consumer_w = volts * s->consumer_full_scale_a * means[SUM_CONSUMER];
    reading->ballast_w = volts * s->ballast_full_scale_a * means[SUM_BALLAST];
#if HAS_PHASES
    reading->visited_squared = means[SUM_VISITED_SQUARED];
    reading->visited_product = m->visited % 2 ? -means[SUM_VISITED_PRODUCT] : means[SUM_VISITED_PRODUCT];
    m->visited_lag = (uint8_t)(((m->visited % 2 ? m->lag_c : m->lag_b) + 5 * SLOT + 128) >> 8);
#endif
    reading->clipped = m->clips > 1; /* One spike in each half-cycle is no clipping. */
    m->clips /= 2;
    /* C's voltage is minus A's of a sixth of a cycle before. */
    m->lag_c = weight / 3;
    m->lag_b = 2 * m->lag_c;
    follow_bias(m, s);
    m->carried = excess;
    m->spacing = (uint16_t)(m->stamp - m->opened_at) / m->rounds;
    m->opened_at = m->stamp;
    m->rounds = 0;
}

float meter_voltage_at(const Meter *m, const Settings *s, uint16_t stamp)
{
    int16_t ago = (int16_t)(m->stamp - (uint16_t)CONVERSION - stamp);
    uint16_t lag = (uint16_t)((int32_t)ago * 256 / (m->spacing | 1));
    if (ago < 0 || lag >> 8 >= HISTORY / 2 || m->missing_age <= (lag >> 8) + 1) {
        return -1;
    }
    return (float)abs(voltage_at(m, lag)) * m->supply * s->voltage_full_scale_v * (1 / FULL_SCALE);
}

NOINLINE void meter_probe(Meter *m, const Settings *s, uint16_t powers[6])
{
    KEEP_AS_POINTER(m);
    if (++m->probed % 2) {
        return;
    }
    uint8_t phase = m->probed / 2 - 1;
    float scale = s->voltage_full_scale_v * s->consumer_full_scale_a * s->per_watt * m->supply *
                  m->supply * (s->phases == 3 ? 3000 : 1000) / (FULL_SCALE * FULL_SCALE);
    scale /= larger(m->probe_rounds, 1);
    for (uint8_t part = 0; part < 2; part++) {
        float power = part && HAS(s, DIRECT_CURRENT) ? 0 : (float)m->probe[part] * scale;
        powers[2 * phase + part] = (uint16_t)(int16_t)clamp(power, -32000, 32000);
        m->probe[part] = 0;
        scale = phase == 2 ? -scale : scale; /* C's voltage is minus A's. */
    }
    m->probe_rounds = 0;
    phase = phase == 2 || s->phases != 3 ? 0 : phase + 1;
    m->probed = 2 * phase;
    /* That phase's voltage, a quarter of a cycle earlier. */
    uint16_t lag = (phase == 1 ? m->lag_b : phase ? m->lag_c : 0) + m->lag_c + m->lag_c / 2;
    m->probe_lag = (uint8_t)((lag + (phase + 1) * SLOT + 128) >> 8);
}

int16_t meter_heatsink(uint16_t counts)
{
    static const __flash uint16_t table[] = {HEATSINK_COUNTS};
    /* The pin's own pull-up shows an open pin. */
    if (counts > 1015) {
        return (int16_t)NO_SENSOR;
    }
    uint8_t i = 0;
    while (i < sizeof table / sizeof *table - 2 && counts < table[i + 1]) {
        i++;
    }
    int16_t past = (int16_t)(table[i] - counts), span = (int16_t)(table[i] - table[i + 1]);
    return HEATSINK_FIRST_DC + HEATSINK_STEP_DC * i + HEATSINK_STEP_DC * past / span;
}
