/* Parts of the firmware's logic that no whole board can show, with flat entry points for ctypes. */
#include <string.h>

#include "firing.h"
#include "port.h"
#include "store.h"

uint8_t eeprom[1024];
int writes, writes_left;
static Registers registers;
static Store store;
static Link link;
static Crossing crossing;
static uint16_t bandgap;
static Board *const board = &registers.board;
static const Settings *const settings = &registers.board.settings;

uint16_t port_loop_counts(uint8_t which) { return 0 * which; }

void port_set_valve(uint8_t relays) { (void)relays; }

uint8_t port_eeprom_get(uint16_t address) { return eeprom[address]; }

/* The write during which the power goes leaves an erased byte. */
void port_eeprom_put(uint16_t address, uint8_t value)
{
    if (writes_left >= 0) {
        eeprom[address] = writes_left-- ? value : 0xFF;
        writes++;
    }
}

/* Switches the board on. Returns the CRC of the settings that it finds. */
int power_on(void)
{
    memset(&registers, 0, sizeof registers);
    store = (Store){0};
    board_start(board, false);
    store_restore(&store, &registers, &link, &bandgap);
    crossing_start(&crossing, 0xFFF00000u);
    return settings->crc;
}

void configure(const uint8_t *bytes, int count)
{
    registers_write(&registers, SETTINGS_START, count, bytes);
    if (registers.new_settings) {
        registers.new_settings = false;
        store_begin(&store);
    }
}

/* Until it has nothing more to write, or for as many turns as it could ever need. */
void keep(int trip_cause)
{
    board->trips.cause = trip_cause;
    for (int turns = 300; turns; turns--) {
        store_poll(&store, &registers, &link, &bandgap);
    }
}

/* What a board would find if it were switched on now. */
static const Board *found(void)
{
    static Registers other;
    board_start(&other.board, false);
    store_restore(&(Store){0}, &other, &(Link){0}, &(uint16_t){0});
    return &other.board;
}

int load_trip(void) { return found()->trips.cause; }
int load_held_off(void) { return found()->settings.held_off; }
void renew(void) { store_tick(&store, 0); }

int gates_at(int duty, int half, int phases, int ticks)
{
    Firing firing;
    firing_plan(&firing, (uint16_t[]){duty, duty, duty}, half, phases, 0);
    int i = firing.count - 1;
    while (firing.steps[i].at > ticks) {
        i--;
    }
    return firing.steps[i].gates;
}

/* Returns the period of a new half-cycle, or -1. */
int edge(Ticks now, int level)
{
    crossing_edge(&crossing, settings, now, level);
    return crossing_poll(&crossing, settings, now) ? (int)crossing.half.period : -1;
}

/* One turn of the law alone, from a reading and the two references. It moves `outputs` on. */
float regulate(int counter, const float *values, Outputs *outputs)
{
    Reading r = {.duration_s = values[0], values[1], values[2], values[3], values[4]};
    regulator_update(&board->own, settings, counter, &r, outputs, values[5], values[6]);
    ballast_split(settings, board->own.demand_pu, outputs);
    outputs->field = board->own.field;
    return board->own.demand_pu;
}
