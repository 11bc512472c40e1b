/* Joins a neighbouring plant, shares the ballast with it by droop, and parts from it. */
#pragma once

#include "crossing.h"
#include "registers.h"

#if HAS_TIE
/* Call often. It does its work `at_leisure`, if there is any. */
void tie_poll(Registers *registers, const Reading *reading, const HalfCycle *half, Ticks now, bool at_leisure);
/* For a simulation that begins with the tie closed. */
void tie_preset(void);
#else
static inline void tie_poll(Registers *registers, const Reading *reading, const HalfCycle *half, Ticks now, bool at_leisure)
{
    (void)registers, (void)reading, (void)half, (void)now, (void)at_leisure;
}
#endif
