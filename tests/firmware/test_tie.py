"""The compiled firmware's tie, on a stiff supply and a signal generator for the line."""

from math import floor

import pytest

from controller.realtime.board_settings import board_settings
from firmware_bridge.levels import LOOP_OHMS
from firmware_bridge.tie import TieCause, TieOrder, TieState
from simulator.boards.emulated.chip import Signal
from tests.firmware.support import Source
from tests.steps import stepped
from tests.support import plant

pytestmark = pytest.mark.arduinos("mega")
# An optocoupler conducts for this much less than a half-wave, at each end.
DARK_TURNS = 8 / 360


class Line:
    """It is slower by the slip, and leads at the start."""

    def __init__(self, flash, hertz, slip_hz, lead_deg, swapped=False):
        tie = vars_of(board_settings(plant("valley").design))
        self.source = source = Source(flash, frequency_hz=hertz, **tie)
        self.chip, self.hertz, self.slip_hz = source.board.chip, hertz, slip_hz
        self.start_s, self.lead = source.truths[-1].time_s, lead_deg / 360
        for index, current_ma in ((14, 4 + 16 / 1.25), (15, 12)):
            self.chip.sensing.levels[index] = current_ma / 1000 * LOOP_OHMS / 5
        third = -1 / 3 if swapped else 1 / 3
        far = hertz - slip_hz
        waves = ((far, self.lead), (far, self.lead - third), (hertz, 0), (hertz, -1 / 3))
        self.edges = sorted(
            (self.start_s + (cycle + part - offset) / rate, number, level)
            for number, (rate, offset) in enumerate(waves)
            for cycle in range(2, floor(5 * hertz))
            for part, level in ((DARK_TURNS, False), (0.5 - DARK_TURNS, True))
        )
        self.coil = []

    def run(self, duration_s):
        source, end_s = self.source, self.source.board.now() + duration_s
        while source.board.now() < end_s:
            while self.edges[0][0] < source.board.now() + 0.15:
                self.chip.tie_input(*self.edges.pop(0))
            source.hold(0.5, 0.1)
            self.coil += [(c.time_s, c.value) for c in source.changes if c.signal == Signal.TIE]
            reading = source.link.poll_tie()
        return reading

    def angle_deg(self, time_s):
        return 360 * (self.slip_hz * (time_s - self.start_s) - self.lead)


def vars_of(settings):
    return {name: getattr(settings, name) for name in dir(settings) if name.startswith("tie_")}


@pytest.mark.parametrize("hertz", [50, 60])
def test_it_closes_ahead_of_the_contactor_and_lets_go_of_one_that_does_not_follow(flash, hertz):
    line = Line(flash, hertz, 0.05, 45)
    reading = line.run(1.5)
    assert reading.slip_hz == pytest.approx(0.05, abs=0.01)
    assert (reading.far_voltage, reading.export) == pytest.approx((1, 0), abs=0.01)
    line.source.link.order_tie(TieOrder.JOIN.after(0))
    reading = line.run(1.7)
    (on_s, _), (off_s, _) = line.coil
    assert abs(line.angle_deg(on_s + 0.1)) < 4 and 0.2 < off_s - on_s < 0.3
    assert (reading.state, reading.cause) == (TieState.OPEN, TieCause.CONTACTOR)


@pytest.mark.parametrize(
    ("lead_deg", "swapped", "cause"), [(35, True, TieCause.SWAPPED), (215, False, TieCause.NONE)]
)
def test_it_closes_neither_on_swapped_phases_nor_in_opposition(flash, lead_deg, swapped, cause):
    line = Line(flash, 50, 0.05, lead_deg, swapped)
    line.run(1)
    line.source.link.order_tie(TieOrder.JOIN.after(0))
    assert line.run(1.6).cause == cause and line.coil == []


def test_the_tie_leaves_the_reflex_its_time(flash):
    """A late reflex gives 1.4 % or more."""
    answer = stepped(plant("valley"), flash=flash)
    assert answer.peak_pct < 1.3 and not answer.alarms
