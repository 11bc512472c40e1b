"""Tailrace against two rivals, on the averaged model."""

from functools import partial

import numpy as np
from scipy.optimize import minimize

from benchmarks.rivals import PlainPi, Stepped
from benchmarks.support import plant, table
from firmware_bridge.address import Address
from simulator.scenarios.closed_loop import closed_loop
from simulator.scenarios.scenario import Scenario
from simulator.scenarios.setups import virtual
from simulator.scenarios.trial import Trial
from studies.linear import stability
from tests.steps import plain_device

# Each with its delay in half-cycles, on a device with no reflex.
LINKS = {
    "serial 115200": (Address("serial"), 2),
    "Modbus 9600": (Address("modbus-rtu", baud=9600), 16),
}
PRESETS = ("village", "pico")


WIDE = {"warn": 99, "trip": 100}
UNGUARDED = {
    "protection": dict.fromkeys(
        ("over_frequency", "under_frequency", "over_voltage", "under_voltage"), WIDE
    ),
    "shedding": {"fast_pct": 50, "slow_pct": 50},
}


def rejection(file, address, law=None, guard=False):
    """The figures of 90 % to 0. The board helps only with `guard`."""
    script = {"duration_s": 11, "start": {"load_pct": 90}, "events": [{"at_s": 1, "load_pct": 0}]}
    scenario = Scenario.model_validate(script)
    setup = virtual(file, scenario.start, 0, address)
    if not guard:
        plain_device(setup)
    trial = Trial(file, setup.plant, (scenario, []))
    closed_loop(file, setup, trial, law)
    return trial.verdict().frequency


def best_pi(file, address, delay: int) -> tuple[float, float]:
    """The least peak, and a little of ∫|Δf|, with margins of 45° and 9 dB."""
    blind = file.model_copy(
        update={"control": file.control.model_copy(update={"feed_forward": False})}
    )
    vars(blind).pop("design", None)
    ours = file.design.regulation.gains(delay)

    def shortfall(kp: float, ki: float) -> float:
        plain = dict.fromkeys(("storage_s", "filter_s", "compensation", "low_duty_threshold"), 0)
        found = stability.margins(blind, delay, ours._replace(gain=kp, tracking_s=kp / ki, **plain))
        return max(1 - found.phase_deg / 45, 1 - found.gain_db / 9, 0)

    return optimised(
        file, address, PlainPi, (ours.proportional / 3, ours.integral_per_s / 9), shortfall
    )


def optimised(file, address, kind, start, shortfall=lambda kp, ki: 0) -> tuple[float, float]:
    def cost(logs) -> float:
        kp, ki = map(float, np.exp(logs))
        if missing := shortfall(kp, ki):
            return 1000 * (1 + missing)
        figures = rejection(file, address, kind(file, kp, ki))
        return figures.peak_deviation_pct + 0.2 * figures.error_integral_pct_s

    simplex = np.log(start) + np.array([[0, 0], [-0.7, 0], [0, -1]])
    options = {"initial_simplex": simplex, "maxfev": 60, "xatol": 0.02, "fatol": 0.01}
    kp, ki = map(float, np.exp(minimize(cost, simplex[0], method="Nelder-Mead", options=options).x))
    assert not shortfall(kp, ki)
    return kp, ki


def compare(preset: str, link: str) -> list[tuple]:
    file, (address, delay) = plant(preset, **UNGUARDED), LINKS[link]
    run, slow = partial(rejection, file, address), file.design.regulation.gains(delay + 5)
    stepped = optimised(file, address, Stepped, (slow.proportional, slow.integral_per_s))
    results = {
        "Tailrace": run(guard=True),
        "Tailrace, host alone": run(),
        "Best PI": run(PlainPi(file, *best_pi(file, address, delay))),
        "Stepped": run(Stepped(file, *stepped)),
    }
    rows = []
    for name, figures in results.items():
        recovery = "never" if figures.recovery_s is None else f"{figures.recovery_s:.2f}"
        peak, area = figures.peak_deviation_pct, figures.error_integral_pct_s
        rows.append((link, name, f"{peak:.2f}", recovery, f"{area:.2f}"))
    return rows


def main() -> None:
    for preset in PRESETS:
        header = ("Link", "Controller", "Peak, %", "Recovery, s", "∫\\|Δf\\|, %·s")
        table(
            f"Rejection on {preset}",
            header,
            [row for link in LINKS for row in compare(preset, link)],
        )


if __name__ == "__main__":
    main()
