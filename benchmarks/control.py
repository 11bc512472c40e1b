"""Tailrace against two rivals, on the averaged model."""

from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
from scipy.optimize import minimize

from benchmarks.rivals import PlainPi, Stepped, Unguarded, plain_gains
from benchmarks.support import plant, table
from controller.controller import Controller
from controller.realtime.loop import Loop
from firmware_bridge.address import Address
from simulator.scenarios.scenario import Scenario
from simulator.scenarios.setups import virtual
from simulator.scenarios.trial import Trial
from studies.linear import stability
from tests.steps import plain_device

LINKS = {
    "serial 115200": Address("serial"),
    "Modbus 9600": Address("modbus-rtu", baud=9600),
}
PRESETS = ("village", "pico")


def rejection(file, address, build, guard=False):
    """The figures, stage switchings and delay of 90 % to 0. The board helps only with `guard`."""
    script = {"duration_s": 11, "events": [{"at_s": 1, "load_pct": 0}]}
    scenario = Scenario.model_validate(script | {"start": {"load_pct": 90}})
    setup, masks = virtual(file, scenario.start, 0, address), []
    settings = replace(setup.settings, overspeed_pu=6, underspeed_pu=0, overvoltage_pu=6)
    controller = build(setup.plant)
    if not guard:
        plain_device(setup)
    loop = Loop(setup.connect(), controller, settings, setup.clock, setup.pause)
    trial = Trial(
        file, setup.plant, (scenario, []), lambda _: masks.append(setup.board.board.outputs.stages)
    )
    setup.board.observer = trial.observe
    while not trial.judge.finished:
        loop.cycle()
    switchings = sum((a ^ b).bit_count() for a, b in pairwise(masks))
    return trial.verdict().frequency, switchings, controller.memory.delay.delay


def best_pi(file, address, delay: int) -> tuple[float, float]:
    """The least peak, and a little of ∫|Δf|, with margins of 45° and 9 dB."""
    blind = file.model_copy(
        update={"control": file.control.model_copy(update={"feed_forward": False})}
    )
    vars(blind).pop("design", None)
    ours = file.design.regulation.gains(delay)

    def shortfall(kp: float, ki: float) -> float:
        found = stability.margins(blind, delay, plain_gains(ours, kp, ki))
        return max(1 - found.phase_deg / 45, 1 - found.gain_db / 9, 0)

    return optimised(
        file, address, PlainPi, (ours.proportional / 3, ours.integral_per_s / 9), shortfall
    )


def optimised(file, address, kind, start, shortfall=lambda kp, ki: 0) -> tuple[float, float]:
    def cost(logs) -> float:
        kp, ki = map(float, np.exp(logs))
        if missing := shortfall(kp, ki):
            return 1000 * (1 + missing)
        figures = rejection(file, address, lambda _: kind(file.design, kp, ki))[0]
        return figures.peak_deviation_pct + 0.2 * figures.error_integral_pct_s

    simplex = np.log(start) + np.array([[0, 0], [-0.7, 0], [0, -1]])
    options = {"initial_simplex": simplex, "maxfev": 60, "xatol": 0.02, "fatol": 0.01}
    kp, ki = map(float, np.exp(minimize(cost, simplex[0], method="Nelder-Mead", options=options).x))
    assert not shortfall(kp, ki)
    return kp, ki


def compare(preset: str, link: str) -> list[tuple]:
    file, address = plant(preset), LINKS[link]
    design, run = file.design, partial(rejection, file, address)
    alone = run(lambda _: Unguarded(design))
    pi = best_pi(file, address, alone[2])
    slow = design.regulation.gains(alone[2] + 5)
    stepped = optimised(file, address, Stepped, (slow.proportional, slow.integral_per_s))
    results = {
        "Tailrace": run(lambda _: Controller(design), guard=True),
        "Tailrace, host alone": alone,
        "Best PI": run(lambda _: PlainPi(design, *pi)),
        "Stepped": run(lambda _: Stepped(design, *stepped)),
    }
    rows = []
    for name, (figures, switchings, _) in results.items():
        recovery = "never" if figures.recovery_s is None else f"{figures.recovery_s:.2f}"
        peak, area = figures.peak_deviation_pct, figures.error_integral_pct_s
        rows.append((link, name, f"{peak:.2f}", recovery, f"{area:.2f}", switchings))
    return rows


def main() -> None:
    for preset in PRESETS:
        header = ("Link", "Controller", "Peak, %", "Recovery, s", "∫\\|Δf\\|, %·s", "Switchings")
        table(
            f"Rejection on {preset}",
            header,
            [row for link in LINKS for row in compare(preset, link)],
        )


if __name__ == "__main__":
    main()
