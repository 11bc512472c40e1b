/* What the board keeps in its EEPROM.
 *
 * Address 0 holds the trip cause, with a person's stop in its top bit. Address 1 holds the line's
 * rate, and 2 to 7 what the board has learnt of itself. Two slots follow, each the settings' registers and then a sequence number.
 * A save goes to the older slot and writes that number last, so a power cut at any moment leaves
 * either the old settings or the new.
 *
 * A cell lasts 100,000 writes. So whatever a host does, saves and resets are rationed.
 */
#pragma once

#include "link.h"

/* All zero at the start. */
typedef struct {
    uint8_t slot, sequence; /* Of the newest saved settings. */
    uint8_t remaining;      /* Bytes of the save in progress. */
    uint8_t trip, baud_index, held_off; /* As they were last written. */
    uint8_t spent;          /* Of the ration. */
    bool save_due, learnt_due;
} Store;

/* Gives a board that has just started all that it had stored. */
void store_restore(Store *store, Registers *registers, Link *link, uint16_t *bandgap);

/* The settings have changed. */
void store_begin(Store *store);
/* Call once a sample, with its counter. */
void store_tick(Store *store, uint16_t counter);
/* Writes at most one byte, and only one that differs. */
void store_poll(Store *store, Registers *registers, const Link *link, const uint16_t *bandgap);
