"""The solar inverter's model, against EPRI's OpenDER and the makers' curves."""

import opender
import pytest

from firmware_bridge.solar import Inverter
from simulator.plant.inverter import SolarInverter


def outputs(profile, rated_hz, spells, dt_s=0.01, sun=0.9):
    """Each spell has its length and its frequency, and may have a voltage."""
    inverter, found = SolarInverter(Inverter(1, profile, 0, 0.1, rated_hz)), []
    inverter.shine(sun)
    for length_s, hertz, *voltage in spells:
        for _ in range(round(length_s / dt_s)):
            inverter.see(hertz, *voltage or [1], True, dt_s)
            found.append(inverter.output)
    return found


def opender_outputs(spells, dt_s):
    opender.DER.t_s, der, found = dt_s, opender.DER_PV(), []
    for length_s, hertz, *voltage in spells:
        for _ in range(round(length_s / dt_s)):
            der.update_der_input(p_dc_pu=0.9, f=hertz, v_pu=(voltage or [1])[0])
            der.run()
            found.append(der.p_out_pu)
    return found


def test_it_curtails_and_recovers_as_opender_does():
    spells = [(1, 60), (15, 60.03), (15, 60.3), (15, 61), (15, 60.5), (15, 60), (10, 59.3)]
    pairs = zip(outputs("ieee1547", 60, spells), opender_outputs(spells, 0.01), strict=True)
    assert max(abs(ours - theirs) for ours, theirs in pairs) < 0.01


@pytest.mark.parametrize(
    ("spell", "dt_s", "trips"),
    [
        ((1, 62.2), 0.01, True),
        ((1, 56.3), 0.01, True),
        ((0.1, 62.2), 0.01, False),
        ((320, 61.3), 0.1, True),
        ((320, 58.4), 0.1, True),
        ((320, 61.1), 0.1, False),
        ((320, 58.6), 0.1, False),
        ((1, 60, 1.22), 0.01, True),
        ((15, 60, 1.11), 0.1, True),
    ],
)
def test_it_trips_when_opender_does(spell, dt_s, trips):
    """It measures the frequency over ten steps, which OpenDER is simply given."""
    spells = [(2, 60), spell, (2, 60)]
    ours, theirs = outputs("ieee1547", 60, spells, dt_s), opender_outputs(spells, dt_s)
    assert (ours[-1] == 0) == (theirs[-1] < 0.001) == trips
    if trips and len(spell) == 2:
        assert ours.index(0) == pytest.approx([x < 0.001 for x in theirs].index(True), abs=11)


def test_it_returns_as_opender_does():
    spells = [(2, 60), (2, 63), (620, 60)]
    pairs = zip(outputs("ieee1547", 60, spells, 0.1), opender_outputs(spells, 0.1), strict=True)
    assert max(abs(ours - theirs) for ours, theirs in list(pairs)[50:]) < 0.01


@pytest.mark.parametrize(
    ("profile", "hertz", "share"),
    [
        ("vde4105", 51.2, 0.6),
        ("vde4105", 51.6, 0),
        ("as4777", 51.125, 0.5),
        ("sma-offgrid", 50.7, 1),
    ],
)
def test_the_other_curves(profile, hertz, share):
    assert outputs(profile, 50, [(1, 50), (5, hertz)])[-1] == pytest.approx(0.9 * share, abs=0.005)


def test_an_australian_inverter_stays_at_its_lowest_for_twenty_seconds():
    found = outputs("as4777", 50, [(1, 50), (5, 51.125), (5, 50.2), (56, 50)])
    assert found[3000] == pytest.approx(0.45, abs=0.005)
    assert found[-1] == pytest.approx(0.45 + 36 / 360, abs=0.005)


def test_a_fast_change_trips_an_off_grid_inverter():
    assert outputs("sma-offgrid", 50, [(1, 50), (1, 51.5)])[-1] == 0
