/* Moves fine ballast from the phases with the most consumers to those with the fewest. */
#pragma once

#include "registers.h"

/* Each phase's duty, with `fine` as their mean. */
void balance_duties(const Registers *registers, uint16_t fine, uint16_t duties[3]);

/* The ballast's sensor is on phase A, whose duty may differ from the mean. */
void balance_correct(const Registers *registers, Reading *reading, uint16_t fine);
