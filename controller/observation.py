"""A sample as the slower parts of the controller see it."""

from typing import NamedTuple

from firmware_bridge.messages import Measurement

# A ballast that seems to take this many times its share shows a voltage sensor that reads low.
MISREAD = 1.3


class Observation(NamedTuple):
    """Per unit. Loads are what they would take at the rated voltage."""

    sample: Measurement
    dt_s: float  # Since the last observation.
    turning: bool
    speed: float
    voltage: float
    error: float  # Of the held value.
    consumer: float
    measured_ballast: float
    spare: float  # The ballast that is on and could be turned off.
    in_hand: float  # The ballast that is off and could be turned on.
    ballast_is_full: bool
    at_setpoints: bool  # No setpoint is still being ramped.
    switching: bool  # The readings may not yet show the circuits that the sample names.

    @property
    def reads_low(self) -> bool:
        """Whether the ballast's current shows that the voltage sensor does."""
        return self.measured_ballast >= MISREAD * self.spare


class Surplus(NamedTuple):
    """What the plant could give to more consumers, as the sequence and the shedder need it."""

    steady: bool  # Whether the plant is steady enough to take another circuit.
    spare: float  # Per unit. It is infinite while a battery can carry any peak.
    lacking: bool  # Whether the consumers take more than the plant can go on giving.
    # The held value's error in per cent, while it falls for lack of power. Otherwise None.
    sinking_pct: float | None
    # What a flow valve's present move will add to the spare power, and what it could add at most.
    coming: float = 0.0
    reachable: float = 0.0
