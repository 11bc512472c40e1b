#include "supply.h"

#define NOMINAL 11000u
#define LOWEST 9000u
#define HIGHEST 13000u
#define FULL_SCALE (16 * 1024UL)

uint16_t supply_measure(Registers *r, uint16_t *learnt, uint16_t counts)
{
    uint16_t given = r->board.settings.bandgap;
    if (counts && *learnt == BANDGAP_TO_LEARN && r->board.current.outputs.circuits) {
        *learnt = (uint16_t)(counts * 50000UL / FULL_SCALE);
    }
    /* A value torn by a power cut is no better than the nominal one. */
    DETAIL(r, BANDGAP) = given ? given : *learnt >= LOWEST && *learnt <= HIGHEST ? *learnt : NOMINAL;
    bool known = counts && (given || *learnt != BANDGAP_TO_LEARN);
    uint32_t supply = known ? DETAIL(r, BANDGAP) * FULL_SCALE / 10 / counts : 5000;
    return DETAIL(r, SUPPLY) = supply < 3500 ? 3500 : supply > 6500 ? 6500 : (uint16_t)supply;
}
