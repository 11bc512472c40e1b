"""Joins the controller's own regulators to the linearised plant."""

from collections.abc import Sequence
from dataclasses import replace

from controller.kinds.design import Design
from controller.law.excitation import FieldRegulator
from controller.law.gains import FASTEST_DELAY, Gains
from controller.law.observer import Observer
from controller.law.per_unit import PerUnit
from controller.law.regulator import Regulator
from plant_file.tables import PlantFile
from simulator.scenarios.scenario import Start
from simulator.scenarios.setups import build_plant
from studies.linear.loop import Law, LinearLoop, Margins, Seen, linearise

LOADS_PCT = (10, 50, 80)
# The voltage's reference follows the speed downwards only, which in a swing counts for half.
SAG_SHARE = 0.5


def law(design: Design, gains: Gains) -> Law:
    on_voltage, field_gains = design.regulates_voltage, design.regulation.field_gains(FASTEST_DELAY)

    def per_unit(seen: Seen) -> PerUnit:
        return PerUnit(
            dt_s=design.half_cycle_s,
            speed=seen.speed,
            voltage=seen.voltage,
            consumer=seen.consumer if design.control.feed_forward else 0.0,
            ballast=seen.ballast,
            fine_duty=0.0,
            field_duty=seen.field,
        )

    def start(seen: Seen) -> Sequence[float]:
        load = (per_unit(seen).consumer + seen.ballast) * seen.voltage**2
        return 1.0, load, load, seen.voltage**2, 0.0, seen.field

    def step(state: Sequence[float], seen: Seen) -> tuple[Sequence[float], float, float]:
        observer, now = Observer(state[0], state[1], state[2]), per_unit(seen)
        regulator = Regulator(
            True, mean_v_squared=state[3], swing_speed=state[4], observer=observer
        )
        regulator.consumer = now.consumer
        ballast = regulator.update(gains, now, now.voltage if on_voltage else now.speed, 1)
        excitation, field = FieldRegulator(state[5]), state[5]
        if field_gains:
            field = excitation.update(field_gains, now, 1 + SAG_SHARE * (now.speed - 1), 0.0)
        assert excitation.integral is not None
        memory = (observer.value, observer.available, observer.last_load, regulator.mean_v_squared)
        return (*memory, regulator.swing_speed, excitation.integral), ballast, field

    names = (
        "observer",
        "ballast integral",
        "measurement",
        "mean voltage",
        "voltage swing",
        "AVR integral",
    )
    return Law(names, start, step, on_voltage)


def linear_loop(
    file: PlantFile, load_pct: float, delay: int = FASTEST_DELAY, gains: Gains | None = None
) -> LinearLoop:
    rule = law(file.design, gains or file.design.regulation.gains(delay))
    return linearise(build_plant(file, Start(load_pct=load_pct)), rule, delay)


def margins(file: PlantFile, delay: int = FASTEST_DELAY, gains: Gains | None = None) -> Margins:
    """The least over light, half and heavy resistive load."""
    each = [linear_loop(file, load_pct, delay, gains).margins() for load_pct in LOADS_PCT]
    return Margins(min(m.gain_db for m in each), min(m.phase_deg for m in each))


def mending_scale(file: PlantFile) -> float | None:
    """A `gain_scale` that makes low margins sound, if a near one does."""
    for factor in (0.7, 0.5, 0.3, 1.5, 2):
        scale = float(f"{factor * file.control.gain_scale:.2g}")
        control = file.control.model_copy(update={"gain_scale": scale})
        gains = replace(file.design, control=control).regulation.gains(FASTEST_DELAY)
        if 0.05 <= scale <= 10 and margins(file, gains=gains).are_sound:
            return scale
    return None
