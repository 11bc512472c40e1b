#include "store.h"

#include "port.h"
#include "supply.h"

enum { TRIP_ADDRESS, BAUD_ADDRESS, BANDGAP_ADDRESS, CROSS_CHECK_ADDRESS = 4 };
#define STOP_MARK (STOPPED << 4)
#define DATA_BYTES (2 * SETTINGS_ROOM)
#define ERASED 0xFF
/* Sixty saves or resets may come at once, and then one in three renewals: 44 a day. Eight more are
 * kept for switching circuits off, which therefore never waits. */
#define COST 3
#define RATION (60 * COST)

static uint16_t slot_address(uint8_t slot) { return slot ? 192 : 16; }
static uint16_t sequence_address(uint8_t slot) { return slot_address(slot) + 2 * SETTINGS_COUNT; }

/* Of a byte of the settings. The second block lies apart, from 512 and from 688. */
static uint16_t address_of(uint8_t slot, uint8_t i)
{
    return slot_address(slot) + i + (HAS_SECOND_BLOCK && i >= 2 * SETTINGS_COUNT ? 368 : 0);
}

static bool read_slot(uint8_t slot, uint16_t *words)
{
    for (uint8_t i = 0; i < DATA_BYTES; i++) {
        words[i / 2] = (uint16_t)(words[i / 2] << 8 | port_eeprom_get(address_of(slot, i)));
    }
    return settings_valid(words);
}

/* Bytes that have nothing to do with the settings, low address first. */
static void read_bytes(uint8_t address, void *data, uint8_t size)
{
    for (uint8_t *byte = data; size--;) {
        *byte++ = port_eeprom_get(address++);
    }
}

void store_restore(Store *store, Registers *r, Link *link, uint16_t *bandgap)
{
    uint16_t *words = registers_settings(r);
    uint8_t slot = (int8_t)(port_eeprom_get(sequence_address(1)) - port_eeprom_get(sequence_address(0))) > 0;
    if (read_slot(slot, words) || read_slot(slot ^= 1, words)) {
        board_configure(&r->board, words);
        read_bytes(BANDGAP_ADDRESS, bandgap, sizeof *bandgap);
        read_bytes(CROSS_CHECK_ADDRESS, &r->board.check.learnt, sizeof(Learnt));
        if (words[0] == 1 && *bandgap == BANDGAP_NOMINAL) {
            *bandgap = BANDGAP_TO_LEARN;
        }
    }
    store->slot = slot;
    store->sequence = port_eeprom_get(sequence_address(slot));
    uint8_t trip = port_eeprom_get(TRIP_ADDRESS), baud_index = port_eeprom_get(BAUD_ADDRESS);
    if (trip != ERASED) {
        store->trip = trip;
        r->board.stop = (trip & STOP_MARK) >> 4;
        trip &= STOP_MARK - 1;
        r->board.trips.cause = trip < TRIP_CAUSES ? trip : TRIP_HOST; /* Torn by a power cut. */
    }
    if (baud_index < LINK_BAUDS) {
        link->baud_index = store->baud_index = baud_index;
    }
}

void store_begin(Store *store)
{
    store->save_due = true;
    store->remaining = 0;
}

/* The ration is renewed once in 65536 samples, which is 11 minutes. */
void store_tick(Store *store, uint16_t counter)
{
    store->spent -= !counter && store->spent;
    store->learnt_due |= counter % 2;
}

/* Returns whether it had to write. */
static bool update(uint16_t address, uint8_t value)
{
    bool differs = port_eeprom_get(address) != value;
    if (differs) {
        port_eeprom_put(address, value);
    }
    return differs;
}

/* The same for the first of these bytes that differs. */
static bool update_bytes(uint8_t address, const void *data, uint8_t size)
{
    for (const uint8_t *byte = data; size && !update(address++, *byte++);) {
        size--;
    }
    return size;
}

void store_poll(Store *store, Registers *r, const Link *link, const uint16_t *bandgap)
{
    KEEP_AS_POINTER(store);
    const uint16_t *words = registers_settings(r);
    const Board *b = &r->board;
    uint8_t target = !store->slot, trip = b->trips.cause;
    bool allowed = store->spent < RATION;
    if (b->stop) {
        trip = STOP_MARK | (trip ? trip : TRIP_HOST);
    }
    /* A trip or a stop never waits. Its end may have to, which errs on the safe side. */
    if (trip > store->trip || (allowed && trip != store->trip)) {
        store->spent += trip < store->trip ? COST : 0;
        update(TRIP_ADDRESS, store->trip = trip);
    } else if (allowed && link->confirmed && link->baud_index != store->baud_index) {
        store->spent += COST;
        update(BAUD_ADDRESS, store->baud_index = link->baud_index);
    } else if (store->save_due && (allowed || b->settings.held_off & ~store->held_off)) {
        /* Past the ration, what was off counts as off, so that toggling gains nothing. */
        store->held_off = b->settings.held_off | (allowed ? 0 : store->held_off);
        store->spent += COST;
        store->save_due = false;
        store->remaining = DATA_BYTES + 1;
    } else if (store->remaining > 1) {
        uint8_t i = DATA_BYTES + 1 - store->remaining--;
        update(address_of(target, i), (uint8_t)(i & 1 ? words[i / 2] : words[i / 2] >> 8));
    } else if (store->remaining) {
        update(sequence_address(target), ++store->sequence);
        store->slot = target;
        store->remaining = 0;
    } else if (store->learnt_due) {
        store->learnt_due = update_bytes(BANDGAP_ADDRESS, bandgap, sizeof *bandgap) ||
                            update_bytes(CROSS_CHECK_ADDRESS, &b->check.learnt, sizeof(Learnt));
    }
}
