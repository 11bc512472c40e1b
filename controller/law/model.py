"""An alternator, its AVR and its drive, for small swings about the rated point.

Everything is per unit, and is a complex amplitude at one frequency. It uses plain arithmetic only,
so the loop's process needs no numpy, and `tune` can pass it an array of frequencies.
"""

from math import e, pi
from typing import NamedTuple

from controller.law.noise import QUIET_SHARE
from firmware_bridge.nameplate import LinearMachine, TwoMasses

# An impulse turbine's torque falls this much for a unit of speed.
TURBINE_SLOPE = 1.25
# Phases B and C switch after A, which leaves the last ballast this share of a half-cycle's energy.
LATE_PHASES = 0.25


class Excitation(NamedTuple):
    """A PI behind a delay and an exciter's lag. With no AVR, the gain is zero."""

    gain: float = 0.0
    integral_s: float = 1.0
    exciter_s: float = 0.0
    delay_s: float = 0.0
    speed_share: float = 0.0  # How much of a change in speed its reference follows.

    def at(self, s: complex) -> complex:
        pi_gain = self.gain * (1 + 1 / (self.integral_s * s))
        return pi_gain * e ** (-s * self.delay_s) / (1 + self.exciter_s * s)

    def for_small_errors(self) -> "Excitation":
        """Tailrace's own AVR, as it answers a small error."""
        return self._replace(gain=QUIET_SHARE * self.gain)


class Answer(NamedTuple):
    """To a unit of the generator's speed, or of ballast, with the other held still."""

    voltage: complex
    torque: complex
    frequency: complex  # As a board reads it.


class Electrical(NamedTuple):
    to_speed: Answer
    to_ballast: Answer

    def on_shaft(self, mobility: complex) -> Answer:
        """The answer to a unit of ballast with the shaft free."""
        speed = -mobility * self.to_ballast.torque / (1 + mobility * self.to_speed.torque)
        return Answer(*(a + b * speed for a, b in zip(self.to_ballast, self.to_speed, strict=True)))


def mobility(
    s: complex, storage_s: float, masses: TwoMasses | None, slope: float = TURBINE_SLOPE
) -> complex:
    """The generator's speed for a unit of torque on its own rotor."""
    if not masses:
        return 1 / (storage_s * s + slope)
    omega = masses.mode_rad_per_s
    stiffness = masses.modal_s * omega * omega
    link = stiffness * (1 + 2 * masses.damping * s / omega) / (s + masses.creep * stiffness)
    turbine = masses.turbine_s * s + slope
    return 1 / (masses.generator_s * s + link * turbine / (link + turbine))


def electrical(
    s: complex, machine: LinearMachine, avr: Excitation, lagging: float, half_s: float, phases: int
) -> Electrical:
    """`lagging` is the reactive power that each unit of ballast adds, at the triac's angle."""
    (a, b, *eq_inputs), (c, d, *ed_inputs), *rows = machine
    determinant = (s - a) * (s - d) - b * c
    answers = []
    for index, (eq_rate, ed_rate) in enumerate(zip(eq_inputs, ed_inputs, strict=True), 2):
        eq = ((s - d) * eq_rate + b * ed_rate) / determinant
        ed = (c * eq_rate + (s - a) * ed_rate) / determinant
        answers.append([row[0] * eq + row[1] * ed + row[index] for row in rows])
    of_speed, of_conductance, of_susceptance, of_field = answers
    of_ballast = [g + lagging * b for g, b in zip(of_conductance, of_susceptance, strict=True)]
    regulating, half_back = avr.at(s), e ** (-s * half_s / 2)
    back = half_back * half_back
    late = 1 - LATE_PHASES * (1 - back) if phases == 3 else 1
    # A board reads the mean speed over a cycle, less the load angle's change in that time.
    averaging = (1 - back * back) / (2 * s * half_s * half_back)
    turning = (1 - back * back) / (2 * pi)
    holding = (1 - back) / (s * half_s * half_back)  # Each ballast stays for a whole half-cycle.

    def answer(direct: list[complex], speed: float, switched: float) -> Answer:
        field = regulating * (avr.speed_share * speed - direct[0]) / (1 + regulating * of_field[0])
        voltage, torque, angle = (x + f * field for x, f in zip(direct, of_field, strict=True))
        # A sample's angle is that at its end. Only the jump with the ballast is there throughout.
        jump = switched * (rows[2][3] + lagging * rows[2][4])
        scale = late if switched else 1
        angle = jump + (angle - jump) * scale / half_back
        torque *= scale * holding if switched else 1
        return Answer(voltage * scale, torque, speed * averaging - turning * angle)

    return Electrical(answer(of_speed, 1, 0), answer(of_ballast, 0, 1))
