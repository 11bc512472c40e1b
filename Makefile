PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
INSTALLED_DEV := .venv/.installed-dev

.PHONY: run test test-firmware quick lint install firmware flash layout logic words bench endurance validation

run: $(INSTALLED)
	$(BIN)/tailrace run $(ARGS)

install: $(INSTALLED)

firmware:
	$(MAKE) -C firmware

flash:
	$(MAKE) -C firmware flash

layout: $(INSTALLED)
	$(BIN)/python firmware/generate.py > firmware/tailrace/src/logic/layout.h

logic: $(INSTALLED_DEV) layout
	$(BIN)/python -m simulator.boards.virtual.build

words: $(INSTALLED)
	$(BIN)/python -m api.words.extract

test: $(INSTALLED_DEV)
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 3 --dist worksteal -m 'not emulated' $(ARGS)

test-firmware: $(INSTALLED_DEV)
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist worksteal -m emulated $(ARGS)

quick: $(INSTALLED_DEV)
	$(BIN)/pytest -q -m quick $(ARGS)

bench: $(INSTALLED_DEV) firmware
	$(MAKE) firmware BOARD=mega
	$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[bench]'
	set -e; for name in alternators family ballast mega owners circuits feeders water solar parallel sensors control robustness tuning realtime andes_comparison andes_swing history; do \
		OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.$$name; done

endurance: $(INSTALLED_DEV)
	$(BIN)/python -m benchmarks.crashes
	$(BIN)/python -m benchmarks.week

validation: $(INSTALLED_DEV)
	$(BIN)/python -m benchmarks.validation

lint: $(INSTALLED_DEV)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	set -e; for chip in 328P 2560; do cppcheck --quiet --error-exitcode=1 --enable=warning,style,performance,portability \
		--platform=avr8 --std=c11 --inline-suppr -D__AVR__ -D__AVR_ATmega$${chip}__ '-DISR(vector)=void isr(void)' \
		'-DATOMIC_BLOCK(kind)=' firmware/tailrace/src; done

$(BIN)/pip:
	$(PYTHON) -m venv .venv

$(INSTALLED): pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt -e .
	touch $@

$(INSTALLED_DEV): $(INSTALLED)
	$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[dev]'
	touch $@
