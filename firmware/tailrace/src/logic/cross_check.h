/* Checks the voltage sensor against the zero-crossing detector.
 *
 * The detector's pulse begins at a fixed voltage, whatever the wave's size and shape. So what the
 * sensor reads at that instant is a measure of its gain. The board learns the sound value once
 * consumers are first connected, which a host allows only after checks of its own.
 *
 * Either of the two may be the one that has failed. So a reading is raised to meet the detector,
 * which can only lower the true voltage, and is lowered only once the plant has tripped.
 */
#pragma once

#include "settings.h"

/* As it is stored. `calibration` is that of the settings under which it was learnt. */
typedef struct {
    uint16_t edge; /* In 10 mV, or UNLEARNT. It is written first, so a torn pair does not count. */
    uint16_t calibration;
} Learnt;

#define UNLEARNT 0xFFFFu

typedef struct {
    Learnt learnt;
    float gain; /* The sensor's reading over the detector's. While it learns, the sum of the edges. */
    uint8_t count;
    bool doubted;
} CrossCheck;

bool cross_check_ready(const CrossCheck *check, const Settings *settings);

/* Takes one half-cycle's edge, and corrects its readings. */
void cross_check_update(CrossCheck *check, const Settings *settings, Reading *reading,
                    const Outputs *applied);
