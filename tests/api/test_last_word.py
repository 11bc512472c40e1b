"""Nothing opens the water, or makes a line live, against a person's last word."""

from collections import Counter
from random import Random

import pytest

from controller.oversight.orders import Kept
from firmware_bridge.messages import BoardTrip
from tests.support import Rig, plant

STEPS = 40
# With a link for this long, an order is in the board's EEPROM, and has been carried out.
DELIVERY_S = 3.0
FILES = ("state.json", "state.copy.json")


def village(arduino="uno"):
    guard = {"restarts": 3, "restart_after_s": 5}
    return plant(protection=guard, board={"arduino": arduino})


def press(served, held_s):
    served.rig.board.io.button_down = True
    served.run(held_s)
    served.rig.board.io.button_down = False
    served.run(0.2)


def switch(served, number, mode):
    return served.order(f"circuits/{number}", "PUT", mode=mode).is_success


def case_of(served, code):
    return next(a["values"]["case"] for a in served.status()["alarms"] if a["code"] == code)


@pytest.fixture
def served(serve):
    file = village()
    served = serve(file, true=file)
    served.run(1)
    return served


class Village:
    """The water is 0, and the circuits count from 1. `off` has the last words that say off."""

    def __init__(self, served, seed):
        self.served, self.random, self.seen = served, Random(seed), Counter()
        self.off = {}  # For how long there has been a link since that word.
        self.live, self.old_files = {0, 1, 2, 3}, []
        served.rig.bench.observer = self.see

    def see(self, truth):
        live = {n for n in (1, 2, 3) if truth.circuits >> n - 1 & 1}
        live |= {0} if truth.water_on else set()
        wire = self.served.rig.wire
        for what, linked_s in self.off.items():
            if linked_s < DELIVERY_S:
                self.off[what] = 0 if wire.cut else linked_s + 0.01
            # A board cannot obey what it has not been told. But its host has no such excuse.
            excused = linked_s < DELIVERY_S and not self.served.rig.bench.has_host
            excused |= linked_s < 0.05 and not wire.cut  # A command was already on the wire.
            assert excused or what not in live - self.live, (what, self.seen)
            assert linked_s < DELIVERY_S or what not in live, (what, self.seen)
        self.seen.update("water" if what == 0 else "circuit" for what in live - self.live)
        self.live = live

    def act(self):
        acts = [self.order] * 4 + [self.switch] * 2 + [self.press, self.hold, self.hold]
        acts += [self.cut, self.mend, self.mend, self.reset, self.trip, self.kill, self.damage]
        self.random.choice(acts + [self.outage] * 5)()
        self.served.run(self.random.choice([0.1, 0.3, 1, 3.5, 8]))
        self.old_files.append((self.served.folder / FILES[0]).read_bytes())

    def order(self):
        name = self.random.choice(["start", "start", "stop", "reset"])
        if name == "start":
            self.say_on(0, lambda: self.served.order(name).is_success)
        elif name == "stop":
            self.stop()
        else:
            self.served.order(name)

    def switch(self):
        number = self.random.choice([1, 2, 3])
        if self.random.random() < 0.5:
            self.say_on(number, lambda: switch(self.served, number, "auto"))
        elif switch(self.served, number, "off"):
            self.off.setdefault(number, 0)

    def say_on(self, what, order):
        before = self.off.pop(what, None)
        if not order() and before is not None:
            self.off[what] = before

    def press(self, held_s=0.2):
        self.served.rig.board.io.button_down = True
        self.served.run(0.15)
        self.off[0] = DELIVERY_S
        self.served.run(held_s)
        self.served.rig.board.io.button_down = False
        if held_s > 3:
            del self.off[0]
        self.served.run(0.2)

    def hold(self):
        self.press(0.2 if 0 in self.live else 3.1)

    def outage(self):
        """The records part only while the link is down, so some of the play is kept for that."""
        self.cut()
        for _ in range(self.random.randint(2, 4)):
            self.served.run(1)
            self.random.choice([self.hold, self.hold, self.stop, self.reset])()
        self.mend()
        self.served.run(DELIVERY_S + 1)

    def stop(self):
        if self.served.order("stop").is_success:
            self.off.setdefault(0, 0)

    def cut(self):
        self.served.rig.wire.cut = True

    def mend(self):
        self.served.rig.wire.cut = False

    def reset(self):
        self.served.rig.board.reset()

    def trip(self):
        eeprom = self.served.rig.board.io.eeprom
        if not self.served.rig.bench.trip_cause:
            eeprom[0] = BoardTrip.OVERSPEED
        self.reset()

    def kill(self):
        self.served.crash(loop_too=self.random.random() < 0.7)

    def damage(self):
        choose, paths = self.random.choice, [self.served.folder / name for name in FILES]
        path = choose(paths)
        match choose(["empty", "cut short", "lost", "stale", "both"]):
            case "empty":
                path.write_bytes(b"")
            case "cut short":
                path.write_bytes(path.read_bytes()[:40])
            case "lost":
                path.unlink()
            case "stale":
                path.write_bytes(choose(self.old_files or [path.read_bytes()]))
            case "both":
                for path in paths:
                    path.write_bytes(bytes(100))
        self.served.crash(loop_too=True)


def play(serve, seed):
    file = village(("uno", "mega")[seed % 2])
    served = serve(file, true=file)
    people = Village(served, seed)
    for _ in range(STEPS):
        people.act()
    people.mend()
    people.off.clear()
    served.run(20)
    assert all(switch(served, number, "auto") for number in (1, 2, 3))
    assert served.order("reset").is_success and served.order("start").is_success
    served.run(90)
    assert people.live == {0, 1, 2, 3} and not {"kept_stopped", "kept_off"} & {*served.codes()}
    return people.seen


@pytest.mark.parametrize("seed", range(8))
def test_in_any_order_of_orders_presses_cuts_resets_kills_and_damaged_files(serve, seed):
    assert play(serve, seed)["water"]


def test_a_start_by_the_button_does_not_outlive_a_later_stop_from_the_page(served):
    served.rig.wire.cut = True
    press(served, 0.3)
    served.run(15)
    press(served, 3.1)
    assert served.rig.board.outputs.water_on and served.order("stop").is_success
    served.rig.wire.cut = False
    served.run(5)
    assert not served.rig.board.outputs.water_on and case_of(served, "kept_stopped") == "late_start"


def test_a_start_by_the_button_outlives_a_stop_that_the_board_had_confirmed(served):
    served.order("stop")
    served.run(15)
    served.rig.wire.cut = True
    served.run(1)
    press(served, 3.1)
    served.crash(loop_too=True)
    served.rig.wire.cut = False
    served.run(5)
    assert served.rig.board.outputs.water_on and "kept_stopped" not in served.codes()


def test_a_stop_with_no_host_is_never_restarted_after_a_reset_of_the_board(served):
    served.rig.wire.cut = True
    press(served, 0.3)
    served.rig.board.reset()
    served.crash(loop_too=True)
    served.rig.wire.cut = False
    served.run(100)
    assert served.status()["state"] == "stopped" and case_of(served, "kept_stopped") == "board"
    assert served.order("start").is_success and "kept_stopped" not in served.codes()


def test_a_stop_that_earlier_firmware_stored_as_a_trip_is_not_restarted_either():
    rig = Rig(village())
    rig.board.io.eeprom[0] = BoardTrip.HOST
    rig.board.reset()
    rig.start_host(Kept(50, 230))
    assert not any(truth.water_on for truth in rig.run(100)[5:])


@pytest.mark.parametrize("damaged", [FILES[:1], FILES[1:], FILES])
def test_a_stop_and_a_switch_outlive_a_lost_link_and_a_truncated_file(served, damaged):
    served.rig.wire.cut = True
    assert switch(served, 2, "off") and served.order("stop").is_success
    for name in damaged:
        (served.folder / name).write_text("")
    for _ in range(2):
        served.crash(loop_too=True)
    served.rig.wire.cut = False
    served.run(15)
    assert served.status()["state"] == "stopped" and case_of(served, "kept_stopped") == "records"
    assert served.status()["circuit_modes"][1] == "off"


def test_stale_files_do_not_release_a_circuit_that_the_board_holds_off(served):
    stale = (served.folder / FILES[0]).read_bytes()
    switch(served, 2, "off")
    served.run(2)
    for name in FILES:
        (served.folder / name).write_bytes(stale)
    served.crash(loop_too=True)
    served.run(30)
    assert served.rig.board.outputs.circuits == 0b101 and served.codes() == ["kept_off"]
    switch(served, 2, "auto")
    served.run(30)
    assert served.rig.board.outputs.circuits == 0b111 and not served.codes()


def test_a_new_board_does_not_open_the_water_as_it_gets_its_settings(served):
    served.order("stop")
    served.run(15)
    served.rig.board.io.eeprom[:] = [0xFF] * len(served.rig.board.io.eeprom)
    served.rig.board.reset()
    served.rig.trace.clear()
    served.run(5)
    assert not any(truth.water_on for truth in served.rig.trace)
    assert served.status()["state"] == "stopped"
