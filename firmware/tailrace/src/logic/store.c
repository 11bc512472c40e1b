#include "store.h"

#include "port.h"
#include "supply.h"

enum { TRIP_ADDRESS = 0, BANDGAP_ADDRESS = 2, CROSS_CHECK_ADDRESS = 4 };
#define DATA_BYTES (2 * SETTINGS_ROOM)
#define ERASED 0xFF
/* Sixty saves or resets may come at once, and then one in four renewals: 33 a day. */
#define RATION 240
#define COST 4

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

uint8_t store_load_trip(void)
{
    uint8_t cause = port_eeprom_get(TRIP_ADDRESS);
    /* A byte torn by a power cut still counts as a trip. */
    return cause == ERASED ? TRIP_NONE : cause < TRIP_CAUSES ? cause : TRIP_HOST;
}

void store_restore(Store *store, Registers *r, uint16_t *bandgap)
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
    store->trip_cause = r->board.trips.cause;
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

void store_poll(Store *store, Registers *r, const uint16_t *bandgap)
{
    const uint16_t *words = registers_settings(r);
    uint8_t target = !store->slot, trip_cause = r->board.trips.cause;
    bool allowed = store->spent <= RATION - COST;
    /* A trip never waits. A reset that has to wait errs on the safe side. */
    if (trip_cause != store->trip_cause && (allowed || !store->trip_cause)) {
        store->spent += store->trip_cause ? COST : 0;
        update(TRIP_ADDRESS, store->trip_cause = trip_cause);
    } else if (store->save_due && allowed) {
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
                            update_bytes(CROSS_CHECK_ADDRESS, &r->board.check.learnt, sizeof(Learnt));
    }
}
