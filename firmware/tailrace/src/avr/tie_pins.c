/* The tie's pins, and a second timer that captures the edges of the line's phase A. */
#include "chip.h"

#if HAS_TIE
#define TIMER(name, suffix) JOIN(name, TIE_TIMER, suffix)
#define INPUTS (FAR_A | FAR_B | OWN_A | OWN_B | CONTACT)
/* A positive half-wave is at least this long. Shorter ones are chatter. */
#define SHORTEST MICROSECONDS(4000)

static volatile Ticks peak;
static volatile uint8_t inputs_at_end;
static volatile bool has_peak;

/* Each input is pulled up, and is low while its optocoupler or contact conducts. */
static uint8_t inputs(void) { return (uint8_t)~(INPUT_REGISTER(TIE_INPUTS_PIN) >> BIT(TIE_INPUTS_PIN)) & INPUTS; }

uint8_t port_tie_inputs(void)
{
    if (!TIMER(TIMSK, )) {
        OUTPUT_REGISTER(TIE_INPUTS_PIN) |= INPUTS << BIT(TIE_INPUTS_PIN);
        MAKE_OUTPUT(TIE_COIL_PIN);
        TIMER(TCCR, A) = 0;
        TIMER(TCCR, B) = _BV(ICNC1) | _BV(CS11);
        TIMER(TIMSK, ) = _BV(ICIE1);
        adc_add_tie();
        return 0; /* The pull-ups have yet to act. */
    }
    return inputs();
}

bool port_take_far_peak(Ticks *time, uint8_t *at_end)
{
    bool had;
    ATOMIC_BLOCK(ATOMIC_RESTORESTATE) { *time = peak, *at_end = inputs_at_end, had = has_peak, has_peak = false; }
    return had;
}

void port_set_tie(bool coil)
{
    if (coil) {
        SET_HIGH(TIE_COIL_PIN);
    } else {
        SET_LOW(TIE_COIL_PIN);
    }
}

/* An optocoupler starts late and stops early by the same time, which leaves the middle true. */
ISR(TIMER(TIMER, _CAPT_vect))
{
    static Ticks began;
    uint16_t age = TIMER(TCNT, ) - TIMER(ICR, );
    Ticks time = port_now() - age;
    uint8_t now = inputs();
    if (now & FAR_A) {
        began = time;
    } else if (since(time, began) > SHORTEST && since(time, began) < 4 * SHORTEST) {
        peak = began + (time - began) / 2;
        inputs_at_end = now;
        has_peak = true;
    }
    TIMER(TCCR, B) = _BV(ICNC1) | _BV(CS11) | (now & FAR_A ? _BV(ICES1) : 0);
    TIMER(TIFR, ) = _BV(ICF1);
}
#endif
