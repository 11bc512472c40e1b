/* The board's own regulator. The law is the host's: controller/law gives the reasons.
 *
 * It follows the outputs in force, whoever sets them, so it can take over at any sample.
 */
#pragma once

#include "ballast.h"
#include "reflex.h"

typedef struct {
    float demand_pu, error_pu;
    uint16_t field;
    uint8_t shifts[2];   /* Of the last two crossings, up to FULL_SHIFT_DUTY. */
    uint8_t undisturbed; /* The samples since the last disturbance. */
    bool running;
    float value, consumer, available_pu, last_load, mean_v_squared, aimed_v_squared, swing_speed;
    float field_integral, noise;
    float asked_pu; /* The demand before its limits and the reflex. */
    float share;    /* Of the ballast, as a start eases it off. */
    Reflex reflex;
#if HAS_TIE
    float leads[LEAD_SAMPLES];
    uint8_t newest;
#endif
} Regulator;

/* Starts with all ballast on. */
void regulator_start(Regulator *regulator, const Settings *settings);

/* After new settings. It keeps what it has learnt of the turbine. */
void regulator_configure(Regulator *regulator, const Settings *settings);

/* Shortly before a crossing, with the means of the half-cycle so far. */
void regulator_preview(Regulator *regulator, const Settings *settings, const Early *early);

void regulator_update(Regulator *regulator, const Settings *settings, uint16_t counter,
                      const Reading *reading, const Outputs *applied, float speed_setpoint_pu,
                      float voltage_setpoint_pu);
