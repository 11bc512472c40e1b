/* The Arduino Mega 2560. boards/uno/board.h says what each definition means. */
#pragma once

#define CHIP "atmega2560"
#define PROGRAMMER "wiring"
#define CLOCK_HZ 16000000
#define FLASH_BYTES 262144
#define BOOT_BYTES 8192
#define EEPROM_BYTES 4096

#define CHOPPER_PIN G, 5       /* D4 */
#define BENCH_PULSES_PIN H, 4  /* D7, and the lamp. */
#define FIELD_PIN H, 6         /* D9 */
#define GATE_A_PIN A, 0        /* D22. B and C are D23 and D24. */
#define SHIFT_LATCH_PIN A, 3   /* D25 */
#define SHIFT_DATA_PIN A, 4    /* D26 */
#define SHIFT_CLOCK_PIN A, 5   /* D27 */
#define WATER_PIN A, 6         /* D28 */
#define DRIVER_ENABLE_PIN A, 7 /* D29 */
#define BENCH_STRAP_PIN C, 7   /* D30, and the button. */
#define DETECTOR_PIN L, 0      /* D49 */
#define RECEIVE_PIN E, 0       /* D0 */
#define HEATSINK_PIN F, 5      /* A5 */

#define HEATSINK_INPUT 5
#define BANDGAP_INPUT 30
#define GROUND_INPUT 31

#define CLOCK_TIMER 4
#define CHOPPER_TIMER 0
#define FIELD_TIMER 2
#define UART_VECTORS USART0
#define RECEIVE_BYTES 128

#define HAS_SECOND_BLOCK 1
#define HAS_DIPS 1
#define HAS_SOLAR 1
#define DROPPED_REGISTERS 0
/* The chopper does not share gate B's pin. */
#define HAS_CHOPPER_PIN 1
/* RS-485 has UART 1, on D18 and D19. Polls on the first would hold the board in its bootloader. */
#define HAS_SECOND_UART 1
#define SECOND_RECEIVE_PIN D, 2
#define HAS_DISPLAY 1
#define DISPLAY_DATA_PIN D, 1  /* D20 */
#define DISPLAY_CLOCK_PIN D, 0 /* D21 */
/* A6 to A9 are the voltages of B and C and their ballast currents. A10 and A11 are temperatures. */
#define HAS_PHASES 1
#define FIRST_VISITED_INPUT 6
#define BEARING_INPUT 10
#define BEARING_PIN K, 2
#define WINDING_PIN K, 3
/* A12 and A13 are the level and the valve's position. */
#define HAS_WATER 1
#define VALVE_PIN C, 0 /* D37 opens, and D36 closes. Or D37 down to D34 are the jets. */
/* D48 down to D45 are the line's phases A and B, and then this set's. D44 is the auxiliary contact.
 * A14 and A15 are the line's voltage and the tie's power. */
#define HAS_TIE 1
#define TIE_INPUTS_PIN L, 1
#define TIE_COIL_PIN L, 6 /* D43 */
#define TIE_TIMER 5

#define REFLEX_US 1350
#define STAGE_MASK_US 4
#define BALANCE_US 450
#define LONGEST_JOB_US 1300
#define CONVERSION_US 50
#define FULL_SERVICE_HZ 85
