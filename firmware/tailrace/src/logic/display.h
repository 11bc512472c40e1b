/* A character display of 20 by 4, with an HD44780 controller behind a PCF8574 on I2C.
 *
 * It is sent one byte in each half-cycle, which outlasts every wait that the controller asks for.
 */
#pragma once

#include "port.h"

#if HAS_DISPLAY
/* Keeps the bus moving. It starts each sample's byte once the board is `at_leisure`. */
void display_poll(const Board *board, bool at_leisure);
#else
#define display_poll(board, at_leisure) ((void)(at_leisure))
#endif
