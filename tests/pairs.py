"""Two plants on a tie. Tests and benchmarks share these."""

from cmath import rect
from dataclasses import replace
from math import atan, pi
from random import Random
from statistics import fmean

import numpy as np

from simulator.scenarios.paired import Valley
from tests.support import NO_NOISE, plant, scenario

# By this time, a pair that starts joined has found its droop.
SETTLED_S = 14


def tied(preset="valley", scale=1.0, line=0.05 + 0.05j, inertia_s=0.5, **tables):
    """A preset at another size. The line is per unit of that size."""
    base = plant(preset)
    power_w, ballast = scale * base.rating.power_w, base.ballast
    ohms = line * base.rating.phases * base.rating.voltage_v**2 / power_w
    own = {
        "rating": {"power_w": power_w, "inertia_s": inertia_s},
        "generator": {"rating_va": 1.25 * power_w},
        "ballast": {
            "fine_w": scale * ballast.fine_w,
            "stages": [{"power_w": scale * stage.power_w} for stage in ballast.stages],
        },
        "parallel": {"line_r_ohm": ohms.real, "line_x_ohm": ohms.imag},
    }
    return plant(preset, **tables | {name: own[name] | tables.get(name, {}) for name in own})


def drawn(seed, **tables):
    """The first is the smaller. Every fourth pair has one phase, and Tailrace's own field."""
    random = Random(seed)

    def between(low, high):
        return random.choice((low, high, *(random.uniform(low, high) for _ in range(2))))

    line = rect(between(0.02, 0.3), atan(random.uniform(0.5, 4)))
    preset, droop = "pico" if seed % 4 == 3 else "valley", {"droop_pct": between(2, 4)}
    files = []
    for scale in (1, between(1, 3)):
        x = random.uniform(0.12, 0.25)
        machine = {"xd_transient_pu": x, "xq_transient_pu": 1.08 * x}
        own = {"generator": machine, "parallel": droop} | tables
        files.append(tied(preset, scale, line * scale, between(0.3, 2), **own))
    return files


class Run:
    """The plants' inertias are 15 % off their files, and their clocks 0.05 % apart."""

    def __init__(self, files, loads_pct=(60, 30), joined=True, hosts=(True, True), seed=0):
        closes = [] if joined else [{"at_s": 9999, "tie": "join"}]
        script = scenario(10_000, *closes, load_pct=loads_pct[0], beside_load_pct=loads_pct[1])
        self.true = [
            replace(file.model, rating=file.rating.model_copy(update={"inertia_s": h * factor}))
            for file, factor in zip(files, (0.85, 1.15)[:: 1 if seed % 2 else -1], strict=True)
            for h in [file.rating.inertia_s]
        ]
        self.valley = Valley(files, script, seed, self.true)
        self.sides, self.bus = self.valley.sides, self.valley.pair.bus
        self.plants = [side.rig.plant for side in self.sides]
        self.traces = [[], []]
        for side, trace, host in zip(self.sides, self.traces, hosts, strict=True):
            side.rig.observer, side.trial.playback.host_on = trace.append, host
        self.fault(1, clock_pct=100.05)

    def run(self, duration_s, until=lambda: False):
        """The half-cycles of this stretch, of each plant."""
        first, end_s = len(self.traces[0]), self.plants[0].time_s + duration_s
        while self.plants[0].time_s < end_s and not until():
            self.valley.cross()
        return [trace[first:] for trace in self.traces]

    def load(self, side, load_pct):
        consumers = self.plants[side].consumers
        self.plants[side].at(0, lambda: setattr(consumers, "demand_pu", load_pct / 100))

    def fault(self, side, **faults):
        self.plants[side].faults = self.plants[side].faults.model_copy(update=faults)

    def host(self, side, on):
        self.sides[side].trial.playback.host_on = on

    def join(self):
        """The neighbour energises the line. Returns the time from the order to the closing."""
        self.run(2.5)
        self.sides[1].order("energise")
        self.run(1.5)
        self.sides[0].order("join")
        trace = self.run(95, lambda: self.bus.is_joined or self.alarm(0))[0]
        return len(trace) * trace[-1].duration_s

    def alarm(self, side):
        tie = self.sides[side].loop.controller.memory.oversight.tie
        return (alarm := tie and tie.alarm()) and alarm.values["case"]

    def shares(self, duration_s=2):
        """Of each plant's rating, in its ballast."""
        traces = self.run(duration_s)
        return [
            fmean(truth.ballast_w for truth in trace) / each.model.rating.power_w
            for trace, each in zip(traces, self.plants, strict=True)
        ]

    @property
    def trips(self):
        return [code for side in self.sides for code in side.trial.trips]

    @property
    def alarms(self):
        return {code for side in self.sides for code in side.trial.alarms}


def mode_of(signal, step_s):
    """The decay rate and the frequency of its strongest oscillation, by a matrix pencil."""
    signal = np.array(signal)
    hankel = np.lib.stride_tricks.sliding_window_view(signal, len(signal) // 2)
    _, sizes, rows = np.linalg.svd(hankel, full_matrices=False)
    rows = rows[: min(sum(sizes > 1e-6 * sizes[0]), 14)]
    poles = np.linalg.eigvals(rows[:, 1:] @ np.linalg.pinv(rows[:, :-1])).astype(complex)
    shapes = poles ** np.arange(len(signal))[:, None]
    energies = np.linalg.norm(shapes * np.linalg.lstsq(shapes, signal, rcond=None)[0], axis=0)
    rate = np.log(poles[np.argmax(energies * (poles.imag > 0.02))]) / step_s
    return -rate.real, rate.imag / 2 / pi


def swing(files, control, kick_pu=0.005, loads_pct=(50, 50)):
    """Its rate of decay and its frequency, after a kick to the rotors.

    `control` is "hosts", "boards" or "fixed". Each settles with hosts, and so on the same stages.
    """
    slips = []
    for kick in (0, kick_pu):
        pair = Run(files, loads_pct)
        pair.run(SETTLED_S - 2)
        for side in (0, 1):
            pair.host(side, control != "boards")
        pair.run(2)
        for side in pair.sides * (control == "fixed"):
            side.loop.controller.orders = side.loop.controller.orders._replace(manual=True)
        energies = [model.rating.inertia_s * model.rating.power_w for model in pair.true]
        for each, share in zip(pair.plants, (energies[1], -energies[0]), strict=True):
            each.set.state = (each.set.speed + kick * share / sum(energies), *each.set.state[1:])
        pairs = list(zip(*pair.run(1.1), strict=True))[:100]
        slips.append(np.array([own.frequency_hz - far.frequency_hz for own, far in pairs]))
    slip, step_s = (slips[1] - slips[0]) / (50 * kick_pu), pairs[0][0].duration_s
    # For one mode, the integral of the slip's square is a quarter of its time constant.
    return 0.25 / (step_s * (0.5 + sum(slip**2))), mode_of(slip[3:], step_s)[1]


def quiet(seed):
    return drawn(seed, sensors=NO_NOISE)


def peak_beyond_droop_pct(trace, before_hz, after_hz):
    low, high = sorted((before_hz, after_hz))
    return max(max(low - t.frequency_hz, t.frequency_hz - high) for t in trace) / low * 100


def _unprobed(file):
    tables = file.model_dump(exclude_unset=True)
    return type(file)(**tables | {"ballast": tables["ballast"] | {"probe_s": 0}})


def step_peaks_pct(files, side, hosts):
    """For a step from 75 to 25 % and back: joined, and then with that set alone.

    Joined, it counts from the range that the droop's closed form gives the two loads, and lasts
    while the ballasts even out. The probes of idle stages are off, as they come with no step too.
    """
    files = [_unprobed(file) for file in files]
    pair, peaks = Run(files, (75, 75), hosts=[hosts] * 2), []
    before_hz = fmean(truth.frequency_hz for truth in pair.run(SETTLED_S)[side][-100:])
    freed = closed_form(files, (25, 75) if side == 0 else (75, 25)) - closed_form(files, (75, 75))
    drooped_hz = before_hz * (1 + files[side].tie.droop * freed)
    for load_pct in (25, 75):
        pair.load(side, load_pct)
        peaks.append(peak_beyond_droop_pct(pair.run(25)[side], before_hz, drooped_hz))
    alone, lone_peaks = Run(files, (75, 75), False, [hosts] * 2), []
    alone.run(4)
    for load_pct in (25, 75):
        before_hz = alone.plants[side].frequency_hz
        alone.load(side, load_pct)
        lone_peaks.append(peak_beyond_droop_pct(alone.run(3)[side], before_hz, before_hz))
    return max(peaks), max(lone_peaks)


def closed_form(files, loads_pct):
    """Each ballast's share of its rating, with no losses: all that is spare, over both ratings."""
    powers = [file.rating.power_w for file in files]
    return sum(w * (1 - pct / 100) for w, pct in zip(powers, loads_pct, strict=True)) / sum(powers)


def _tripped(pair):
    pair.fault(1, cooling_pct=0)
    pair.plants[1].heatsink_c = 110


def _dry(pair):
    pair.plants[1].flow_pu = 0.0


def _pole_slip(pair):
    pair.bus.ends[0].rotor += 0.9 * pi


def _welded(pair):
    pair.fault(1, tie_contactor="welded")
    _tripped(pair)


# What ends the tie, and the plants that must then have all their circuits.
PARTINGS = {
    "an order": (lambda pair: pair.sides[0].order("part"), (0, 1)),
    "a short on the line": (lambda pair: pair.fault(0, tie_short=True), (0, 1)),
    "a pole slip": (_pole_slip, (0, 1)),
    "the neighbour's water stops": (_dry, (0,)),
    "the neighbour trips": (_tripped, (0,)),
    "it trips with its contactor welded": (_welded, (0,)),
}


def parted(files, how, hosts=True, loads_pct=(80, 30), seed=0):
    """Returns what went wrong."""
    pair, (happen, served) = Run(files, loads_pct, seed=seed), PARTINGS[how]
    pair.run(8)
    happen(pair)
    pair.run(0.3 * (how == "an order"))
    for side in (0, 1):
        pair.host(side, hosts)
    traces = [[], []]

    def has_settled():
        ends = [trace[-1] for trace in pair.traces]
        whole = all(ends[i].circuits == 2 ** len(files[i].circuits) - 1 for i in served)
        return whole and not pair.bus.is_joined

    for stretch in (
        pair.run(65, lambda: not pair.bus.is_joined),
        pair.run(6),
        pair.run(60, has_settled),
    ):
        traces = [trace + more for trace, more in zip(traces, stretch, strict=True)]
    harm_s = max(
        sum(
            t.duration_s
            for t in trace
            if t.circuits and (t.voltage_v > 276 or abs(t.frequency_hz - 50) > 7.5)
        )
        for trace in traces
    )
    wrong = {
        "still joined": pair.bus.is_joined,
        "closed again": pair.bus.closings,
        "dark": not has_settled(),
        f"tripped on {pair.trips}": any(pair.sides[side].trial.trips for side in served),
        f"harm for {harm_s:.2f} s": harm_s > 0.5,
    }
    return [name for name, found in wrong.items() if found]
