/* The 5 V supply is the ADC's reference, so the board measures it against the chip's bandgap.
 *
 * The bandgap is steady, but anywhere from 1.0 to 1.2 V. Calibration takes that up. A board that
 * was calibrated under settings of version 1 was calibrated on its supply alone. So it takes the
 * supply of its first run as 5 V, which leaves its readings where they were.
 */
#pragma once

#include "registers.h"

/* In place of a bandgap that the board has learnt. */
#define BANDGAP_NOMINAL 0xFFFFu
#define BANDGAP_TO_LEARN 0

/* Measures the supply in millivolts, and tells it in the details. `counts` is in sixteenths, and
 * `bandgap` is the one that the board has learnt, in 0.1 mV. */
uint16_t supply_measure(Registers *registers, uint16_t *bandgap, uint16_t counts);
