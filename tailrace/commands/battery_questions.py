"""What `init --ask` asks about a battery's cells. A wrong answer ruins them, so none is guessed."""

from dataclasses import replace

from firmware_bridge.battery import CHEMISTRIES, refusal_of
from firmware_bridge.errors import InputError
from studies.sizing.owner import Known
from tailrace.commands.answers import ask, choice, meant, number, say

# Other lithium packs of these voltages have other counts of cells, and are refused by those.
TYPES = {"flooded": "wet", "agm": "", "gel": "", "lifepo4": "lifepo lfp phosphate lithium"}
NOT_WRITTEN = "Nothing was written."


def with_chemistry(known: Known) -> Known:
    kind = _type()
    return replace(known, battery_type=kind, cells=_cells(known) if kind == "lifepo4" else None)


def _type() -> str | None:
    while answer := ask(f"Which type of battery is it ({', '.join(TYPES)})", None, optional=True):
        if refusal := refusal_of(answer):
            raise InputError(f"{refusal}. {NOT_WRITTEN}")
        if found := meant(answer, TYPES):
            return found
        say(f"Type one of {', '.join(TYPES)}, or don't know.")
    if choice("Is it lead-acid, with no BMS", {"yes": "y", "no": "n"}, "yes", True) != "yes":
        raise InputError(f"lead-acid levels would harm other cells. Read its label. {NOT_WRITTEN}")
    return None


def _cells(known: Known) -> int:
    cell_v = CHEMISTRIES["lifepo4"].nominal_v
    counts = [n for n in range(1, 20) if 0.99 < n * cell_v / known.voltage_v < 1.07]
    labels = ", and ".join(f"{n * cell_v:.1f} V means {n}" for n in counts)
    question = f"How many LiFePO4 cells has it in series? On its label, {labels}"
    while (count := number(question, {"": 1, "s": 1, "cells": 1}, (1, 400))) not in counts:
        if count is None:
            raise InputError(
                f"the levels follow from the count of cells. Read its label. {NOT_WRITTEN}"
            )
        say(f"That is no LiFePO4 bank of {known.voltage_v:g} V. Tailrace charges no other lithium.")
    return int(count or 0)
