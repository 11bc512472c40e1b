"""Whether the tuned file's own simulation answers a last trial as the plant did."""

import numpy as np

from commissioning.tuning.experiment import Experiment, Samples
from commissioning.tuning.response import Values, phasors
from commissioning.tuning.signals import TRIAL
from firmware_bridge.address import Address
from plant_file.tables import PlantFile
from simulator.scenarios import setups
from simulator.scenarios.scenario import Start

TOLERANCE = 0.4
# Swings of the frequency and of the voltage, for a unit of ballast, that are too small to matter.
NEGLIGIBLE = (0.003, 0.1)


def mismatch(
    file: PlantFile, tuned: PlantFile, trial: tuple[float, Samples], address: Address | None
) -> float:
    """As a share of the model's swing. The voltage counts only where the fit has modelled it."""
    power_w = file.rating.power_w
    consumer_pct = 100 * np.mean([sample.consumer_w for _, sample in trial[1]]) / power_w
    start = Start(load_pct=min(float(consumer_pct), 80) if consumer_pct > 2 else 50)
    setup = setups.virtual(tuned, start, 0, address)
    model = Experiment(tuned.design, setup.settings, setup.connect(), setup.clock, setup.pause)
    expected, found = _swings(tuned, *model.trial(tuned.design)), _swings(file, *trial)
    shares = np.linalg.norm(found - expected, axis=1) / (
        np.linalg.norm(expected, axis=1) + NEGLIGIBLE
    )
    return float(shares[0] if file.design.regulates_voltage else shares.max())


def _swings(file: PlantFile, step_pu: float, samples: Samples) -> Values:
    return np.asarray(abs(phasors(file.design, TRIAL, samples)[0][:2]) / step_pu)
