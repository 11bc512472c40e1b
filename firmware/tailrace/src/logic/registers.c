#include "registers.h"

#define NOWHERE 0xFF

static uint8_t place_of(uint8_t address)
{
    if (address >= SETTINGS_START) {
        return address - COMMAND_START - DROPPED_REGISTERS;
    }
    return address < SETTINGS_START - DROPPED_REGISTERS ? address - COMMAND_START : NOWHERE;
}

void registers_start(Registers *r)
{
    r->writable[REG_FIELD - COMMAND_START] = NO_FIELD;
#if HAS_PHASES
    PHASE_WORDS(r, TEMPERATURES)[0] = PHASE_WORDS(r, TEMPERATURES)[1] = NO_SENSOR;
#endif
#if HAS_WATER
    r->water[0] = NO_SENSOR;
    r->water[1] = r->writable[REG_WANTED_OPENING - COMMAND_START] = NO_OPENING;
#endif
}

uint16_t registers_read(const Registers *r, uint8_t address)
{
    if (HAS_PHASES && address >= PHASES_START && address < PHASES_START + PHASES_COUNT) {
        return r->details[ALL_DETAILS_COUNT - PHASES_COUNT + address - PHASES_START];
    }
#if HAS_WATER
    if (address == REG_LEVEL || address == REG_OPENING) {
        return r->water[address - REG_LEVEL];
    }
#endif
#if HAS_TIE
    if (r->board.settings.tie.droop && address >= TIE_START && address < TIE_START + TIE_COUNT) {
        return r->tie[address - TIE_START];
    }
#endif
    if (address == REG_CAPABILITIES) {
        return CAPABILITIES;
    }
    if (address >= COMMAND_START) {
        uint8_t place = place_of(address);
        return place == NOWHERE ? 0 : r->writable[place];
    }
    if (address < SAMPLE_COUNT) {
        return r->board.sample[address];
    }
    return address < DETAILS_START + DETAILS_COUNT ? r->details[address - DETAILS_START] : 0;
}

void registers_write(Registers *r, uint8_t start, uint8_t count, const uint8_t *bytes)
{
    for (uint8_t i = 0; i < count; i++, bytes += 2) {
        uint8_t place = place_of(start + i);
        if (place != NOWHERE) {
            r->writable[place] = word_at(bytes);
        }
    }
    if (start + count > SETTINGS_START) {
        r->new_settings |= board_configure(&r->board, registers_settings(r));
    }
    if (start == COMMAND_START) {
        r->new_command |= board_command(&r->board, r->writable);
    }
}
