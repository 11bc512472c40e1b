"""`python -m circuits.draw` redraws docs/installer/circuits. Tags of the same name are joined."""

from pathlib import Path

import schemdraw

from circuits import inputs, lines, machines, outputs, tie, water

FOLDER = Path(__file__).parents[1] / "docs/installer/circuits"
DRAWINGS = (
    inputs.voltage,
    inputs.current,
    inputs.detector,
    inputs.button,
    outputs.gate,
    outputs.thyristors,
    outputs.field,
    outputs.registers,
    outputs.stage,
    outputs.contactor,
    outputs.battery,
    outputs.dc_stage,
    outputs.trip,
    outputs.actuator,
    machines.c2c,
    machines.split_phase,
    machines.chopper,
    water.level,
    water.valve,
    water.jet,
    tie.tie,
    tie.phase,
    lines.rs485,
    lines.surge,
)


def drawings():
    """Each file's name and its SVG."""
    for draw in DRAWINGS:
        with schemdraw.Drawing(canvas="svg", show=False) as drawing:
            drawing.config(fontsize=12, lw=1.5, bgcolor="white", margin=0.5)
            draw()
        yield f"{draw.__name__}.svg", drawing.get_imagedata("svg")


if __name__ == "__main__":
    for file_name, svg in drawings():
        (FOLDER / file_name).write_bytes(svg)
