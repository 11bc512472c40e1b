"""Steps of 90 % at instants spread over a half-cycle. Tests and benchmarks share these."""

from typing import NamedTuple

from controller.controller import Controller
from controller.realtime.loop import Loop
from firmware_bridge.address import Address
from simulator.plant.faults import Faults
from simulator.scenarios import setups
from simulator.scenarios.closed_loop import closed_loop
from simulator.scenarios.scenario import Start
from simulator.scenarios.steps import answer_to, step_at_each_instant
from simulator.scenarios.trial import Trial
from tests.support import plant, scenario

SERIAL = Address("serial")


class Answer(NamedTuple):
    """The worst of each, in per cent of the rotor's speed, and in seconds to stay within 0.5 %."""

    rejection_pct: float
    acceptance_pct: float
    recovery_s: float
    alarms: dict[str, str]

    @property
    def peak_pct(self):
        return max(self.rejection_pct, self.acceptance_pct)


def set_up(file, start, flash=None, address=SERIAL, true=None, seed=0):
    """On waveforms if there is firmware, and otherwise on the averaged model."""
    model = true and true.model
    if flash:
        return setups.emulated(file, start, seed, address, flash, model)
    return setups.virtual(file, start, seed, address, model)


def played(file, script, prepare=None, **options):
    """The trial, and every half-cycle."""
    script, trace = script.on(file, waveforms=bool(options.get("flash"))), []
    setup = set_up(file, script[0].start, **options)
    trial = Trial(file, setup.plant, script, lambda truth: trace.append(truth._replace(waves=None)))
    if prepare:
        prepare(setup, trial)
    closed_loop(file, setup, trial)
    return trial, trace


def stepped(file, instants=10, gap_s=1.5, host_dead=False, prepare=None, **options):
    """A rejection and an acceptance at each instant. The host may die with the first."""
    script, times_s = scenario(gap_s * (2 * instants + 0.5), load_pct=90), []

    def schedule(setup, trial):
        nonlocal times_s
        host = "off" if host_dead else None
        times_s = step_at_each_instant(trial, file.design.half_cycle_s, instants, gap_s, host)
        if prepare:
            prepare(setup)

    trial, trace = played(file, script, schedule, **options)
    return Answer(*answer_to(times_s, trace, file.rating.frequency_hz), trial.alarms)


def usb_bridge(setup):
    setup.board.latency_s = 0.004


def plain_device(setup, shaft_speed=False):
    """Makes the virtual board a device that does only what the register map demands."""
    rig = setup.board
    rig.board.io.plain = True
    if shaft_speed:
        rig.plant.set.load_angle = lambda load: 0.0
        rig.plant._crossings = tuple((hertz, 0.0) for hertz, _ in rig.plant._crossings)


def started(flash, preset, faults=None, host_s=3.5, load_pct=45, power_factor=1, **tables):
    """A host has run the plant and ended, which leaves the board regulating."""
    file, start = plant(preset, **tables), Start(load_pct=load_pct, power_factor=power_factor)
    setup, trace = set_up(file, start, flash), []
    setup.plant.faults, setup.board.observer = Faults(**faults or {}), trace.append
    loop = Loop(setup.connect(), Controller(file.design), setup.settings, setup.clock, setup.pause)
    while setup.clock() < host_s:
        loop.cycle()
    setup.pause(0.5)
    return setup, trace
