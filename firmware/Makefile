# Builds the sketch with Debian's gcc-avr and avr-libc, and flashes it with avrdude.
PORT ?= /dev/ttyACM0
UPLOAD_BAUD ?= 115200
BOARD ?= uno
BUILD ?= build$(if $(filter-out uno,$(BOARD)),/$(BOARD))

described = $(shell sed -n 's/^.define $(1) "*\([^" ]*\).*/\1/p' tailrace/src/boards/$(BOARD)/board.h)
ifeq ($(wildcard tailrace/src/boards/$(BOARD)/board.h),)
$(error There is no board "$(BOARD)". Write BOARD=uno, which is also for a Nano, or BOARD=mega)
endif
CHIP := $(call described,CHIP)

SOURCES := $(wildcard tailrace/src/*/*.c)
HEADERS := $(wildcard tailrace/src/*/*.h tailrace/src/*/*/*.h)
# Shared prologues save the Uno's flash, and cost time. A strict use of the X register saves more.
FLAGS := -mmcu=$(CHIP) -std=gnu11 -Os -flto -mrelax $(if $(filter uno,$(BOARD)),-mcall-prologues -mstrict-X) \
	-Wall -Wextra -Wshadow -Wdouble-promotion -Werror -Wl,--gc-sections

.PHONY: all flash
all: $(BUILD)/tailrace.hex

$(BUILD)/tailrace.elf: tailrace/tailrace.ino $(SOURCES) $(HEADERS) Makefile
	mkdir -p $(BUILD)
	avr-gcc $(FLAGS) -o $@ -x c $< -x none $(SOURCES) -lm
	avr-size $@

$(BUILD)/tailrace.hex: $(BUILD)/tailrace.elf
	avr-objcopy -O ihex -R .eeprom $< $@

flash: $(BUILD)/tailrace.hex
	avrdude -p $(CHIP) -c $(call described,PROGRAMMER) -P $(PORT) -b $(UPLOAD_BAUD) -D -U flash:w:$<:i
