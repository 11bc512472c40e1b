"""A village that wants more than the stream gives. Tests and benchmarks share these."""

from collections import Counter
from functools import partial
from itertools import combinations, groupby
from random import Random
from typing import NamedTuple

from controller.oversight.rota import members
from simulator.scenarios.closed_loop import closed_loop
from simulator.scenarios.setups import virtual
from simulator.scenarios.trial import Trial
from tests.support import plant, scenario


class Season(NamedTuple):
    energy_share: float  # Of what the best choice of feeders would give, with no turns.
    share_with_turns: float  # Of what equals in turn would get, if every demand were known.
    on_s: list[float]
    unfairness: float  # The worst lead of a feeder over an equal that could have had its place.
    closings_per_hour: int
    trips: list[str]


def best_power(demands, priorities, capacity):
    """For each priority in turn, the feeders that take most of what is left."""
    taken = 0
    for _, group in groupby(zip(priorities, demands, strict=True), lambda pair: pair[0]):
        sizes = [size for _, size in group]
        sums = (sum(some) for n in range(len(sizes) + 1) for some in combinations(sizes, n))
        taken += max(power for power in sums if taken + power <= capacity)
    return taken


def energy_in_turns(demands, priorities, capacity, duration_s):
    """Each second, the feeders are chosen afresh, at no cost."""
    had_s, energy, sizes = [0] * len(priorities), 0, demands[0]
    changes = {int(time_s): each for time_s, each in demands.items()}
    for second in range(duration_s):
        sizes, taken, on = changes.get(second, sizes), 0, set()
        for index in sorted(range(len(sizes)), key=lambda i: (priorities[i], had_s[i])):
            if taken + sizes[index] <= capacity:
                taken += sizes[index]
                on.add(index)
        had_s, energy = [had + (i in on) for i, had in enumerate(had_s)], energy + taken
    return energy


def drawn(seed, duration_s=7200):
    """The file says nothing of the feeders' sizes. Every few minutes, each one's demand moves."""
    random, priorities = Random(seed), [1]
    for _ in range(1 + seed % 7):
        priorities.append(priorities[-1] + (random.random() < 0.5))
    sizes = [random.uniform(1, 10) for _ in priorities]
    whole, own = random.uniform(0.75, 1), [1] * len(sizes)
    demands, time_s, flow = {}, 0, random.uniform(0.35, 0.7)
    while time_s < duration_s:
        whole = min(max(whole * random.uniform(0.92, 1.08), 0.5), 1.1)
        own = [min(max(each * random.uniform(0.95, 1.05), 0.7), 1.3) for each in own]
        demands[time_s] = [whole * a * b / sum(sizes) for a, b in zip(sizes, own, strict=True)]
        time_s += random.uniform(60, 300)
    return season(priorities, demands, flow, duration_s, cold=bool(seed % 2))


def season(priorities, demands, flow, duration_s, cold=True, events=()):
    """`demands` gives each feeder's, per unit, from each time on. A warm start has full flow."""
    file = plant(circuits=[{"priority": priority} for priority in priorities])
    start = {"cold": cold, "flow_pct": 100 * flow if cold else 100}
    start["load_pct"] = min(100 * sum(demands[0]), 95)
    script = scenario(duration_s, {"at_s": 0, "flow_pct": 100 * flow}, *events, **start).on(file)
    setup = virtual(file, script[0].start, 0, None)
    tally = _Tally(priorities, flow, file.rating.power_w)
    trial = Trial(file, setup.plant, script, tally.add)

    def demand(each):
        consumers = setup.plant.consumers
        consumers.demand_pu, consumers.shares = sum(each), [size / sum(each) for size in each]
        tally.demands, tally.best = each, best_power(each, priorities, flow)

    demand(demands[0])
    for time_s, each in demands.items():
        setup.plant.at(time_s, partial(demand, each))
    closed_loop(file, setup, trial)
    return tally.season(energy_in_turns(demands, priorities, flow, duration_s), trial.trips)


class _Tally:
    def __init__(self, priorities, flow, power_w):
        self.power_w = power_w
        self.priorities, self.flow, self.demands, self.best = priorities, flow, [], 0
        self.spells, self.closings, self.circuits = Counter(), [], 0
        self.given = self.possible = 0

    def add(self, truth):
        self.given += truth.consumer_w / self.power_w * truth.duration_s
        self.possible += self.best * truth.duration_s
        self.spells[truth.circuits, tuple(self.demands)] += truth.duration_s
        self.closings += [(i, truth.time_s) for i in members(truth.circuits & ~self.circuits)]
        self.circuits = truth.circuits

    def season(self, in_turns, trips):
        indices = range(len(self.priorities))
        on_s = [sum(s for (on, _), s in self.spells.items() if on >> i & 1) for i in indices]
        leads = [
            min(on_s[a] - on_s[b], self._in_place_of(a, b)) / on_s[a]
            for a in indices
            for b in indices
            if self.priorities[a] == self.priorities[b] and on_s[a] > on_s[b]
        ]
        closings = max(
            sum(i == index and 0 <= later_s - time_s < 3600 for i, later_s in self.closings)
            for index, time_s in self.closings
        )
        shares = (self.given / self.possible, self.given / in_turns)
        return Season(*shares, on_s, max(leads, default=0), closings, trips)

    def _in_place_of(self, a, b):
        """The time for which `a` was on, while `b` was off and would have fitted instead."""
        return sum(
            time_s
            for (on, demands), time_s in self.spells.items()
            if on >> a & 1 > on >> b & 1
            and sum(demands[i] for i in members(on ^ 1 << a ^ 1 << b)) <= self.flow
        )
