"""Two plants on a tie, on the virtual boards."""

from math import pi, sqrt
from random import Random

import pytest
from pydantic import ValidationError

from controller.law.gains import FASTEST_DELAY
from controller.law.margins import modulus_margin
from plant_file.cautions import cautions
from simulator.scenarios.paired import Valley
from tailrace import InputError, load_scenario, simulate
from tests.pairs import (
    PARTINGS,
    Run,
    closed_form,
    drawn,
    parted,
    quiet,
    step_peaks_pct,
    swing,
    tied,
)
from tests.support import NO_NOISE, plant, scenario

VALLEY = (plant("valley"),) * 2


def test_the_preset_joins_lends_power_at_the_peak_and_parts():
    trace = []
    result = simulate(VALLEY[0], load_scenario("join"), beside=VALLEY[1], observer=trace.append)
    assert result.passed and not result.alarms and not result.beside.alarms
    assert max(truth.consumer_w for truth in trace) > 25_000 and not result.tie.joined
    assert result.tie.received_kwh > 0.05 > result.tie.sent_kwh


@pytest.mark.parametrize("seed", [2, 4, 7])
def test_a_pair_joins_in_step_and_shares_with_hosts_and_without(seed):
    pair = Run(drawn(seed), joined=False, seed=seed)
    assert pair.join() < 60
    ((_, angle_deg, slip_hz),) = pair.bus.closings
    assert abs(angle_deg) < 10 and abs(slip_hz) < 0.1
    for side in (0, 1):
        pair.host(side, seed % 2 == side)
    pair.run(35)
    own, far = pair.shares()
    assert abs(own - far) < 0.05 and not pair.trips and not pair.alarms


@pytest.mark.parametrize("hosts", [True, False])
def test_the_steady_sharing_has_its_closed_form(hosts):
    files = tied(line=0.05j), tied(scale=2.5)
    pair = Run(files, (90, 20), hosts=(hosts, hosts))
    pair.fault(1, clock_pct=100)
    pair.run(60)
    loads = [
        100 * t[-1].consumer_w / f.rating.power_w for t, f in zip(pair.traces, files, strict=True)
    ]
    share = closed_form(files, loads)
    assert pair.shares(4) == pytest.approx([share] * 2, rel=0.01)
    assert pair.plants[0].frequency_hz == pytest.approx(50 * (1 + 0.03 * (share - 0.5)), abs=0.02)


def test_the_swing_of_two_plain_machines_has_its_closed_form():
    """Unloaded, the stiffness would be 1/X. The loads at the terminals alter that a little."""
    machine = {"model": "simple", "emf_v": 231, "xs_ohm": 0.08 * 3 * 230**2 / 24_000}
    file = plant("valley").model_dump(exclude_unset=True) | {"generator": machine, "avr": {}}
    file = type(VALLEY[0])(**file | {"sensors": NO_NOISE, "parallel": {"line_r_ohm": 0}})
    inertias_s = 2 * 0.5 * 0.85, 2 * 0.5 * 1.15
    hertz = sqrt(100 * pi / (0.08 + 0.05 + 0.08) * sum(1 / each for each in inertias_s)) / 2 / pi
    assert swing((file, file), "fixed")[1] == pytest.approx(hertz, rel=0.03)


@pytest.mark.parametrize("seed", [9, 11, 14, 21])
def test_the_ballasts_damp_the_swing(seed):
    fixed, *controlled = (swing(quiet(seed), each)[0] for each in ("fixed", "hosts", "boards"))
    assert min(controlled) > fixed


@pytest.mark.parametrize(("seed", "hosts"), [(37, True), (18, False)])
def test_a_step_on_a_heavy_set_peaks_no_higher_than_alone(seed, hosts):
    joined, alone = step_peaks_pct(drawn(seed), 0, hosts)
    assert joined < alone


@pytest.mark.parametrize("seed", range(4))
def test_the_tied_gains_hold_a_set_that_is_left_alone_with_twice_its_files_reactance(seed):
    for file in drawn(seed):
        law, tables = file.design.regulation, file.model_dump(exclude_unset=True)
        for key in ("xd_transient_pu", "xq_transient_pu"):
            tables["generator"][key] *= 2
        cases = type(file)(**tables).design.regulation.plants.cases
        assert modulus_margin(law.tied(law.gains(FASTEST_DELAY)), cases, 0.01) > 0.25


@pytest.mark.parametrize(
    ("faults", "case"),
    [
        ({"tie_swapped": True}, "swapped"),
        ({"tie_contactor": "dead"}, "contactor"),
        *(
            ({"tie_sensor": name}, "sensor")
            for name in ("line_a", "line_b", "own_a", "own_b", "voltage", "power")
        ),
    ],
)
def test_it_refuses_to_join_and_says_why(faults, case):
    pair = Run(VALLEY, joined=False)
    pair.fault(0, **faults)
    pair.join()
    assert pair.alarm(0) == case and not pair.bus.ends[0].closed and not pair.bus.closings


def test_a_dead_line_takes_its_own_order_and_a_live_one_refuses_that():
    pair = Run(VALLEY, joined=False)
    pair.run(3)
    for side, order, case in (
        (0, "join", "dead_line"),
        (1, "energise", None),
        (0, "energise", "live_line"),
    ):
        pair.sides[side].order(order)
        pair.run(3)
        assert pair.alarm(side) == case and not pair.bus.ends[0].closed


def test_it_refuses_voltages_that_differ():
    pair = Run((tied("pico"), tied("pico", setpoints={"voltage_v": 250})), joined=False)
    pair.join()
    assert pair.alarm(0) == "voltage"


@pytest.mark.parametrize("how", PARTINGS)
@pytest.mark.parametrize(("seed", "hosts"), [(1, True), (4, False)])
def test_each_parting_leaves_the_villages_with_power(how, seed, hosts):
    assert parted(drawn(seed), how, hosts, seed=seed) == []


def test_an_orderly_parting_sheds_what_the_water_cannot_carry_and_then_opens_on_nothing():
    pair = Run(VALLEY, (95, 20))
    pair.run(5)
    pair.load(0, 115)
    assert pair.run(5)[0][-1].circuits == 7
    pair.sides[0].order("part")
    exports = []
    pair.run(40, lambda: exports.append(pair.bus.ends[0].export) or not pair.bus.is_joined)
    assert abs(exports[-3]) < 0.03 and pair.alarm(0) is None
    assert [trace[-1].circuits for trace in pair.run(3)] == [3, 7]


@pytest.mark.parametrize("hosts", [(True, True), (True, False), (False, False)])
def test_the_village_that_imports_is_the_one_that_sheds(hosts):
    pair = Run(VALLEY, (90, 90), hosts=hosts)
    pair.run(5)
    pair.load(0, 125)
    assert [trace[-1].circuits for trace in pair.run(8)] == [3, 7]
    assert pair.bus.is_joined or not hosts[0]


@pytest.mark.parametrize("seed", range(3))
def test_nothing_closes_out_of_step_or_against_the_last_word(seed):
    random, pair, last = Random(seed), Run(VALLEY, joined=False, seed=seed), ["part", "part"]
    for _ in range(14):
        side, action = random.randrange(2), random.choice("jjjeeplhs")
        if action in "jep" and pair.sides[side].loop:
            last[side] = {"j": "join", "e": "energise", "p": "part"}[action]
            pair.sides[side].order(last[side])
            pair.run(0.5)
        elif action == "l":
            pair.load(side, random.uniform(10, 90))
        elif action == "h":
            pair.host(side, not pair.sides[side].loop)
        elif action == "s":
            pair.fault(0, tie_short=True)
            pair.run(0.4)
            pair.fault(0, tie_short=False)
        before = [end.coil for end in pair.bus.ends]
        pair.run(random.choice((0.2, 3, 12)))
        assert all(
            b or not end.coil or word != "part"
            for b, end, word in zip(before, pair.bus.ends, last, strict=True)
        )
    assert all(abs(angle) < 10 for _, angle, _ in pair.bus.closings) and not pair.trips


def test_a_welded_contactor_is_named():
    pair = Run(VALLEY, (50, 50))
    pair.run(2)
    pair.fault(0, tie_contactor="welded")
    pair.sides[0].order("part")
    pair.run(6)
    assert pair.alarm(0) == "stuck"


def test_plain_devices_are_taken_to_be_joined_by_hand():
    pair = Run(VALLEY, (80, 20))
    for side in pair.sides:
        side.rig.board.io.plain = True
    pair.run(35)
    own, far = pair.shares()
    assert abs(own - far) < 0.05 and not pair.alarms


def test_tailraces_fields_share_the_reactive_power():
    """A set whose voltage is 1 % high would otherwise take nearly all of it."""
    files = tied("pico", line=0.02j), tied("pico", setpoints={"voltage_v": 232.3})
    valley = Valley(files, scenario(8, load_pct=50, power_factor=0.8))
    valley.run()
    own, far = (end.set.reactive for end in valley.pair.bus.ends)
    assert 0.1 < far - own < 0.01 / 0.04


@pytest.mark.parametrize(
    ("preset", "tables", "words"),
    [
        ("peltric", {}, "needs an alternator"),
        ("valley", {"solar": {"power_w": 5000}}, "would both move"),
        ("valley", {"control": {"droop_pct": 2}}, "takes the place"),
        ("valley", {"parallel": {"power_scale_w": 48}}, "in watts"),
    ],
)
def test_an_impossible_tie_is_refused(preset, tables, words):
    with pytest.raises(ValidationError, match=words):
        plant(preset, **{"parallel": {}} | tables)


def test_check_asks_for_a_droop_kit():
    assert any("droop kit" in each for each in cautions(plant(parallel={"droop_pct": 2})))


@pytest.mark.parametrize(
    ("beside", "words"), [(None, "Add --beside"), ("village", r"no \[parallel"), ("pico", "phases")]
)
def test_a_pair_that_cannot_run_is_refused(beside, words):
    beside = tied("pico") if beside == "pico" else beside and plant(beside)
    with pytest.raises(InputError, match=words):
        simulate(VALLEY[0], load_scenario("join"), beside=beside)
