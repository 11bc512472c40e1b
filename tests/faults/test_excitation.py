"""An AVR that fails, and a voltage input that clips."""

from math import sqrt

import pytest

from controller.oversight.advice import CHECKS
from firmware_bridge.errors import InputError
from plant_file.cautions import cautions
from tests.steps import played
from tests.support import plant, run, scenario

PEAK_V = 230 * sqrt(2)


@pytest.mark.parametrize("host", ["on", "off"])
@pytest.mark.parametrize("load_pct", [10, 80])
@pytest.mark.parametrize("failure", ["full", "off"])
@pytest.mark.parametrize("preset", ["village", "pico"])
def test_an_avr_that_fails_exposes_no_consumer(preset, failure, load_pct, host):
    events = ({"at_s": 0.1, "host": host}, {"at_s": 0.5, "faults": {"avr": failure}})
    trial, trace = played(plant(preset), scenario(6, *events, load_pct=load_pct))
    assert trial.verdict().exposure_s < 0.5 and not trace[-1].circuits
    assert len(trial.trips) == 1 and "AVR" in CHECKS[trial.trips[0]]


def test_a_set_with_no_avr_has_none_to_fail():
    with pytest.raises(InputError, match="no AVR"):
        run(plant("lab"), scenario(1, {"at_s": 0.5, "faults": {"avr": "off"}}))


@pytest.mark.parametrize("host", ["on", "off"])
def test_a_clipped_input_is_named_and_never_taken_for_a_safe_voltage(board, host):
    """With a full scale just over the rated peak, a reading stays far under the truth."""
    file = plant(board={"voltage_full_scale_v": 1.03 * PEAK_V}, avr={"ceiling_pu": 2.3})
    script = scenario(2, {"at_s": 0.1, "host": host}, {"at_s": 0.3, "faults": {"avr": "full"}})
    trial, _ = played(file, script, **board)
    assert trial.trips == ["clipping"] and trial.verdict().exposure_s < 0.5
    assert "no headroom" in cautions(file)[0]
