/* The second block of settings, which follows a first block of version 4.
 *
 * It has its version, its length, its fields, and a CRC that also covers the first block's CRC.
 * New fields go at the end. A board ignores those that it does not know, and takes those that are
 * missing as zero.
 */
#pragma once

#include "settings.h"

/* Its length, or zero if these settings have none that this board can take. */
static inline uint8_t second_block_count(const uint16_t *words)
{
    const uint16_t *block = words + SETTINGS_COUNT;
    if (!HAS_SECOND_BLOCK || words[0] != SECOND_BLOCK_FROM || block[0] != SECOND_BLOCK_VERSION) {
        return 0;
    }
    return block[1] > 2 && block[1] <= SECOND_BLOCK_ROOM ? (uint8_t)block[1] : 0;
}

static inline uint16_t second_field(const uint16_t *words, uint8_t at)
{
    return at < SETTINGS_COUNT + second_block_count(words) - 1 ? words[at] : 0;
}

static inline void second_block_unpack(Settings *s, const uint16_t *words)
{
    if (second_block_count(words)) {
        s->held_off = (uint8_t)second_field(words, AT_HELD_OFF);
    }
}
