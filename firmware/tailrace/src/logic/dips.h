/* Foresees the overvoltage at the end of a motor's start. controller/oversight/dips.py gives the reasons. */
#pragma once

#include "settings.h"

/* All zero at the start. */
typedef struct {
    float voltage_before, load_before, lowest, most_added, last_added;
    float lasted_s; /* Zero while there is no dip. */
    float wary_s;
} Dip;

/* The voltage and the consumers' load are per unit. */
bool dip_foresees_a_surge(Dip *dip, const Settings *settings, float voltage, float load, float dt_s);
