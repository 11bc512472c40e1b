/* The forebay's level and the flow valve. Flows and openings run from 0 to 1. */
#pragma once

#include "registers.h"

#if HAS_WATER
/* Call often. It does its work `at_leisure`, if there is any. */
void water_poll(Registers *registers, const Reading *reading, bool at_leisure);
/* For a simulation that begins in the middle of a run. */
void water_preset(const Settings *settings, float opening);
#else
static inline void water_poll(Registers *registers, const Reading *reading, bool at_leisure)
{
    (void)registers, (void)reading, (void)at_leisure;
}
#endif
