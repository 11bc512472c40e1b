/* The 4 to 20 mA inputs. */
#pragma once

#include "port.h"

/* A sensor's loop has failed outside these currents, in shares of its span. */
#define LEAST_SHARE ((3.6f - 4) / 16)
#define MOST_SHARE ((21.0f - 4) / 16)

static inline float loop_share(uint8_t which, const Reading *reading)
{
    float milliamps = (port_loop_counts(which) + 0.5f) * reading->supply_mv * (1.0f / 1024 / LOOP_OHMS);
    float share = (milliamps - 4) * (1.0f / 16);
    return share < LEAST_SHARE || share > MOST_SHARE ? UNKNOWN : share;
}
