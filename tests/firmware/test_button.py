"""A plant that is run from the button and the lamp, with a host and with none."""

from itertools import groupby, pairwise
from random import Random

import pytest

from controller.realtime.order_handler import BUTTON
from firmware_bridge.address import Address
from firmware_bridge.messages import BoardTrip
from simulator.boards.emulated.chip import HUNG_BUS, Signal
from simulator.scenarios import setups
from simulator.scenarios.scenario import Start
from tests.firmware.display import Screen
from tests.local import from_trip_to_running
from tests.steps import played
from tests.support import Rig, plant, scenario, within

PRESETS = ("village", "pico", "lab", "dc-bench", "peltric", "battery")


def press(rig, duration_s, host=True):
    rig.board.io.button_down = True
    rig.run(duration_s, host)
    rig.board.io.button_down = False
    return rig.run(0.5, host)[-1]


def logged(rig):
    return [(note.code, note.who) for note in rig.loop.report().notes]


@pytest.mark.parametrize("preset", PRESETS)
def test_the_button_alone_takes_a_tripped_plant_to_running(preset):
    assert from_trip_to_running(preset)


def test_it_does_so_on_the_firmware(flash):
    assert from_trip_to_running("dc-bench", flash)


def test_with_a_host_each_press_is_an_order_and_is_logged():
    rig = Rig(plant())
    assert not press(rig, 4).water_on and not rig.controller.kept().run and rig.alarms() == {}
    rig.run(15)
    assert not press(rig, 1).water_on and press(rig, 3).water_on
    assert rig.run(25)[-1].circuits == 0b111
    assert logged(rig) == [(code, BUTTON) for code in ("stop", "start")]


def test_a_stop_by_the_button_never_shows_as_a_trip():
    rig, states = Rig(plant()), set()
    rig.board.io.button_down = True
    for _ in range(150):
        rig.run(0.01)
        states.add(rig.loop.report().state)
    assert states == {"regulating", "stopping"}


@pytest.mark.parametrize("host", [True, False])
def test_a_trip_is_reset_only_once_its_cause_has_gone(host):
    rig = Rig(plant())
    rig.plant.heatsink_c = 110
    rig.run(3, host)
    assert not press(rig, 3, host).water_on
    assert not host or logged(rig)[-1] == ("refused", BUTTON)
    rig.plant.heatsink_c = 50
    rig.run(10, host)
    assert press(rig, 3, host).water_on and rig.run(30, host)[-1].circuits == 0b111


def test_a_stuck_button_starts_nothing():
    rig = Rig(plant())
    press(rig, 0.5, host=False)
    press(rig, 20, host=False)
    assert not any(truth.water_on for truth in rig.trace[-2000:])


@pytest.mark.parametrize("start", [True, False])
def test_a_host_that_returns_keeps_to_what_was_ordered_without_it(start):
    rig = Rig(plant())
    rig.order(run=not start)
    rig.run(15)
    kept = rig.controller.kept()
    rig.run(1, host=False)
    press(rig, 3, host=False)
    rig.run(25, host=False)
    rig.start_host(kept)
    assert all(truth.water_on == start for truth in rig.run(3))
    assert rig.controller.kept().run == start and not rig.controller.kept().trip


def running(flash):
    board = setups.emulated(plant("dc-bench"), Start(), 0, Address("serial"), flash).board
    changes = []
    board.probe = changes.append
    board.pause(0.3)
    return board, changes


def test_noise_on_its_wire_is_no_press(flash):
    (board, _), random = running(flash), Random(0)
    for _ in range(200):
        for down, longest_s in ((True, 0.009), (False, 0.001)):
            board.chip.strap(down)
            board.pause(random.uniform(0.0005, longest_s))
    assert not board.trip_cause
    board.chip.strap(True)
    board.pause(0.15)
    assert board.trip_cause == BoardTrip.HOST


def blinks(changes):
    """The number in each group that a pause ends."""
    times_s = [c.time_s for c in changes if c.signal == Signal.LAMP and c.value]
    gaps = groupby(later - sooner > 1 for sooner, later in pairwise(times_s))
    return [len(list(group)) + 1 for is_pause, group in gaps if not is_pause]


def test_the_lamp_and_the_display_tell_the_state_and_the_hosts_trip(flash, arduino):
    changes = []

    def watched(setup, trial):
        origin = trial.judge
        setup.board.probe = lambda c: changes.append(c._replace(time_s=c.time_s - origin.origin_s))
        setup.board.chip.fit_display(0x3F)
        trial.observers.append(lambda t: setattr(setup.plant, "heatsink_c", 97 * (t.time_s > 2.5)))

    events = [{"at_s": 0, "host": "off"}, {"at_s": 2.2, "host": "on"}, {"at_s": 5.5, "host": "off"}]
    played(plant("dc-bench"), scenario(17, *events, load_pct=50), watched, flash=flash)
    offs_s = [c.time_s for c in changes if c.signal == Signal.LAMP and not c.value]
    assert not any(-2.5 < time_s < 0 for time_s in offs_s) and any(0 < t < 2.2 for t in offs_s)
    assert blinks([c for c in changes if c.time_s > 5])[1] == BoardTrip.HEATSINK
    if arduino == "mega":
        state, volts, *_ = Screen().after([c for c in changes if c.time_s < 2.2])
        assert state == "RUNNING  NO HOST" and float(volts.split()[0]) == pytest.approx(193, abs=2)
        assert Screen().after(changes)[0] == "TRIP  6 HEATSINK HOT"


@pytest.mark.arduinos("mega")
@pytest.mark.parametrize("display", [0x27, 0, HUNG_BUS])
def test_no_display_delays_the_reflex(flash, display):
    changes = []

    def fitted(setup, _):
        setup.board.probe = changes.append
        setup.board.chip.fit_display(display)

    script = scenario(1.6, {"at_s": 0.1, "load_pct": 0}, {"at_s": 0.5, "load_pct": 90}, load_pct=90)
    _, trace = played(plant(), script, fitted, flash=flash)
    assert within(trace, 50, 0.63)
    if display > 0:
        state, readings, consumers, _ = Screen().after(changes)
        assert state == "RUNNING" and float(readings.split()[2]) == pytest.approx(50, abs=0.2)
        assert float(consumers.split()[1]) == pytest.approx(21.6, rel=0.05)


@pytest.mark.arduinos("mega")
@pytest.mark.parametrize("pulses", [1, 9])
def test_a_display_that_holds_the_bus_is_freed_and_shows_the_stop(flash, pulses):
    board, changes = running(flash)
    board.chip.fit_display(0x27)
    board.pause(1.5)
    assert Screen().after(changes)[0].startswith("WATER ON")
    board.chip.upset_display(pulses)
    board.chip.strap(True)
    board.pause(2)
    assert Screen().after(changes)[0] == "STOPPED"


@pytest.mark.arduinos("mega")
def test_the_display_says_when_the_water_must_be_shut_by_hand(flash):
    changes = []

    def fitted(setup, _):
        setup.board.probe = changes.append
        setup.board.chip.fit_display(0x27)

    script = scenario(2.5, {"at_s": 0.1, "button_s": 0.3})
    played(plant(turbine={"shut_off": "hand"}), script, fitted, flash=flash)
    assert Screen().after(changes)[::2] == ["STOPPED", "SHUT WATER BY HAND"]
