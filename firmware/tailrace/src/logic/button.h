/* The button and the lamp. */
#pragma once

#include "common.h"

/* A bit for each level that the button's wire has had in a half-cycle. */
enum { SEEN_DOWN = 1, SEEN_UP = 2 };

typedef struct {
    uint16_t held; /* In half milliseconds. */
    uint8_t unsteady, beat;
    bool down;
} Button;

/* Call once a sample. Returns STATUS_STOP_PRESSED, STATUS_START_PRESSED or zero. */
uint16_t button_update(Button *button, uint8_t seen, uint8_t half_ms, bool tripped);

/* Call once a sample. It gives `blinks` and a pause, or with none is on, with a wink if there is no host. */
bool lamp_is_on(Button *button, uint8_t counter, uint8_t blinks, bool has_host);
