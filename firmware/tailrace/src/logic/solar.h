/* Holds a solar inverter back with no host. controller/law/curtailing.py gives the reasons. */
#pragma once

#include "regulator.h"

/* Returns the speed to hold, which is at least the `setpoint`. `lift` is what it remembers. */
float solar_speed(float *lift, const Settings *settings, const Regulator *own, float setpoint, float dt_s);
