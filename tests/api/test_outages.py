"""The report's outages, against what the simulated plant's contactors really did."""

from itertools import groupby
from random import Random

import pytest

from tests.served import NEW_YEAR
from tests.support import plant

DAY_S = 86400


class Month:
    """An operator's month. The wall clock leaps over the days on which nothing happens."""

    def __init__(self, served):
        self.served, self.truth, self.causes = served, [], []
        served.run(3)
        served.rig.trace.clear()
        self._time = served.historian.timeline.now()

    def note(self):
        for truth in self.served.rig.trace:
            self.truth.append((self._time, truth.duration_s, bool(truth.circuits)))
            self._time += truth.duration_s
        self.served.rig.trace.clear()

    def wait(self, duration_s, leap_s=0):
        self.served.run(duration_s)
        self.note()
        self.served.wall += leap_s
        self._time += leap_s

    def until(self, lit):
        for _ in range(600):
            self.wait(0.1)
            if self.truth[-1][2] == lit:
                return
        raise AssertionError(self.served.status())

    def trip(self):
        self.served.rig.plant.heatsink_c = 99
        while not self.served.loop_client.latest.kept.trip:
            self.wait(0.1)
        self.served.rig.plant.heatsink_c = 40

    def switch(self, mode):
        for number in (1, 2):
            self.served.order(f"circuits/{number}", "PUT", mode=mode)

    def outage(self, cause, dark_s, leap_s=0, crash=None):
        order = self.served.order
        begin, end = {
            "heatsink": (self.trip, lambda: order("reset")),
            "stop": (lambda: order("stop"), lambda: order("start")),
            "circuit": (lambda: self.switch("off"), lambda: self.switch("auto")),
        }[cause]
        begin()
        self.until(lit=False)
        self.wait(dark_s, leap_s)
        if crash is not None:
            self.served.crash(loop_too=crash)
        self.wait(1.2)
        end()
        self.until(lit=True)
        self.causes.append(cause)

    def dark_spans(self):
        runs = [list(run) for lit, run in groupby(self.truth, lambda each: each[2]) if not lit]
        return [(run[0][0], sum(run[-1][:2]) - run[0][0]) for run in runs]


@pytest.fixture
def month(serve):
    return Month(serve(plant(circuits=[{}, {}])))


@pytest.mark.parametrize("seed", range(4))
def test_a_months_outages_equal_the_truth(month, seed):
    random = Random(seed)
    for _ in range(9):
        month.outage(
            random.choice(["heatsink", "heatsink", "stop", "circuit"]),
            random.uniform(0.1, 5),
            leap_s=random.choice([0, 0, 50, 7000, DAY_S]),
            crash=random.choice([None, None, False, True]),
        )
        month.wait(random.choice([0.3, 2, 6]), leap_s=random.choice([0, 0, 45, 2 * DAY_S]))
        month.wait(0.2)
    month.wait(1.5)
    found = month.served.get("report", month="2027-01", utc_offset_min=0)["outages"]
    assert [outage["cause"]["code"] for outage in found] == month.causes
    for outage, span in zip(found, month.dark_spans(), strict=True):
        assert (outage["start"], outage["duration_s"]) == pytest.approx(span, abs=0.5, rel=0)
        assert outage["later_trips"] == []
        assert outage["cause"]["code"] != "circuit" or outage["cause"]["values"]["circuits"] == [
            1,
            2,
        ]


def test_a_trip_before_the_power_is_back_is_not_lost(month):
    served = month.served
    served.order("stop", headers={"X-Operator": "the miller"})
    month.wait(10)
    served.order("start")
    month.trip()
    month.wait(2)
    served.crash(loop_too=True)
    month.wait(2)
    (outage,) = served.get("report", utc_offset_min=0)["outages"]
    assert outage["cause"]["code"] == "stop" and "the miller" in outage["cause"]["who"]
    assert [trip["code"] for trip in outage["later_trips"]] == ["heatsink"]


def test_an_outage_is_split_between_two_months(month):
    month.wait(1, leap_s=30 * DAY_S)
    month.wait(1)
    month.outage("stop", 1, leap_s=3 * DAY_S)
    month.wait(2)
    (first,), (second,) = (
        month.served.get("report", month=name, utc_offset_min=0)["outages"]
        for name in ("2027-01", "2027-02")
    )
    assert first["start"] + first["duration_s"] == pytest.approx(second["start"], abs=0.1)
    assert second["start"] == NEW_YEAR + 31 * DAY_S
    ((_, whole_s),) = month.dark_spans()
    assert first["duration_s"] + second["duration_s"] == pytest.approx(whole_s, abs=0.5)
    assert first["unrecorded_s"] + second["unrecorded_s"] == pytest.approx(3 * DAY_S, abs=2)


def test_an_outage_moves_back_with_a_wrong_clock(month):
    month.wait(1, leap_s=400 * DAY_S)
    month.wait(1)
    month.outage("heatsink", 2)
    month.wait(1, leap_s=-400 * DAY_S)
    month.wait(2)
    (outage,) = month.served.get("report", utc_offset_min=0)["outages"]
    ((start, length_s),) = month.dark_spans()
    assert outage["start"] == pytest.approx(start - 400 * DAY_S, abs=0.5, rel=0)
    assert outage["duration_s"] == pytest.approx(length_s, abs=0.5)
