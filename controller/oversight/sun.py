"""What a solar inverter on the lines is doing. A plant with no [solar] runs none of this."""

from dataclasses import dataclass, field
from typing import Literal

from controller.kinds.tripping import NO_SPARE_PU
from controller.law.curtailing import Curtailing, Curve
from controller.observation import Observation
from controller.oversight.alarms import Alarm

# The readings are smoothed with this lag, and a finding must last this long to come or to go.
LAG_S, LASTING_S = 0.1, 10.0

Sunshine = Literal["exporting", "curtailing"]


@dataclass(slots=True)
class SunWatch:
    curtailing: Curtailing = field(default_factory=Curtailing)
    in_hand: float = 1.0
    load: float = 0.0
    exporting: bool = False
    helpless_s: float = 0.0
    helpless: bool = False

    @property
    def state(self) -> Sunshine | None:
        return "curtailing" if self.curtailing.lift else "exporting" if self.exporting else None

    def update(self, curve: Curve, seen: Observation, serving: bool) -> None:
        share = seen.dt_s / (LAG_S + seen.dt_s)
        self.in_hand += (seen.in_hand - self.in_hand) * share
        self.load += (seen.consumer - self.load) * share
        self.exporting = serving and self.load < -NO_SPARE_PU * (not self.exporting)
        if not (serving and seen.sample.circuits):
            self.curtailing.lift = 0.0
        elif self.load < 0 or self.curtailing.lift:
            in_hand = 0.0 if seen.ballast_is_full and self.in_hand < curve.reserve else self.in_hand
            self.curtailing.update(curve, in_hand, self.load, seen.speed, seen.dt_s)
        spent = self.curtailing.lift == curve.last and self.in_hand < NO_SPARE_PU
        self.helpless_s = self.helpless_s + seen.dt_s if spent != self.helpless else 0.0
        self.helpless ^= self.helpless_s > LASTING_S

    def alarm(self) -> Alarm | None:
        message = "the ballast is full, and the solar inverter gives too much at any safe frequency"
        return Alarm("solar", message) if self.helpless else None
