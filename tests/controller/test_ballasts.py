"""Ballast as it is bought: switched stages alone, and one bank that evens out the phases."""

from itertools import pairwise

import numpy as np
import pytest

from controller.controller import Controller
from controller.realtime.loop import Loop
from firmware_bridge.framing import Kind
from simulator.scenarios.scenario import Start
from tests.steps import set_up
from tests.support import plant, run, scenario

BINARY = {"fine_w": 0, "stages": [{"power_w": 40 * 2**bit} for bit in range(6)]}
ONE_BANK = {"fine_w": 28800, "stages": []}


@pytest.mark.parametrize("host", ["on", "off"])
def test_switched_stages_alone_regulate_without_chatter(firmware, host):
    file = plant("pico", ballast=BINARY, rating={"inertia_s": 0.5})
    script = scenario(6, {"at_s": 0.5, "load_pct": 31, "host": host}, load_pct=90)
    verdict, trace = run(file, script, firmware=firmware)
    switchings = sum(abs(a.duty - b.duty) > 0.008 for a, b in pairwise(trace[-300:]))
    assert verdict.passed and verdict.frequency.steady_band_pct < 0.5 and switchings / 3 < 8


@pytest.mark.parametrize(("balance", "spread"), [(False, (0.55, 0.65)), (True, (0, 0.05))])
def test_the_triacs_even_out_the_phases(elf, balance, spread):
    file = plant(ballast=ONE_BANK, control={"balance_phases": balance})
    verdict, trace = run(file, scenario(1, load_pct=60, phase_shares=[3, 1, 2]), firmware=elf)
    powers = np.mean([truth.waves.phase_powers for truth in trace], axis=0)
    assert verdict.passed and spread[0] < np.ptp(powers) < spread[1]


def test_each_phase_is_shown_and_an_overloaded_one_is_named(flash):
    file = plant(protection={"overload": {"delay_s": 1}}, control={"balance_phases": True})
    setup = set_up(file, Start(load_pct=70, phase_shares=[4, 12, 5]), flash)
    loop = Loop(setup.connect(), Controller(file.design), setup.settings, setup.clock, setup.pause)
    while setup.clock() < 8.5:
        loop.cycle()
        report = loop.report()
    assert report.phase_w == pytest.approx([3200, 9600, 4000], rel=0.1)
    assert [alarm.message for alarm in report.alarms] == ["consumers overload phase B"]


def test_a_lost_answer_about_the_phases_costs_no_sample():
    file = plant()
    setup = set_up(file, Start())
    hear = setup.board.board.hear
    setup.board.board.hear = lambda data: b"" if data[3] == Kind.ASK_DETAILS else hear(data)
    loop = Loop(setup.connect(), Controller(file.design), setup.settings, setup.clock, setup.pause)
    while setup.clock() < 3:
        loop.cycle()
        report = loop.report()
    assert report.phase_w is None and report.loop.missed_samples == 0
