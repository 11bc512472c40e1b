"""What a real board has that an ideal chip has not: a supply, resets, a line and a clock."""

import dataclasses
from random import Random
from statistics import fmean

import pytest

from firmware_bridge.address import Address
from firmware_bridge.messages import Command
from simulator.boards.emulated.chip import Chip, Signal
from simulator.boards.emulated.wire import ChipWire
from simulator.boards.virtual.wire import VirtualWire
from simulator.plant.faults import Faults
from simulator.scenarios import setups
from simulator.scenarios.scenario import Start
from tests.firmware.bootloaders import answers, at_rate
from tests.firmware.support import BYTE_S, Source, rtu
from tests.processes import tailrace
from tests.steps import played
from tests.support import plant, scenario, span, virtual_rig, within

BAUDS = (9600, 19200, 38400, 57600, 115200, 250000)


def volts(trace, end_s):
    return fmean(truth.voltage_v for truth in trace if end_s - 0.7 < truth.time_s < end_s)


def test_the_true_voltage_does_not_follow_the_supply(flash, record_property):
    events = [{"at_s": at_s, "faults": {"supply_v": v}} for at_s, v in ((1, 5.5), (3, 5), (5, 4.5))]
    trial, trace = played(plant("pico"), scenario(7, *events), flash=flash)
    found = [volts(trace, end_s) / 230 for end_s in (1, 3, 7)]
    record_property("volts", found)
    assert max(found) - min(found) < 0.01 and not trial.trips
    # Until the bandgap has shown a sudden 10 %, the reading is off, and the witness may say so.
    assert set(trial.alarms) - {"sensor"} == {"supply"}


@pytest.mark.arduinos("uno")
@pytest.mark.parametrize("release", ["e4a6666"], indirect=True)
def test_a_board_calibrated_under_the_release_keeps_its_readings(flash, release):
    """Its bandgap is 7 % high, which its calibration knows nothing of."""
    simulated = setups.build_plant(plant("pico"), Start())
    simulated.settle(50, 230)
    simulated.faults, chip, trace = Faults(bandgap_v=1.18), Chip(flash, BYTE_S), []
    chip.eeprom[:] = list((release / "eeprom.bin").read_bytes())
    board = setups.on_plant(chip, simulated, setups.board_settings(plant("pico").design))
    board.observer, link = trace.append, Address("serial").connect(board)
    board.pause(1)
    while board.now() < 2:
        link.write(Command(link.read(1).counter, 0.8, 0, None, 1, reflex=True))
    simulated.faults = Faults(bandgap_v=1.18, supply_v=4.7)
    chip.reset()
    board.pause(2.5)
    assert volts(trace, 2) == pytest.approx(230, rel=0.015)
    assert volts(trace, 4.5) == pytest.approx(230, rel=0.015)


@pytest.mark.parametrize("preset", ["village", "pico", "lab", "dc-bench", "peltric", "battery"])
@pytest.mark.parametrize("load_pct", [0, 90])
def test_a_reset_of_a_bootloaders_length_is_safe(flash, preset, load_pct, record_property):
    file, script = (
        plant(preset),
        scenario(4, {"at_s": 0.2, "reset_board_s": 1.5}, load_pct=load_pct),
    )
    trial, trace = played(file, script, flash=flash)
    speed = span(trace)[1] / (file.rating.frequency_hz or 1)
    record_property("speed", speed)
    assert speed < 1.2 and trial.verdict().exposure_s < file.design.contactor_s
    assert not any(truth.circuits or truth.water_on for truth in trace if 0.35 < truth.time_s < 1.7)
    assert trace[-1].water_on and trial.trips == []


def test_unit_100_is_warned_of(tmp_path):
    link = f"modbus-rtu://{tmp_path}/none?unit=100"
    assert "bootloader" in tailrace("check", "--link", link).stderr


@pytest.mark.parametrize("scheme", ["serial", "modbus-rtu"])
@pytest.mark.parametrize("first", BAUDS)
def test_the_link_is_back_from_any_rate_to_any_other(flash, scheme, first, record_property):
    wire, times_s = ChipWire(Chip(flash, BYTE_S)), []
    for second in (baud for baud in BAUDS if baud > first):
        for baud in (first, second):
            at_rate(wire, baud)
            times_s.append(answers(wire, Address(scheme), 5))
    at_rate(wire, first)
    times_s.append(answers(wire, Address(scheme), 5))
    assert all(times_s)
    record_property("seconds", max(times_s))


@pytest.mark.parametrize("scheme", ["serial", "modbus-rtu"])
@pytest.mark.parametrize(
    ("baud", "noise_s"), [(115200, 1), (115200, 2.9), (250000, 3.4), (9600, 2)]
)
def test_the_link_is_back_after_noise(flash, scheme, baud, noise_s, record_property):
    wire, random = ChipWire(Chip(flash, BYTE_S)), Random(baud)
    at_rate(wire, baud)
    assert answers(wire, Address(scheme), 5)
    for _ in range(round(noise_s * 50)):
        wire.send(random.randbytes(10))
        wire.pause(0.02)
    record_property("seconds", seconds := answers(wire, Address(scheme), 5))
    assert seconds


def test_one_glitch_does_not_cost_a_slow_poller_its_rate(flash):
    wire = ChipWire(Chip(flash, BYTE_S))
    assert answers(wire, Address("modbus-rtu"), 1)
    wire.send(b"\xff")
    wire.pause(3)
    assert answers(wire, Address("modbus-rtu"), 0.1)


@pytest.mark.parametrize("baud", [57600, 16e6 / 16 / 17])
def test_57600_baud_fits_a_true_one_and_an_unos_bridge(flash, baud):
    wire, changes = ChipWire(Chip(flash, BYTE_S)), []
    wire.probe = changes.append
    at_rate(wire, baud)
    assert answers(wire, Address("serial"), 5)
    bit_cycles = next(change.value >> 10 for change in changes if change.signal == Signal.BYTE)
    assert 16e6 / bit_cycles == pytest.approx(baud, rel=0.022)


@pytest.mark.parametrize("baud", [19200, 115200])
def test_modbus_is_answered_in_the_parity_that_it_came_in(flash, baud):
    wire = ChipWire(Chip(flash, BYTE_S))
    for parity in ("even", "none", "odd", "even"):
        at_rate(wire, baud, parity)
        assert answers(wire, Address("modbus-rtu"), 5)


@pytest.mark.parametrize("unit", [3, 5, 246])
def test_a_request_with_no_parity_bit_of_zero_is_answered_in_the_parity_of_the_last(flash, unit):
    wire = ChipWire(Chip(flash, BYTE_S))
    wire.pause(0.02)
    settings = dataclasses.replace(setups.board_settings(plant().design), modbus_unit=unit)
    Address("serial").connect(wire).configure(settings)
    wire.pause(0.05)
    at_rate(wire, 115200, "odd")
    link = Address("modbus-rtu", unit=unit).connect(wire)
    assert not any(byte.bit_count() % 2 for byte in rtu(bytes([unit, 3, 0, 18, 0, 9])))
    assert answers(wire, None, 3, link) and link.details().supply_v == pytest.approx(5, abs=0.1)


def test_a_broadcast_write_is_obeyed_and_not_answered(flash):
    emulated = ChipWire(Chip(flash, BYTE_S))
    for wire in (emulated, VirtualWire(virtual_rig(plant()), "modbus-rtu", BYTE_S)):
        wire.pause(0.02)
        wire.send(rtu(b"\0\6\0\x28\x12\x34"))
        assert wire.receive(0.1) == b""
        wire.send(rtu(b"\1\3\0\x28\0\1"))
        wire.pause(0.05)
        assert wire.receive(0) == rtu(b"\1\3\2\x12\x34")


@pytest.mark.parametrize(("early_us", "stated_us"), [(330, 0), (330, -330), (600, -600)])
def test_an_early_detector_trips_nothing(flash, early_us, stated_us):
    def early(setup, _):
        setup.plant.faults = Faults(detector_early_us=early_us + stated_us)

    file = plant("pico", board={"detector_delay_us": stated_us})
    script = scenario(4, {"at_s": 0.5, "load_pct": 0}, {"at_s": 2, "load_pct": 55}, load_pct=90)
    trial, trace = played(file, script, early, flash=flash)
    assert trial.alarms == {} and within(trace[-50:], 50, 0.15)


def test_a_stated_lead_puts_the_firing_where_it_belongs(flash):
    source = Source(flash, "pico", detector_lead_us=500)
    source.hold(0.5, 0.5)
    source.settled(0.5)
    assert fmean(truth.ballast_w for truth in source.truths) == pytest.approx(600, rel=0.03)


def test_a_change_of_edge_that_raises_the_capture_flag_moves_nothing(flash):
    source = Source(flash)
    source.board.chip.sensing.false_captures = True
    samples = source.settled(0.5, 0.3)
    assert len(samples) >= 29 and all(abs(s.frequency_hz - 50) < 0.02 for s in samples)


@pytest.mark.parametrize("fitted", [False, True])
@pytest.mark.parametrize("by", ["reset", "hang"])
def test_any_reset_reads_the_strap_as_it_is(flash, fitted, by):
    wire = ChipWire(Chip(flash, BYTE_S, strap=fitted))
    wire.pause(0.1)
    getattr(wire.chip, by)()
    wire.pause(0.3)
    assert Address("serial").connect(wire).read(1).bench_strap == fitted


def test_the_field_stays_on_while_a_restarted_board_looks_for_crossings(flash):
    changes = []

    def probed(setup, _):
        setup.board.probe = changes.append

    played(plant("pico"), scenario(0.1, third_harmonic_pct=10), probed, flash=flash)
    fields = [c.value for c in changes if c.signal == Signal.FIELD and 0.005 < c.time_s < 0.2]
    assert min(fields) > 0.3 * 0xFFFF
