"""The compiled binary in the closed loop."""

import json
from dataclasses import replace

import pytest

from firmware_bridge.address import Address
from firmware_bridge.link import LinkError
from firmware_bridge.messages import BoardTrip, Command
from simulator.boards.bench.wire import BenchWire
from simulator.boards.emulated.chip import Chip, Signal
from simulator.boards.emulated.wire import ChipWire
from simulator.scenarios import setups
from simulator.scenarios.scenario import Start
from tailrace import load_scenario
from tests.firmware.support import BYTE_S
from tests.processes import eventually, mbpoll, tailrace
from tests.support import plant, run, span, within

AC_SCENARIOS = ("rejection", "acceptance", "steps", "motor-start", "host-loss")
CASES = [(p, s) for p in ("village", "pico") for s in AC_SCENARIOS] + [("dc-bench", "lamps")]


def peak(verdict):
    return (verdict.frequency or verdict.voltage).peak_deviation_pct


def is_predicted(verdict, preset, name):
    """By the virtual board, at some instant: a peak depends on where in a half-cycle a step is."""
    script, peaks = load_scenario(name), []
    for delay_s in (0, 0.002, 0.004, 0.006, 0.008):
        events = [e.model_copy(update={"at_s": e.at_s + delay_s}) for e in script.scenario.events]
        later = replace(script, scenario=script.scenario.model_copy(update={"events": events}))
        peaks.append(peak(run(plant(preset), later)[0]))
    # Only on waveforms does a motor's current start with an offset, and stop at a zero.
    # That moves its peak from 0.63 to 0.87 % on a Mega, by the noise's seed.
    slack = 0.2 * max(*peaks, 1.25 if name == "motor-start" else 0)
    offset = (verdict.frequency or verdict.voltage).steady_error_pct  # A calm set closes it slowly.
    return 0.8 * min(peaks) - offset <= peak(verdict) <= max(peaks) + slack


@pytest.mark.parametrize(("preset", "name"), CASES)
def test_it_passes_as_the_virtual_board_does(elf, preset, name):
    real, trace = run(plant(preset), name, firmware=elf)
    assert real.passed and is_predicted(real, preset, name)
    if name == "host-loss":
        assert within([truth for truth in trace if truth.time_s > 5.9], 50, 0.25)


@pytest.mark.parametrize(
    "link", ["modbus-rtu?baud=115200", "serial?baud=250000", "serial?baud=9600"]
)
def test_it_finds_the_protocol_and_the_baud_rate(elf, link):
    assert run(plant(), "rejection", firmware=elf, link=link)[0].passed


@pytest.mark.parametrize(("preset", "name"), [("pico", "rejection"), ("dc-bench", "lamps")])
def test_bench_mode_closes_the_loop_with_one_jumper(elf, preset, name):
    verdict, _ = run(plant(preset), name, firmware=elf, bench=True)
    assert verdict.passed and is_predicted(verdict, preset, name)


def on_bench(chip):
    simulated = setups.build_plant(plant(), Start())
    simulated.settle(50, 230)
    wire, changes = ChipWire(chip), []
    wire.probe = changes.append
    return Address("serial").connect(BenchWire(wire, simulated)), changes


def test_bench_mode_needs_the_strap_at_reset(flash):
    chip = Chip(flash, BYTE_S, jumper=True)
    chip.run(0.05)
    chip.strap(True)
    link, _ = on_bench(chip)
    with pytest.raises(LinkError, match="strap D12"):
        link.read(1)
    chip.reset()
    link, _ = on_bench(chip)
    assert link.read(1).bench_strap


def test_bench_mode_names_a_missing_jumper_and_spares_the_real_plant(flash):
    chip = Chip(flash, BYTE_S, strap=True)
    link, changes = on_bench(chip)
    link.read(1)
    link.configure(setups.board_settings(plant().design))
    with pytest.raises(LinkError, match="D10 to D8"):
        for _ in range(300):
            link.read(1)
    assert set(chip.eeprom) == {0xFF}
    assert not any(change.signal == Signal.WATER for change in changes)


class Commissioned:
    def __init__(self, flash, preset="pico"):
        address = Address("serial")
        self.board = setups.emulated(plant(preset), Start(), 0, address, flash).board
        self.link, self.trace, self.changes = address.connect(self.board), [], []
        self.board.observer, self.board.probe = self.trace.append, self.changes.append
        self.board.pause(1.5)

    def command(self, count, **fields):
        for _ in range(count):
            sample = self.link.read(1)
            self.link.write(Command(sample.counter, **fields))
        return sample

    def levels(self, signal):
        return [change.value for change in self.changes if change.signal == signal]


def test_it_overrides_a_host_that_lets_the_speed_escape(flash):
    rig = Commissioned(flash, "village")
    rig.trace.clear()
    sample = rig.command(200, fine_duty=0, stages=0)
    assert sample.overriding and not sample.tripped
    assert span(rig.trace)[1] < 53


def test_overspeed_trips_and_outlasts_a_reset_until_the_host_clears_it(flash):
    rig = Commissioned(flash)
    rig.board.plant.faults = rig.board.plant.faults.model_copy(update={"burnt_open": ["fine"]})
    rig.board.pause(1)
    assert rig.levels(Signal.WATER) == [1, 0]
    rig.board.chip.reset()
    sample = rig.command(20, reset=True)
    assert (sample.trip_cause, sample.fine_duty, sample.stages) == (BoardTrip.OVERSPEED, 1, 3)
    assert rig.levels(Signal.WATER) == [1, 0]
    rig.board.pause(3)
    assert not rig.command(5, reset=True).tripped


def test_overvoltage_trips(flash):
    rig = Commissioned(flash, "village")
    faults = rig.board.plant.faults
    rig.board.plant.faults = faults.model_copy(update={"voltage_sensor_pct": 125})
    rig.board.pause(3)  # With no consumers on, it waits for an AVR to recover.
    assert rig.board.trip_cause == BoardTrip.OVERVOLTAGE
    assert not any(truth.circuits for truth in rig.trace)


def test_the_watchdog_restarts_a_hung_program_which_regulates_again(flash):
    rig = Commissioned(flash, "village")
    rig.trace.clear()
    rig.board.chip.hang()
    rig.board.pause(2)
    assert within(rig.trace, 50, 7.5) and within(rig.trace[-20:], 50, 0.25)
    assert rig.levels(Signal.WATER) == [1, 0, 1]


def test_a_blank_board_is_safe_and_the_stack_has_room(flash):
    wire, changes = ChipWire(Chip(flash, BYTE_S)), []
    wire.probe = changes.append
    sample = Address("serial").connect(wire).read(1)
    assert (sample.trip_cause, sample.fine_duty, sample.circuits) == (BoardTrip.NO_SETTINGS, 1, 0)
    driven = {(c.signal, c.value) for c in changes if c.signal < Signal.FIELD}
    assert driven == {(Signal.GATES, 7), (Signal.RELAYS, 0x00FF)}
    assert [c.value for c in changes if c.signal == Signal.FIELD] == [0xFFFF, 0]
    rig = Commissioned(flash)
    rig.command(50)
    assert rig.board.chip.untouched_ram() >= 128


def test_rs485_is_driven_for_a_reply_and_no_longer(flash):
    wire, changes = ChipWire(Chip(flash, BYTE_S)), []
    wire.probe = changes.append
    wire.pause(0.02)
    link = Address("modbus-rtu").connect(wire)
    link.ping()  # The first also reads the capabilities.
    wire.pause(0.01)
    changes.clear()
    link.ping()
    wire.pause(0.01)
    on, off = [c.time_s for c in changes if c.signal == Signal.DRIVER]
    ends = [c.time_s for c in changes if c.signal == Signal.BYTE]
    half_bit_s = BYTE_S / 20
    assert on < ends[0] - BYTE_S + half_bit_s and -half_bit_s < off - ends[-1] < 100e-6


def test_check_shows_the_board_and_moves_nothing(processes, elf):
    _, url = processes.device("serial", "--firmware", elf)
    found = json.loads(tailrace("check", "--link", url, "--plant", "village", "--json").stdout)
    assert (found["firmware_version"], found["settings_match"]) == (4, True)
    assert found["frequency_hz"] == pytest.approx(50, abs=1)
    assert found["ballast_w"] == pytest.approx(24000, rel=0.05)
    assert "regulating alone" in tailrace("check", "--link", url).stdout


def test_mbpoll_reads_it_over_rtu(processes, elf, arduino):
    _, url = processes.device("modbus-rtu", "--firmware", elf)
    eventually(lambda: abs(mbpoll(url, "-t", "4:int", "-B", "-r", 8).get(8, 0) - 24000) < 500)
    words = mbpoll(url, "-t", 3, "-r", 0, "-c", 18)
    assert [words[i] for i in (0, 2, 13, 16)] == [1, 0x8002 | (arduino == "mega") << 8, 0, 0x404]
    eventually(lambda: abs(mbpoll(url, "-t", 4, "-r", 5).get(5, 0) - 2300) < 20)


def test_a_file_that_is_no_firmware_is_refused(tmp_path):
    (tmp_path / "sketch.hex").write_text(":00000001FF\n")
    done = tailrace("simulate", "--firmware", tmp_path / "sketch.hex")
    assert done.returncode == 2 and "make firmware" in done.stderr


@pytest.mark.parametrize(("preset", "name"), [("battery", "lamps"), ("peltric", "steps")])
def test_a_small_set_carries_its_whole_rating(elf, preset, name):
    assert run(plant(preset), name, firmware=elf)[0].passed
