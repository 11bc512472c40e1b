"""Which circuits are on while the water is short."""

from random import Random

import pytest

from controller.oversight.rota import MOST_OWED_S, Rota
from tests.dry_season import season
from tests.support import Rig, plant

UNEQUAL = {0: [0.04, 0.4, 0.28, 0.16]}


@pytest.mark.parametrize("cold", [True, False])
def test_a_circuit_that_does_not_fit_blocks_none_that_does(cold):
    found = season([1, 2, 3, 4], UNEQUAL, 0.4, 90, cold)
    assert [on_s > 60 for on_s in found.on_s] == [True, False, True, False] and not found.trips


@pytest.mark.parametrize("model", ["uno", "mega"])
def test_a_board_with_no_host_passes_over_it_too(model):
    shares = [{"share": share} for share in UNEQUAL[0]]
    rig = Rig(plant(circuits=shares, board={"arduino": model}), 88)
    rig.plant.flow_pu = 0.42
    assert {truth.circuits for truth in rig.run(150, host=False)[-2000:]} == {0b0101}


def test_a_lesser_circuit_gives_way_when_a_more_important_one_fits_again():
    rig = Rig(plant(circuits=[{"share": share} for share in UNEQUAL[0][:3]]), 72)
    rig.plant.flow_pu = 0.38
    assert rig.run(25)[-1].circuits == 0b101
    rig.plant.flow_pu = 0.5
    trace = rig.run(20)
    assert trace[-1].circuits == 0b011 and 0b111 not in {truth.circuits for truth in trace}


def test_equals_share_the_dark_hours():
    found = season([1, 1, 1], {0: [0.22] * 3}, 0.4, 560)
    assert min(found.on_s) > 150 and found.energy_share > 0.9 and not found.trips


def test_a_circuit_that_was_long_too_large_is_not_owed_for_ever():
    rota = Rota()
    for _ in range(1000):
        rota.count(60, 0b01, 0b10, [1, 1])
    first, second = (account.had_s for account in rota.accounts[:2])
    assert first - second == pytest.approx(MOST_OWED_S, abs=60)


def test_noise_with_every_circuit_dark_does_not_change_what_one_is_thought_to_need():
    rota, random = Rota(), Random(0)
    rota.follow(0.5, 0.1, 0, 0)
    rota.note_shed(0)
    for _ in range(100):
        rota.follow(random.gauss(0, 0.004), 0.6, 0, 1)
        rota.follow(random.gauss(0, 0.004), 0.6, 0, None)
    assert rota.need(0, 5) == pytest.approx(0.5)


def test_the_larger_of_two_equals_leads_by_under_a_fifth():
    rota, sizes, on, on_s = Rota(), [0.58, 0.05], 0, [0, 0]
    for account, size in zip(rota.accounts, sizes, strict=False):
        account.size = size
    for _ in range(30 * 24 * 60):
        rota.load, rota.spare = sizes[on], 0.6 - sizes[on]
        rota.count(60, 1 << on, 2 >> on, [1, 1])
        on_s[on] += 60
        on = rota.ranked(0b11, [1, 1], 1 << on)[0]
    assert 0.8 < on_s[1] / on_s[0] < 0.9


def test_a_small_circuits_turn_is_shorter_than_a_large_equals():
    def turn_s(on):
        rota = Rota()
        rota.accounts[0].size, rota.accounts[1].size, rota.spare = 0.3, 0.1, 1e9
        while rota.ranked(0b11, [1, 1], 1 << on)[0] == on:
            rota.count(1, 1 << on, 2 >> on, [1, 1])
        return rota.time_s

    assert turn_s(0) / turn_s(1) == pytest.approx(0.3 / 0.1, rel=0.02)
