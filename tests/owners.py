"""Plausible answers to `init --ask`, and what comes of them."""

import io
import tomllib
from contextlib import redirect_stderr
from random import Random
from unittest.mock import patch

from plant_file.tables import PlantFile
from studies.sizing.owner import drafted
from tailrace.commands.from_answers import from_answers
from tailrace.commands.interview import Interview


def answers(seed):
    random = Random(seed)
    pick, kind = random.choice, ("alternator", "motor", "battery")[seed % 3]
    low, high = {"alternator": (2.6, 5), "motor": (2.5, 4.2), "battery": (2, 3.5)}[kind]
    power_w, head_m = 10 ** random.uniform(low, high), random.uniform(3, 120)
    water = pick(([f"{head_m:.1f}", f"{power_w / 5.4 / head_m + 0.1:.2f}"], [f"{power_w:.0f} W"]))
    circuits = str(random.randint(1, 4))
    if kind == "battery":
        volts = pick((12, 24, 48))
        capacity_ah = round(power_w * random.uniform(4, 60) / volts)
        return [
            kind,
            str(volts),
            str(capacity_ah),
            *water,
            circuits,
            pick(("flooded", "AGM", "gel", "?")),
        ]
    phases, hertz = pick((1, 3)) if power_w < 15_000 else 3, pick((50, 60))
    split = "120/240" if kind == "alternator" else "240"
    volts = pick(("230", "220", split) if phases == 1 else ("400/230", "380 V", "415"))
    kva = power_w / 1000 * random.uniform(1, 2.5) * (1.7 if kind == "motor" else 1)
    size = pick((f"{kva:.2f}", f"{kva / 1.3:.2f} kW", "don't know"))
    lines = [kind, str(phases), volts, str(hertz), size, str(hertz * pick((20, 30, 60))), *water]
    if kind == "alternator":
        rotor = pick(("brushes", "brushless", "magnets", "don't know"))
        lines += ["no" if rotor == "magnets" else pick(("yes", "yes", "no", "?")), circuits, rotor]
    else:
        lines.append(circuits)
    drive = pick(("direct", "belt", "coupling", "don't know"))
    if random.random() < 0.7:
        return [*lines, drive, pick(("no", "don't know"))]
    size = (power_w / 1000) ** 0.2
    return [*lines, drive, "yes", f"{9 * size**3:.1f}", f"{25 * size:.0f}", "yes"]


def typed(lines, function):
    """What it returns for these answers, and what it says."""
    said = io.StringIO()
    with patch("sys.stdin", io.StringIO("".join(f"{x}\n" for x in lines))), redirect_stderr(said):
        return function(), said.getvalue()


def drafted_from(lines):
    """With no simulation."""
    return drafted(typed(lines, Interview().known)[0])


def written(lines):
    """The file, and the scenarios that it is said to miss, each with the reason."""
    text, summary = typed(lines, from_answers)[0]
    missed = {name.split()[1]: why for name, why in summary if name.startswith("Misses")}
    return PlantFile.model_validate(tomllib.loads(text)), missed
