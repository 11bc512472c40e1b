#include "display.h"

#include <string.h>

#if HAS_DISPLAY
#define DISPLAY_COLUMNS 20
/* The PCF8574 and the PCF8574A, with no address jumper fitted. */
#define ADDRESS 0x27
#define OTHER_ADDRESS 0x3F
/* The expander's pins. Its high four carry half of a byte. */
enum { IS_TEXT = 1, ENABLE = 4, BACKLIGHT = 8 };
/* Noise can put the controller out of step, so it is set up afresh after this many lines. */
#define LINES_BETWEEN_SETUPS 64
/* A busy board may need several steps for one byte. After this many, the bus has hung. */
#define LONGEST_WAIT 10

static struct Display {
    char line[DISPLAY_COLUMNS];
    uint8_t bytes[6];     /* Those on their way. */
    uint8_t setup;        /* How much of the setting up is done. */
    uint8_t lines, place; /* The lines written since then, and the place in this one. */
    uint8_t counter;      /* Of the sample that had the last step. */
    uint8_t waits;
    bool other_address;
} display, *const d = &display;

/* Four half bytes that bring it to its 4-bit mode from any other. Then two lines, no cursor, and
 * writing to the right. */
#define HALF_BYTES 4
static const __flash uint8_t setup[] = {0x30, 0x30, 0x30, 0x20, 0x28, 0x0C, 0x06};
static const __flash uint8_t line_starts[] = {0x80, 0xC0, 0x94, 0xD4};

static const __flash char causes[TRIP_CAUSES][13] = {
    [TRIP_OVERSPEED] = "TOO FAST",       [TRIP_UNDERSPEED] = "TOO SLOW",
    [TRIP_OVERVOLTAGE] = "VOLTAGE HIGH", [TRIP_CROSSINGS_LOST] = "DETECTOR",
    [TRIP_HEATSINK] = "HEATSINK HOT",    [TRIP_VOLTAGE_SENSOR] = "VOLT SENSOR",
    [TRIP_NO_SETTINGS] = "NO SETTINGS",  [TRIP_EXCITATION] = "NO VOLTAGE",
    [TRIP_VOLTAGE_CLIPPED] = "INPUT CLIPS", [TRIP_LOST_PHASE] = "PHASE LOST",
    [TRIP_OVERCURRENT] = "OVERLOAD",     [TRIP_BALLAST] = "BALLAST",
};

static void put_text(char *at, const __flash char *text)
{
    while (*text) {
        *at++ = *text++;
    }
}

#define PUT(at, words)                            \
    do {                                          \
        static const __flash char text[] = words; \
        put_text(at, text);                       \
    } while (0)

/* Its last digit goes at `last`. It takes at most six places. */
static void put_number(char *last, uint16_t number, uint8_t decimals)
{
    for (int8_t place = -decimals; number || place <= 0; place++, number /= 10) {
        if (!place && decimals) {
            *last-- = '.';
        }
        *last-- = (char)('0' + number % 10);
    }
}

static void put_power(char *line, int32_t power_w)
{
    if (power_w < 10000) {
        put_number(line + 15, power_w < 0 ? 0 : (uint16_t)power_w, 0);
        PUT(line + 17, "W");
    } else {
        put_number(line + 15, (uint16_t)((power_w + 50) / 100), 1);
        PUT(line + 17, "kW");
    }
}

static void put_state(char *line, const uint16_t *sample, uint8_t cause)
{
    if (cause == TRIP_HOST) {
        PUT(line, "STOPPED");
    } else if (cause) {
        PUT(line, "TRIP");
        put_number(line + 6, cause, 0);
        put_text(line + 8, causes[cause < TRIP_CAUSES ? cause : 0]);
    } else {
        if ((uint8_t)sample[REG_APPLIED_CIRCUITS]) {
            PUT(line, "RUNNING");
        } else {
            PUT(line, "WATER ON");
        }
        if (!(sample[REG_STATUS] & STATUS_HOST) && !(sample[REG_FIRMWARE] & FIRMWARE_OVERRIDING)) {
            PUT(line + 9, "NO HOST");
        }
    }
}

static void compose(char *line, uint8_t row, const Board *board)
{
    const uint16_t *sample = board->sample;
    uint8_t cause = board_shown_cause(board);
    bool live = sample[REG_VOLTAGE] * UNIT_VOLTAGE_V * board->settings.per_volt > DEAD_VOLTAGE_PU;
    memset(line, ' ', DISPLAY_COLUMNS);
    if (row == 0) {
        put_state(line, sample, cause);
    } else if (row == 1) {
        put_number(line + 5, sample[REG_VOLTAGE], 1);
        PUT(line + 7, "V");
        if (wide_at(sample + REG_FREQUENCY)) {
            put_number(line + 15, (uint16_t)((wide_at(sample + REG_FREQUENCY) + 5) / 10), 2);
            PUT(line + 17, "Hz");
        }
    } else if (row == 2 && cause && live && board->settings.water.by_hand) {
        PUT(line, "SHUT WATER BY HAND");
    } else if (row == 2) {
        PUT(line, "CONSUMERS");
        put_power(line, wide_at(sample + REG_CONSUMER_POWER));
    } else {
        PUT(line, "BALLAST");
        put_power(line, wide_at(sample + REG_BALLAST_POWER));
    }
}

NOINLINE static void step(const Board *board)
{
    uint8_t byte, pins = BACKLIGHT, row = d->lines % 4, count = d->setup < HALF_BYTES ? 3 : 6;
    if (port_i2c_is_busy() && ++d->waits < LONGEST_WAIT) {
        return;
    }
    d->waits = 0;
    if (d->setup < sizeof setup) {
        byte = setup[d->setup++];
    } else if (!d->place++) {
        compose(d->line, row, board);
        byte = line_starts[row];
    } else {
        byte = (uint8_t)d->line[d->place - 2];
        pins |= IS_TEXT;
        if (d->place > DISPLAY_COLUMNS) {
            d->place = 0;
            d->setup = ++d->lines % LINES_BETWEEN_SETUPS ? d->setup : 0;
        }
    }
    for (uint8_t i = 0; i < 6; i++) { /* Each half is set, and then clocked in. */
        d->bytes[i] = (uint8_t)((i < 3 ? byte & 0xF0 : byte << 4) | pins | (i % 3 == 1 ? ENABLE : 0));
    }
    bool was_taken = port_i2c_send(d->other_address ? OTHER_ADDRESS : ADDRESS, d->bytes, count);
    /* Where nothing answers, each address is tried twice: the answer comes one step late. */
    if (!was_taken && d->setup > 1) {
        d->other_address = !d->other_address;
        d->setup = d->lines = d->place = 0;
    }
}

void display_poll(const Board *board, bool at_leisure)
{
    port_i2c_poll();
    if (at_leisure && d->counter != (uint8_t)board->sample[REG_SAMPLE_COUNTER]) {
        d->counter = (uint8_t)board->sample[REG_SAMPLE_COUNTER];
        step(board);
    }
}
#endif
