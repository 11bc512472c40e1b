/* The register map, which both protocols read and write. */
#pragma once

#include "board.h"

#define BENCH_OUTPUTS_COUNT 5
#define BENCH_PLANT_COUNT 6
#define REGISTER_COUNT (SETTINGS_START + SETTINGS_ROOM)
/* On the serial line, the registers of phases B and C follow the other details. */
#define ALL_DETAILS_COUNT (DETAILS_COUNT + HAS_PHASES * PHASES_COUNT)
#define DETAIL(registers, name) ((registers)->details[REG_##name - DETAILS_START])
#define PHASE_WORDS(registers, name) (&(registers)->details[DETAILS_COUNT + REG_##name - PHASES_START])
#define CAPABILITIES \
    (OF_FIRMWARE_3 | CAN_KEEPS_STOP | HAS_SECOND_BLOCK * CAN_SECOND_BLOCK | HAS_WATER * CAN_WATER | HAS_TIE * CAN_TIE)

typedef struct {
    Board board;
    uint16_t details[ALL_DETAILS_COUNT];
    uint16_t writable[REGISTER_COUNT - COMMAND_START - DROPPED_REGISTERS], bench_plant[BENCH_PLANT_COUNT];
#if HAS_WATER
    uint16_t water[WATER_COUNT];
#endif
#if HAS_TIE
    uint16_t tie[TIE_COUNT];
#endif
    bool new_command, new_settings, new_bench_plant; /* Set here, and cleared by the caller. */
} Registers;

static inline uint16_t *registers_settings(Registers *registers)
{
    return registers->writable + (SETTINGS_START - COMMAND_START - DROPPED_REGISTERS);
}

static inline uint16_t word_at(const uint8_t *bytes) { return (uint16_t)bytes[0] << 8 | bytes[1]; }
static inline int32_t wide_at(const uint16_t *words) { return (int32_t)((uint32_t)words[0] << 16 | words[1]); }

void registers_start(Registers *registers);
uint16_t registers_read(const Registers *registers, uint8_t address);

/* The range must be writable. `bytes` holds each register's high byte first. */
void registers_write(Registers *registers, uint8_t start, uint8_t count, const uint8_t *bytes);
