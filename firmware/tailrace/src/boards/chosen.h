/* The description of the board that this is compiled for. A build for a PC names its own. */
#pragma once

#if defined(DESCRIPTION)
#include DESCRIPTION
#elif defined(__AVR_ATmega328P__)
#include "uno/board.h"
#elif defined(__AVR_ATmega2560__)
#include "mega/board.h"
#else
#error "Tailrace has no description of this board. Choose an Uno, a Nano or a Mega 2560."
#endif
