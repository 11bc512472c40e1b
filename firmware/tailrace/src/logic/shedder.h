/* Which circuits the board keeps on when it has no host.
 * After a collapse it drops them all, and finds the faulty one as they return. */
#pragma once

#include "settings.h"

enum { SUPPLY_FAIR, SUPPLY_AMPLE, SUPPLY_LOW, SUPPLY_COLLAPSED, SUPPLY_SURGING };

/* All zero at the start. */
typedef struct {
    uint8_t untried, barred, newest; /* Dropped by a collapse, faulty or too large, and just connected. */
    uint8_t supply, idle_waits;
    uint16_t moving_ms, lasted_ms;
    float first_level;
} Shedder;

/* Returns the circuits to keep on. `level` rises as the plant recovers. */
uint8_t shedder_update(Shedder *shedder, const Settings *settings, uint8_t circuits, uint8_t supply,
                       float level, uint8_t dt_ms);
