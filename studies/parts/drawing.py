"""A plant's whole power circuit, as a single-line diagram. No text in it is the user's."""

from itertools import pairwise

import schemdraw
import schemdraw.elements as e

from firmware_bridge.nameplate import watts
from plant_file.tables import PlantFile
from studies.parts.safety import PLANT_LEAKAGE_MA
from studies.parts.sizes import Sizes
from studies.parts.wires import heaters, trip_chain

Point = tuple[float, float]
# The busbar, the two bars behind the sensors, and the return, from the left. Then a row's height.
BUS, BAR, BACK, ROW = 0.0, 3.0, 16.0, 2.0
CONTACT = 2.3  # The least width of one in the trip chain.


def power_circuit(file: PlantFile, sizes: Sizes) -> str:
    """As SVG."""
    with schemdraw.Drawing(canvas="svg", show=False) as drawing:
        drawing.config(fontsize=11, lw=1.3, bgcolor="white", margin=0.5)
        y = _generator(file, sizes)
        y = _ballast(file, sizes, y)
        y = _feeders(file, sizes, y)
        _trip_chain(file, y - 1)
    return str(drawing.get_imagedata("svg").decode())


def _wire(*points: Point) -> None:
    for start, end in pairwise(points):
        e.Line().endpoints(start, end)


def _part(kind: type[e.Element2Term], left: float, right: float, y: float, text: str) -> None:
    kind().endpoints((left, y), (right, y)).label(text)


def _note(text: str, point: Point, align: str = "left") -> None:
    e.Label().right().at(point).label(text, halign=align)  # type: ignore[arg-type]


def _arrester(point: Point) -> None:
    end = (point[0], point[1] - 1.1)
    e.Dot().at(point)
    e.ResistorVarIEC().scale(0.6).endpoints(point, end)  # type: ignore[no-untyped-call]
    e.Ground(lead=False).right().scale(0.6).at(end)


def _generator(file: PlantFile, sizes: Sizes) -> float:
    """From the right to the busbar. Each function returns the height of the next row."""
    rating, ac = file.rating, bool(file.rating.frequency_hz)
    lines = {1: "one phase", 2: "L1 and L2", 3: "three phases"}[sizes.lives] if ac else "the plus"
    back = "L2" if rating.is_split else "Neutral" if ac else "Minus"
    across = rating.across if ac else "DC"
    _note(
        f"Each line stands for {lines}. {rating.voltage_v:g} V {across}. "
        "The ground symbol is earth.",
        (BUS, 2.4),
    )
    _part(e.SourceSin if ac else e.SourceV, BACK, 11, 0, "")
    _note(f"G1, {watts(rating.power_w)}", (13.5, 0.9), "center")
    _part(e.Breaker, 6, 11, 0, f"Q1, {sizes.generator_a:g} A, in all poles")
    _part(e.Fuse, BUS, 6, 0, f"F1, {sizes.generator_a:g} A")
    _note(back, (BACK + 0.2, -ROW - 0.6))
    if rating.is_split:
        _wire((13.5, -0.5), (13.5, -1.1), (BACK + 2, -1.1), (BACK + 2, 0))
    if ac:
        _wire(*[(BACK, 0), (BACK + 2, 0)][rating.is_split :])
        _part(e.Inductor2, BACK + 2, BACK + 4.5, 0, f"T3, {PLANT_LEAKAGE_MA} mA")
        e.Ground().right().at((BACK + 4.5, 0))
    y = -ROW
    if file.generator.kind == "induction":
        e.Dot().at((11, 0))
        _wire((11, 0), (11, y))
        _part(e.Capacitor, 11, BACK, y, "C1, C-2C" if rating.phases == 1 else "C1")
    if not ac:
        _part(e.ResistorIEC, BUS, 6, y, "Precharge, with its bypass")
        _part(e.Capacitor, 6, BACK, y, "+  C1, with its bleeder  −")
        e.Dot().at((BUS, y))
    if file.battery:
        y -= ROW
        _part(e.Fuse, BUS, 6, y, f"F2, {sizes.main_a:g} A")
        _part(e.Battery, 6, BACK, y, f"+  B1, {file.battery.capacity_ah:g} Ah  −")
        e.Dot().at((BUS, y))
    for row in range(1, round(-y / ROW) + 1):
        if not ac or file.generator.kind == "induction":
            e.Dot().at((BACK, -row * ROW))
    _wire((BUS, -1), (BUS - 1.2, -1))
    e.Dot().at((BUS, -1))
    _arrester((BUS - 1.2, -1))
    _wire((BUS, 0), (BUS, y - ROW))
    _wire((BACK, 0), (BACK, y - ROW))
    return y - ROW


def _ballast(file: PlantFile, sizes: Sizes, top: float) -> float:
    ac, y = bool(file.rating.frequency_hz), top
    phases = file.rating.phases
    each = f"{phases} × " * (phases > 1)
    _part(e.Inductor2, BUS, BAR, top, "T2" + ", then\nthe cut-out" * bool(file.battery))
    e.Dot().at((BUS, top))
    for row, (number, power_w, switch) in enumerate(heaters(file, sizes)):
        y = top - row * ROW
        kind = "relay" if number else "chopper"
        if ac and not number:
            kind = "triac" if sizes.fits_a_triac else "thyristors"
        parts = [
            (
                e.Switch if number or not ac else e.Diac,
                f"V1{number}, {kind}, {switch.rating_a:g} A",
            ),
            (e.ResistorIEC, f"E1{number}, {each}{watts(power_w / phases)}"),
        ]
        _part(e.Fuse, BAR, 7, y, f"F1{number}, {switch.fuse_a:g} A")
        for left, (symbol, text) in zip((7, 11.5), parts[:: 1 if ac else -1], strict=True):
            _part(symbol, left, left + 4.5, y, text)
        e.Dot().at((BAR, y))
        e.Dot().at((BACK, y))
    _wire((BAR, top), (BAR, y))
    _wire((BUS, top), (BUS, y - ROW))
    _wire((BACK, top), (BACK, y))
    if not file.rating.is_split:
        _wire((BACK, y), (BACK, y - 0.9))
        _note("To each feeder,\nthrough its breaker", (BACK + 0.2, y - 0.9))
    return y - ROW


def _feeders(file: PlantFile, sizes: Sizes, top: float) -> float:
    _part(e.Inductor2, BUS, BAR, top, "T1")
    y = top
    for row in range(len(file.circuits)):
        y, tag = top - row * ROW, f"2{row + 1}"
        leakage = ", RCD" * bool(file.rating.frequency_hz)
        _part(e.Breaker, BAR, 7, y, f"Q{tag}, {sizes.feeder_a:g} A{leakage}")
        _part(e.Switch, 7, 11.5, y, f"K{tag}, {sizes.contactor_a:g} A")
        _wire((11.5, y), (14.5, y))
        _arrester((12.5, y))
        e.Dot(open=True).at((14.5, y)).label(f"X{tag}, circuit {row + 1}", "right")
        e.Dot().at((BAR, y))
    _wire((BAR, top), (BAR, y))
    return y - ROW


def _trip_chain(file: PlantFile, y: float) -> None:
    contacts = trip_chain(file)
    end = max(BACK, BUS + CONTACT * (len(contacts) + 1))
    width = (end - BUS) / (len(contacts) + 1)
    e.Dot(open=True).at((BUS, y)).label("12 V", "left")
    for index, name in enumerate(contacts):
        ends = ((BUS + index * width, y), (BUS + (index + 1) * width, y))
        e.Switch(nc=True).endpoints(*ends).label("\n".join(name.rsplit(" ", 1)), fontsize=10)
    _part(e.Inductor2, end - width, end, y, "Trip coil")
    e.Dot(open=True).at((end, y)).label("The board's\nMOSFET", "right")
    _note("The trip chain. The water is on only while every contact is closed.", (BUS, y - 0.9))
