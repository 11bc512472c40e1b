/* Sends over I2C at 100 kHz. Each poll takes at most one step, so a hung bus delays nothing. */
#include "chip.h"

#if HAS_DISPLAY
#include <util/twi.h>

#define GO (_BV(TWINT) | _BV(TWEN))

static const uint8_t *next;
static uint8_t left, target;
static enum { FAILED, STARTING, SENDING, TAKEN } state;

bool port_i2c_send(uint8_t address, const uint8_t *bytes, uint8_t count)
{
    bool taken = state == TAKEN;
    if (!taken) {
        TWCR = 0; /* This lets go of the bus. */
        /* A device that noise has put out of step holds the data line low, until it has had the rest
         * of its nine clock pulses. It gets one in each call. */
        if (!READ(DISPLAY_DATA_PIN)) {
            MAKE_OUTPUT(DISPLAY_CLOCK_PIN);
            __builtin_avr_delay_cycles(CLOCK_HZ / 200000);
            DIRECTION_REGISTER(DISPLAY_CLOCK_PIN) &= (uint8_t)~MASK(DISPLAY_CLOCK_PIN);
            state = FAILED;
            return false;
        }
    }
    next = bytes;
    left = count;
    target = (uint8_t)(address << 1);
    state = STARTING;
    TWBR = (CLOCK_HZ / 100000 - 16) / 2;
    TWCR = GO | _BV(TWSTA);
    return taken;
}

bool port_i2c_is_busy(void) { return state == STARTING || state == SENDING; }

void port_i2c_poll(void)
{
    if (!port_i2c_is_busy() || !(TWCR & _BV(TWINT))) {
        return;
    }
    uint8_t status = TW_STATUS;
    bool answered = status == TW_MT_SLA_ACK || status == TW_MT_DATA_ACK;
    if (state == STARTING) {
        state = SENDING;
        TWDR = target;
        TWCR = GO;
    } else if (answered && left) {
        left--;
        TWDR = *next++;
        TWCR = GO;
    } else {
        state = answered ? TAKEN : FAILED;
        TWCR = GO | _BV(TWSTO);
    }
}
#endif
