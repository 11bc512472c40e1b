#include "button.h"

/* The button has moved once its wire has been steady for this many samples. */
#define STEADY_SAMPLES 8
/* It starts the plant as it is let go, after a time between these. So one that is stuck never does. */
#define HOLD_MS 2600
#define STUCK_MS 15000
/* In samples. A blink is one beat on and one off. */
#define BEAT 32
#define PAUSE_BEATS 6
#define STUCK (2 * STUCK_MS)

static bool is_held_long_enough(const Button *b) { return b->held >= 2 * HOLD_MS && b->held < STUCK; }

uint16_t button_update(Button *b, uint8_t seen, uint8_t half_ms, bool tripped)
{
    KEEP_AS_POINTER(b);
    b->unsteady = seen == (b->down ? SEEN_UP : SEEN_DOWN) ? b->unsteady + 1 : 0;
    b->held += b->held < STUCK ? half_ms : 0;
    if (b->unsteady < STEADY_SAMPLES) {
        return 0;
    }
    b->unsteady = 0;
    if ((b->down = !b->down)) {
        b->held = tripped ? 0 : STUCK; /* A press that stops the plant never starts it again. */
        return STATUS_STOP_PRESSED;
    }
    return is_held_long_enough(b) ? STATUS_START_PRESSED : 0;
}

bool lamp_is_on(Button *b, uint8_t counter, uint8_t blinks, bool has_host)
{
    KEEP_AS_POINTER(b);
    uint8_t beats = 2 * blinks;
    if (counter % BEAT == 0 && ++b->beat >= (uint8_t)(beats + PAUSE_BEATS)) {
        b->beat = 0;
    }
    if (!blinks) {
        return has_host || b->beat;
    }
    /* A steady light says that the button has been held for long enough. */
    return b->down ? is_held_long_enough(b) : b->beat < beats && b->beat % 2;
}
