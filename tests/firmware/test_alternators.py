"""The compiled firmware and the host on a real alternator's waveforms."""

import pytest

from commissioning.tuning.experiment import Experiment
from commissioning.tuning.identify import identify
from firmware_bridge.address import Address
from firmware_bridge.framing import FrameReader, Kind, encode_frame
from firmware_bridge.registers import CONTROL_REFLEX
from simulator.scenarios.scenario import Start
from tests.machines import Machine, judged
from tests.processes import tailrace
from tests.steps import played, set_up, stepped, usb_bridge
from tests.support import plant, scenario, span, within

TARGETS = {"village": (1.3, 0.4), "pico": (3.2, 0.7)}


def no_reflex(setup):
    """The host keeps its feed-forward, and its commands do not ask for the reflex."""
    send = setup.board.send

    def plainly(data):
        for kind, words in FrameReader().feed(data):
            if kind == Kind.COMMAND:
                data = encode_frame(kind, [*words[:5], words[5] & ~CONTROL_REFLEX, *words[6:]])
        send(data)

    setup.board.send = plainly


@pytest.mark.parametrize("preset", TARGETS)
def test_the_reflex_halves_the_peak_as_the_averaged_model_predicts(flash, preset):
    answer, (peak_pct, recovery_s) = stepped(plant(preset), 10, 1.2, flash=flash), TARGETS[preset]
    assert answer.peak_pct <= peak_pct and answer.recovery_s <= recovery_s and not answer.alarms
    without = stepped(plant(preset), 3, 1.2, flash=flash, prepare=no_reflex)
    assert answer.peak_pct < 0.65 * without.peak_pct
    assert stepped(plant(preset)).peak_pct == pytest.approx(answer.peak_pct, rel=0.2)


@pytest.mark.parametrize("preset", TARGETS)
@pytest.mark.parametrize(
    "options",
    [{"prepare": usb_bridge}, {"address": Address("modbus-rtu", baud=9600)}, {"host_dead": True}],
    ids=["usb", "modbus-9600", "host-dead"],
)
def test_the_peak_does_not_depend_on_the_link(flash, preset, options):
    assert stepped(plant(preset), 2, flash=flash, **options).peak_pct <= TARGETS[preset][0]


@pytest.mark.parametrize(("preset", "inertia_s"), [("village", 2), ("pico", 5)])
def test_a_flywheel_helps_in_proportion(flash, preset, inertia_s):
    answer = stepped(plant(preset, rating={"inertia_s": inertia_s}), 2, flash=flash)
    assert answer.peak_pct <= max(0.7 / inertia_s, 0.3) and not answer.alarms


@pytest.mark.parametrize(
    "machine",
    [
        Machine("village", 0.2, 0.35, 0.5, True, 1, (0, 90), (7, -7)),
        Machine("village", 0.2, 0.35, 0.5, True, 2, (0, 80), (0, 10)),
        Machine("village", 0.2, 0.35, 0.5, True, 0.5, (90, 0), (10, 0)),
        Machine("pico", 1.5, 0.35, 1, True, 2, (0, 80), (7, -7)),
        Machine("village", 5, 0.35, 1, True, 0.5, (0, 90)),
        Machine("village", 5, 0.35, 1, True, 2, (0, 70), (7, -7)),  # It spoils a probe.
        Machine("village", 0.5, 0.1375, 1, True, 1, (0, 97)),
        Machine("pico", 0.2, 0.35, 0.5, True, 0.5, (20, 55), (-10, 0)),
        Machine("pico", 0.2, 0.35, 1, True, 2, (90, 0), (0, 10)),
    ],
    ids=str,
)
def test_the_hardest_machines_neither_hunt_nor_raise_an_alarm(flash, machine):
    outcome = judged(machine, flash)
    assert not outcome.hunts and not outcome.alarms


def test_the_reflex_has_time_for_three_phases_at_60_hz(flash):
    """At the benchmark's ten instants. A reflex that always comes too late gives 1.5 %."""
    answer = stepped(plant(rating={"frequency_hz": 60, "rpm": 1800}), flash=flash)
    assert answer.peak_pct < 1.15 and not answer.alarms


def test_a_large_triac_that_stops_does_not_lose_the_crossings(flash):
    """Without them the board puts all ballast on, and the set dips by 12 %."""
    machine = Machine("village", 0.2, 0.35, 1, True, 2, (30, 90))
    steps = [{"at_s": 0.5 + 0.6013 * i, "load_pct": (90, 30)[i % 2]} for i in range(14)]
    script = scenario(9, *steps, load_pct=30, third_harmonic_pct=7, fifth_harmonic_pct=-7)
    trial, trace = played(machine.file(2), script, flash=flash, true=machine.file())
    assert within(trace, 50, 4) and not trial.alarms  # The dip is 2.8 to 3.3 Hz, by the noise.


@pytest.mark.parametrize(
    ("preset", "consumers"),
    [
        ("village", {"phase_shares": [3, 1, 2], "power_factor": 0.8}),
        ("village", {"power_factor": 0.9, "leading": True}),
        ("village", {"rectifier_pct": 40}),
        ("village", {"half_wave_pct": 15}),
        ("pico", {"third_harmonic_pct": 10}),
        ("pico", {"power_factor": 0.9, "leading": True}),
        ("pico", {"rectifier_pct": 40}),
        ("pico", {"half_wave_pct": 15}),
    ],
    ids=str,
)
def test_distorting_consumers_fool_neither_the_reflex_nor_the_checks(
    flash, arduino, preset, consumers
):
    script = scenario(5, {"at_s": 1, "load_pct": 60}, load_pct=25, **consumers)
    trial, trace = played(plant(preset), script, flash=flash)
    assert trial.alarms == {} and within(trace, 50, 0.75)
    for parity in (0, 1):  # A half-wave load rocks a single-phase rotor from one half to the next.
        slowest, fastest = span(trace[-200 + parity :: 2])
        # A Mega converts each input a sixth less often, so a rectifier's peaks alias more.
        assert fastest - slowest < (0.3 if arduino == "mega" else 0.2)
    least, most = span(trace[-200:], "duty")
    assert most - least < 0.1  # A leading load's inrush at each firing gives 0.04 either way.


@pytest.mark.parametrize("seed", [1, 2])
def test_a_rectifier_and_the_reflex_do_not_rock_each_other(flash, seed):
    script = scenario(5, {"at_s": 1, "load_pct": 60}, load_pct=25, rectifier_pct=40)
    least, most = span(played(plant("pico"), script, flash=flash, seed=seed)[1][-200:], "duty")
    # On a Mega the span depends much on the seed, and about one seed in five gives up to 0.18.
    assert most - least < (0.1 if flash.board == "mega" else 0.08)


@pytest.mark.parametrize("preset", TARGETS)
def test_a_start_in_low_water_gets_past_25_hz(flash, preset):
    trial, trace = played(
        plant(preset), scenario(23, cold=True, flow_pct=35, load_pct=20), flash=flash
    )
    assert trial.alarms == {} and trace[-1].circuits and within(trace[-50:], 50, 0.25)


def test_tune_measures_reactance_and_inertia_on_waveforms(flash):
    machine = Machine("village", 2, 0.28, 1, False, 1, (45, 45))
    setup = set_up(plant(), Start(load_pct=45), flash, true=machine.file())
    design = plant().design
    trace = Experiment(design, setup.settings, setup.connect(), setup.clock, setup.pause).run()
    found = identify(design, trace)
    assert found.inertia_s == pytest.approx(2, rel=0.1)
    assert found.reactance_pu == pytest.approx(0.28 * 24 / 30, rel=0.25)


def test_a_report_shows_the_terminals_and_the_waves(elf, tmp_path):
    (tmp_path / "s.toml").write_text(
        "duration_s = 1\n[start]\nphase_shares = [3, 1, 2]\n[[events]]\nat_s = 0.5\nload_pct = 10\n"
    )
    options = ("--scenario", "s.toml", "--firmware", elf, "--report", "r.html")
    assert tailrace("simulate", *options, cwd=tmp_path).returncode == 0
    page = (tmp_path / "r.html").read_text()
    assert all(words in page for words in ("At the terminals", "THD", "unbalance", "worst step"))
    assert page.count("<svg") == 2
