/* All that the logic asks of the hardware. src/avr gives it on a board, and the simulator on a PC. */
#pragma once

#include "crossing.h"
#include "link.h"
#include "meter.h"

/* The system. */

/* Starts the watchdog and the clock. Returns whether the bench's strap is fitted. */
bool port_start(void);
/* Starts the ADC and the interrupts. */
void port_run(void);
void port_feed_watchdog(void);
/* Returns within one round of the ADC. */
void port_sleep(void);

/* Time, and the zero-crossing detector. */

Ticks port_now(void);
/* The oldest edge not yet taken, if there is one whose chatter has ended by `now`. */
bool port_take_edge(Ticks now, Ticks *time, bool *level);

/* The analogue inputs, which are converted round and round. */

/* The oldest round not yet dropped, or null. */
const Round *port_oldest_round(void);
void port_drop_round(void);
uint8_t port_waiting_rounds(void);
uint16_t port_heatsink_counts(void);
/* The internal reference against the supply, in sixteenths of a count. Zero until it is read. */
uint16_t port_bandgap_counts(void);

/* The outputs. The port latches the newest plan just before each crossing, and fires it. */

/* Takes the pins over in the safe state. With `bench`, the water is never turned on. */
void port_take_outputs(const Decision *safe, bool bench);
void port_configure(const Settings *settings);
/* What to do from the next crossing on. */
void port_plan(const Decision *decision, const uint16_t duties[3], const Settings *settings,
               const HalfCycle *half);
/* Aligns the outputs with a crossing. Gives what was applied before it, and what has been since. */
void port_align(const HalfCycle *half, Outputs *applied, Decision *latched);
/* True once for each latching, with what it applies. */
bool port_take_latched(Outputs *outputs);

/* The button and the lamp. In bench mode their pins have other uses. */

bool port_button_is_down(void);
void port_set_lamp(bool on);

#if HAS_PHASES
/* Has the round's extra conversion go to one of the inputs that share it. */
void port_visit(uint8_t visited);
/* Of the bearing for 0, and of the winding for 1. */
uint16_t port_temperature_counts(uint8_t which);
#endif

#if HAS_WATER
/* Across the burden of a 4 to 20 mA loop. */
enum { LOOP_LEVEL, LOOP_POSITION, LOOP_FAR_VOLTAGE, LOOP_TIE_POWER };
uint16_t port_loop_counts(uint8_t which);
void port_set_valve(uint8_t relays);
#endif

#if HAS_TIE
/* Each of the first four is high while that phase is positive. */
enum { FAR_A = 1, FAR_B = 2, OWN_A = 4, OWN_B = 8, CONTACT = 16 };
/* Only a plant with a tie calls these. The first call sets the hardware up. */
uint8_t port_tie_inputs(void);
/* True once after each positive half-wave of the line: with its middle, and the inputs at its end. */
bool port_take_far_peak(Ticks *time, uint8_t *inputs);
void port_set_tie(bool coil);
#endif

#if HAS_DISPLAY
/* Starts to send these bytes over I2C, and drops what is left of the last. Returns whether those
 * had all been taken. Neither function waits. */
bool port_i2c_send(uint8_t address, const uint8_t *bytes, uint8_t count);
void port_i2c_poll(void);
bool port_i2c_is_busy(void);
#endif

/* The line to the host. */

void port_set_baud(uint8_t baud_index);
/* Passes what has arrived to the link, and sends what that has to say. */
void port_serve(Link *link, Registers *registers);

/* The EEPROM. A write is started only when the last has finished. */

bool port_eeprom_is_ready(void);
uint8_t port_eeprom_get(uint16_t address);
void port_eeprom_put(uint16_t address, uint8_t value);

/* In bench mode: the length of the half-cycle in progress, and of those after it. */
void port_set_bench_half(uint16_t half);
