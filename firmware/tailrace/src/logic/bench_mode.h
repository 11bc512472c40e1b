/* Bench mode: the PC simulates the plant, and sends its volts and watts as numbers. */
#pragma once

#include "port.h"

/* These put the PC's numbers in place of the readings. Outside bench mode they do nothing. */
void bench_read(const Registers *registers, Reading *reading);
void bench_preview(const Registers *registers, Early *early);

/* Tells the PC of the outputs, and paces the crossings by its answer. */
void bench_serve(Link *link, Registers *registers);
