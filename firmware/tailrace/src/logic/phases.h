/* Phases B and C, on a board that has inputs for them: their readings, and their trips. */
#pragma once

#include "port.h"

#if HAS_PHASES
/* After each sample, with the fine duty that was applied in it. Chooses the input to convert next. */
void phases_begin(Meter *meter, const Board *board, uint16_t fine, bool hurried);
/* Takes in that sample's reading, once the board is `at_leisure`. */
void phases_poll(Registers *registers, const Reading *reading, bool at_leisure);
#else
#define phases_begin(meter, board, fine, hurried) ((void)0)
#define phases_poll(registers, reading, at_leisure) ((void)(at_leisure))
#endif
