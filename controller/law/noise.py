"""A small error is mostly the noise of a reading. Answering it in full makes the lamps flicker."""

# The least share of an error that is answered.
QUIET_SHARE = 0.2
# A triac's notch falls between two conversions of the ADC, at another place in each half-cycle.
# On a single phase, that moves the readings of the voltage and the load by up to 2 %.
SAMPLING_NOISE_PU = 0.05
# The noise in the value that the ballast holds, as a share of that.
HELD_NOISE_SHARE = 0.1
# After a disturbance, every error is answered in full for this many samples.
ALERT_SAMPLES = 200


def soft_deadband(error: float, noise: float) -> float:
    """The part of an error to answer. That is all of one which is larger than the noise."""
    size = abs(error)
    return error if size >= noise else error * max(size / noise, QUIET_SHARE)
