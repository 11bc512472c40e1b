/* The Arduino Uno and Nano. The firmware, its Makefile and the emulator all read this description,
 * so it holds nothing but plain definitions. docs/installer/circuits.md has the wiring. */
#pragma once

#define CHIP "atmega328p"
#define PROGRAMMER "arduino"
#define CLOCK_HZ 16000000
#define FLASH_BYTES 32768
#define BOOT_BYTES 1024 /* For the emulator. Debian's build of Optiboot is just over 512. */
#define EEPROM_BYTES 1024

/* Each pin is a port and a bit. */
#define DRIVER_ENABLE_PIN D, 2 /* D2, for RS-485. */
#define FIELD_PIN D, 3         /* D3, output B of the field's timer. */
#define GATE_A_PIN D, 4        /* D4. B and C have the next two bits, D5 and D6. */
#define CHOPPER_PIN D, 5       /* D5 on a DC set, output B of the chopper's timer. */
#define SHIFT_LATCH_PIN D, 7   /* D7 */
#define DETECTOR_PIN B, 0      /* D8, the capture input of the clock's timer. */
#define WATER_PIN B, 1         /* D9, low to trip. */
#define BENCH_PULSES_PIN B, 2  /* D10, output B of the clock's timer. Outside bench mode, the lamp. */
#define SHIFT_DATA_PIN B, 3    /* D11 */
#define BENCH_STRAP_PIN B, 4   /* D12, to ground. Outside bench mode, the button. */
#define SHIFT_CLOCK_PIN B, 5   /* D13 */
#define RECEIVE_PIN D, 0       /* D0 */
#define HEATSINK_PIN C, 5      /* A5 */

/* The ADC's inputs. A0 to A4 are the voltage, the consumers' three currents and the ballast's. */
#define HEATSINK_INPUT 5
#define BANDGAP_INPUT 14
#define GROUND_INPUT 15

#define CLOCK_TIMER 1
#define CHOPPER_TIMER 0
#define FIELD_TIMER 2
#define UART_VECTORS USART /* How the names of the first UART's interrupts begin. */
#define RECEIVE_BYTES 64   /* That may wait to be read. It is a power of two. */

/* The capabilities, each with files of its own in src/logic. An Uno's flash is full. */
#define HAS_SECOND_BLOCK 0
#define HAS_DISPLAY 0
#define HAS_PHASES 0
#define HAS_DIPS 0
#define HAS_WATER 0
#define HAS_SOLAR 0
#define HAS_TIE 0
/* To save RAM, it drops writes to this many unused registers, just under the settings. */
#ifndef DROPPED_REGISTERS
#define DROPPED_REGISTERS 22
#endif

/* What the chip needs for its work, in microseconds. */
#define REFLEX_US 1250   /* For the reflex, before the outputs are latched. */
#define STAGE_MASK_US 4  /* More for each combination of the switched stages. */
#define BALANCE_US 450   /* More to balance the phases. */
#define LONGEST_JOB_US 1300
#define CONVERSION_US 50 /* For one conversion of the ADC. */
/* Above this frequency, there is time only for the samples and, once a cycle, the regulator. */
#define FULL_SERVICE_HZ 85
