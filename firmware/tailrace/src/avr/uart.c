/* The UART, with RS-485 direction control. */
#include <util/parity.h>

#include "chip.h"

#define EIGHT_BITS (_BV(UCSZ01) | _BV(UCSZ00))
#define EVEN _BV(UPM01)
#define ODD (EVEN | _BV(UPM00))

/* Every UART has its registers in this order. */
typedef volatile struct {
    uint8_t status, control, format, unused;
    uint16_t divisor;
    uint8_t data;
} Uart;

#define FIRST ((Uart *)&UCSR0A)
#if HAS_SECOND_UART
/* It serves whichever was last spoken to, and keeps to that one while it makes sense. */
#define SECOND ((Uart *)&UCSR1A)
static Uart *volatile serving = FIRST;
static volatile bool kept;
#define UART serving
#else
#define UART FIRST
#endif

static volatile uint8_t ring[RECEIVE_BYTES], received, taken;
static volatile uint8_t after_silence; /* The count of the first byte after the last silence. */
static volatile bool silence_noted;
static volatile uint16_t heard_at;
static volatile uint8_t parity; /* The UPM bits that the host seems to use. */
static uint16_t silence;
static bool in_request;
static uint8_t queued; /* How much of the link's output the interrupt knows of. */
static const uint8_t *volatile cursor;
static volatile uint8_t unsent;

static inline void set_up(Uart *uart, uint8_t divisor)
{
    uart->status = _BV(U2X0);
    uart->format = EIGHT_BITS;
    uart->divisor = divisor - 1u;
    ATOMIC_BLOCK(ATOMIC_RESTORESTATE)
    {
        uart->control |= _BV(RXEN0) | _BV(TXEN0) | _BV(RXCIE0) | _BV(TXCIE0);
    }
}

void port_set_baud(uint8_t baud_index)
{
    /* 115200, 250000, 57600, 38400, 19200 and 9600 baud. An Uno's USB bridge makes 57600 as
     * 58824, which is also within 2.1 % of a true 57600. */
    static const __flash uint8_t divisors[LINK_BAUDS] = {17, 8, 34, 52, 104, 208};
    /* Modbus ends a frame with 3.5 characters of silence, and at least 1.75 ms. */
    uint16_t characters = 35u * divisors[baud_index];
    ATOMIC_BLOCK(ATOMIC_RESTORESTATE)
    {
        silence = characters > MICROSECONDS(1750) ? characters : MICROSECONDS(1750);
    }
    MAKE_OUTPUT(DRIVER_ENABLE_PIN);
    PULL_UP(RECEIVE_PIN); /* An RS-485 receiver lets go of this pin while the board sends. */
    set_up(FIRST, divisors[baud_index]);
#if HAS_SECOND_UART
    PULL_UP(SECOND_RECEIVE_PIN);
    set_up(SECOND, divisors[baud_index]);
#endif
}

static void receive(Link *link, Registers *registers)
{
    while (taken != received) {
        if (silence_noted && taken == after_silence) {
            silence_noted = false;
            link_silence(link, registers);
        }
        uint8_t byte = ring[taken % RECEIVE_BYTES];
        link_byte(link, registers, byte);
        if (!byte && parity == EVEN && link->length) {
            link_noise(link); /* All that is heard of a much slower host. */
        }
        taken++;
        in_request = link->length;
    }
    bool silent = false;
    if (in_request) {
        ATOMIC_BLOCK(ATOMIC_FORCEON)
        {
            silent = taken == received && (uint16_t)(CLOCK_COUNT - heard_at) >= silence;
        }
    }
    if (silent) {
        in_request = false;
        link_silence(link, registers);
    }
}

void port_serve(Link *link, Registers *registers)
{
    if (queued == link->out_length && !unsent) {
        queued = link->out_length = 0;
    }
#if HAS_SECOND_UART
    kept = link_is_trusted(link) || link->out_length;
#endif
    receive(link, registers);
    link_poll(link, registers);
    if (link->out_length > queued) {
        ATOMIC_BLOCK(ATOMIC_FORCEON)
        {
            cursor = link_output(link) + queued - unsent;
            unsent += link->out_length - queued;
            queued = link->out_length;
            if (link->half_duplex) {
                SET_HIGH(DRIVER_ENABLE_PIN);
                UART->format = EIGHT_BITS | parity;
            }
            UART->control |= _BV(UDRIE0);
        }
    }
}

static inline __attribute__((always_inline)) void on_byte(void)
{
    uint8_t no_stop = UART->status & _BV(FE0), byte = UART->data, count = received;
    uint16_t now = CLOCK_COUNT;
    if ((uint16_t)(now - heard_at) >= silence) {
        after_silence = count;
        silence_noted = true;
    }
    /* It listens with no parity, so a parity bit of zero shows as a missing stop bit. A request may
     * have no such bit, so a parity stands until a byte proves it wrong. */
    if (no_stop || parity) {
        uint8_t with_zero_bit = parity_even_bit(byte) ? ODD : EVEN;
        parity = no_stop ? with_zero_bit : parity == with_zero_bit ? 0 : parity;
    }
    heard_at = now;
    if ((uint8_t)(count - taken) < RECEIVE_BYTES) {
        ring[count % RECEIVE_BYTES] = byte;
        received = count + 1;
    }
}

static inline __attribute__((always_inline)) void on_room(void)
{
    UART->data = *cursor++;
    if (!--unsent) {
        UART->status = _BV(U2X0) | _BV(TXC0); /* Forget an earlier byte's end, if this one came late. */
        UART->control &= (uint8_t)~_BV(UDRIE0);
    }
}

/* The bus is let go only when the last stop bit has left. */
static inline __attribute__((always_inline)) void on_sent(void)
{
    if (!unsent) {
        SET_LOW(DRIVER_ENABLE_PIN);
        UART->format = EIGHT_BITS;
    }
}

ISR(JOIN(UART_VECTORS, _UDRE_vect, )) { on_room(); }
ISR(JOIN(UART_VECTORS, _TX_vect, )) { on_sent(); }

#if HAS_SECOND_UART
static inline __attribute__((always_inline)) void on_byte_at(Uart *uart)
{
    if (uart == serving || !(kept || unsent)) {
        serving = uart;
        on_byte();
    } else {
        (void)uart->data;
    }
}

ISR(USART0_RX_vect) { on_byte_at(FIRST); }
ISR(USART1_RX_vect) { on_byte_at(SECOND); }
ISR(USART1_UDRE_vect) { on_room(); }
ISR(USART1_TX_vect) { on_sent(); }
#else
ISR(JOIN(UART_VECTORS, _RX_vect, )) { on_byte(); }
#endif
