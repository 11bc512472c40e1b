/* Who drives the outputs: the host, the board's own regulator, or a trip.
 * The decision that stands at a crossing takes effect.
 */
#pragma once

#include "button.h"
#include "dips.h"
#include "regulator.h"
#include "shedder.h"
#include "trips.h"

/* As the status's high byte has it. */
#define STOPPED (STATUS_STOPPED >> 8)

typedef struct {
    Outputs outputs;
    bool leased, overriding, disagrees;
    uint8_t delay; /* That of the command, if it asked for the reflex. */
} Decision;

typedef struct {
    Settings settings;
    Regulator own;
    CrossCheck check;
    Trips trips;
    Shedder shedder;
#if HAS_DIPS
    Dip dip;
#endif
#if HAS_SOLAR
    float lift; /* Of the speed, which holds an inverter back. */
#endif
#if HAS_TIE
    float shifts[2]; /* Of the speed's and the voltage's setpoints, by the tie's droops. */
    bool exporting;
#endif
    Button button;
    Decision current;
    uint16_t command[COMMAND_COUNT], sample[SAMPLE_COUNT];
    /* The frequency and the voltage that it holds now, and that it goes to when alone. */
    uint16_t setpoints[2], alone_setpoints[2];
    uint8_t circuits;
    uint8_t pressed, telling; /* The status's high byte for a press, and its samples left. */
    uint8_t stop;             /* STOPPED while a person's stop stands, whatever the trip. */
    bool bench;
    float command_age_s, agreed_s;
} Board;

/* Starts safe: ballast on and consumers off. Without settings it counts as tripped. */
void board_start(Board *board, bool bench);

/* Returns whether these registers were valid and new. */
bool board_configure(Board *board, const uint16_t *words);

/* Returns whether the counter was new. */
bool board_command(Board *board, const uint16_t *words);

/* `applied` was in force during the reading, and `latched` has just taken effect.
 * The cross-check may correct the reading. */
void board_sample(Board *board, Reading *reading, const Outputs *applied,
                  const Decision *latched);
/* Before that, with what the button's wire has shown, and for how many half milliseconds. */
void board_press(Board *board, uint8_t seen, uint8_t half_ms, bool leased);
/* What the lamp and the display give as the cause of a trip. A stop is TRIP_HOST. */
uint8_t board_shown_cause(const Board *board);
/* Call once a sample. */
bool board_lamp_is_on(Board *board);
void board_regulate(Board *board, const Reading *reading, const Outputs *applied);
void board_decide(const Board *board, Decision *decision);
