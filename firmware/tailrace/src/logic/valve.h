/* Brings the flow valve to its place, at the pace that the pipe allows. */
#pragma once

#include "settings.h"

enum { OPEN_RELAY = 1, CLOSE_RELAY = 2 };

/* All zero at the start. */
typedef struct {
    float opening; /* As reckoned. With no position to read, it runs a little past each end. */
    float still_s, stepped;
    float began;   /* The position that was read as this move began. */
    int8_t direction;
    bool reversed; /* It moved the wrong way, so it is left alone until a reset or a stop. */
} Valve;

/* Returns the relays to drive: a motor's, or a bit for each jet. `read` may be UNKNOWN. */
uint8_t valve_update(Valve *valve, const WaterSettings *settings, float wanted, float read, float dt_s);
