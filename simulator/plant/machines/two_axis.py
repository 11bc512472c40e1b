"""`model = "two-axis"`"""

from collections.abc import Iterator
from math import sqrt
from typing import Literal, Self

from pydantic import Field, model_validator

from firmware_bridge.nameplate import Avr, Ballast, Drive, Rating, ShaftResponse, watts
from firmware_bridge.waterworks import Turbine
from simulator.plant.loads import USUAL_LAG_PU, Load
from simulator.plant.machines.ac_set import AcSet
from simulator.plant.machines.interface import GeneratorTable
from simulator.plant.machines.synchronous import SynchronousMachine


class TwoAxisGenerator(GeneratorTable):
    """A wound-field alternator, per unit on its own rating."""

    model: Literal["two-axis"]
    rating_va: float = Field(gt=0)
    ra_pu: float = Field(default=0, ge=0, le=0.2)
    xd_pu: float = Field(default=1.6, ge=0.2, le=5)
    xq_pu: float = Field(default=1.6, ge=0.2, le=5)
    xd_transient_pu: float = Field(default=0.1375, ge=0.03, le=1)
    xq_transient_pu: float = Field(default=0.148, ge=0.03, le=5)
    td_open_s: float = Field(default=0.261, ge=0.02, le=20)
    tq_open_s: float = Field(default=0.123, ge=0.01, le=5)
    saturation_10: float = Field(default=0.05, ge=0, le=0.5)
    saturation_12: float = Field(default=0.2, ge=0, le=1.5)

    @model_validator(mode="after")
    def _is_physical(self) -> Self:
        if self.xd_transient_pu > self.xd_pu or self.xq_transient_pu > self.xq_pu:
            raise ValueError("a transient reactance exceeds the synchronous one. Are they swapped?")
        if self.saturation_12 < 1.2 * self.saturation_10 or (
            self.saturation_12 and not self.saturation_10
        ):
            raise ValueError(
                "saturation must grow with flux. Make saturation_12 at least 1.2 times "
                "saturation_10, or set both to 0"
            )
        return self

    def machine(self, rating: Rating) -> SynchronousMachine:
        scale, onset, steepness = rating.power_w / self.rating_va, 0.0, 0.0
        if self.saturation_10:
            # S = B·(ψ − A)²/ψ, through the two given points.
            root = sqrt(1.2 * self.saturation_12 / self.saturation_10)
            onset = (root - 1.2) / (root - 1)
            steepness = self.saturation_10 / (1 - onset) ** 2
        return SynchronousMachine(
            ra=self.ra_pu * scale,
            xd=self.xd_pu * scale,
            xq=self.xq_pu * scale,
            xd1=self.xd_transient_pu * scale,
            xq1=self.xq_transient_pu * scale,
            td=self.td_open_s,
            tq=self.tq_open_s,
            saturation_onset=onset,
            saturation_steepness=steepness,
        )

    def build(self, rating: Rating, turbine: Turbine, drive: Drive, avr: Avr) -> AcSet:
        return AcSet(rating, turbine, drive, self.machine(rating), avr)

    def response(self, rating: Rating, holds_voltage: bool) -> ShaftResponse:
        starting_s, machine = 2 * (rating.inertia_s or 1), self.machine(rating)
        if holds_voltage:
            # With a fixed field, load pulls the voltage down through the flux as well as the speed.
            storage_s = 1 / (1 / starting_s + machine.xd / machine.td)
            return ShaftResponse(storage_s=storage_s, reactance_pu=machine.xq1, sag_pu=machine.xd)
        return ShaftResponse(
            storage_s=starting_s,
            field_s=machine.td,
            reactance_pu=machine.xq1,
            drift_per_s=(machine.xq - machine.xq1) / machine.tq,
            machine=machine.linearised(Load(g=1, b=USUAL_LAG_PU)),
        )

    def keys_for_reactance(self, rating: Rating, reactance_pu: float) -> dict[str, float]:
        ratio = reactance_pu / self.machine(rating).xq1
        return {
            "xd_transient_pu": min(max(ratio * self.xd_transient_pu, 0.03), self.xd_pu, 1),
            "xq_transient_pu": min(max(ratio * self.xq_transient_pu, 0.03), self.xq_pu),
        }

    def impossibilities(
        self, rating: Rating, avr: Avr, ballast: Ballast, setpoint_v: float
    ) -> Iterator[str]:
        if self.rating_va < rating.power_w:
            yield (
                f"the generator is rated {self.rating_va:g} VA but must carry the turbine's "
                f"{watts(rating.power_w)} all day. Check generator.rating_va, or lessen the flow"
            )
        field_pu = self.machine(rating).steady(1, 1, Load(g=1))[2]
        most_pu = self.machine(rating).ceiling_of(avr) * (
            avr.field_limit_pct / 100 if avr.kind == "tailrace" else 1
        )
        if avr.kind != "none" and field_pu > most_pu:
            yield (
                f"rated power needs a field of {field_pu:.2f} per unit, but the AVR gives at most "
                f"{most_pu:.2f}. Raise avr.ceiling_pu or avr.field_limit_pct"
            )
