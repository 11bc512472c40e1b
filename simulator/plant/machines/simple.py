"""`model = "simple"`"""

from collections.abc import Iterator
from math import sqrt
from typing import Literal

from pydantic import Field

from firmware_bridge.nameplate import Avr, Ballast, Drive, Rating, ShaftResponse
from firmware_bridge.waterworks import Turbine
from simulator.plant.loads import USUAL_LAG_PU, Load
from simulator.plant.machines.ac_set import AcSet
from simulator.plant.machines.interface import GeneratorTable
from simulator.plant.machines.synchronous import SynchronousMachine


class SimpleGenerator(GeneratorTable):
    """An EMF proportional to speed, behind an impedance. Values are per phase."""

    model: Literal["simple"]
    emf_v: float = Field(gt=0)
    ra_ohm: float = Field(default=0, ge=0)
    xs_ohm: float = Field(ge=0)

    def machine(self, rating: Rating) -> SynchronousMachine:
        base_ohm = rating.phases * rating.voltage_v**2 / rating.power_w
        x = self.xs_ohm / base_ohm
        return SynchronousMachine(
            ra=self.ra_ohm / base_ohm,
            xd=x,
            xq=x,
            xd1=x,
            xq1=x,
            held_emf=self.emf_v / rating.voltage_v,
        )

    def build(self, rating: Rating, turbine: Turbine, drive: Drive, avr: Avr) -> AcSet:
        return AcSet(rating, turbine, drive, self.machine(rating), avr)

    def response(self, rating: Rating, holds_voltage: bool) -> ShaftResponse:
        starting_s, machine = 2 * (rating.inertia_s or 1), self.machine(rating)
        if holds_voltage:
            # A triac fired at 150° adds √3 units of lagging current for each unit of power.
            sag_pu = machine.ra + machine.xd * (machine.xd + sqrt(3))
            return ShaftResponse(storage_s=starting_s, reactance_pu=machine.xq1, sag_pu=sag_pu)
        linear = machine.linearised(Load(g=1, b=USUAL_LAG_PU))
        return ShaftResponse(storage_s=starting_s, reactance_pu=machine.xq1, machine=linear)

    def keys_for_reactance(self, rating: Rating, reactance_pu: float) -> dict[str, float]:
        return {"xs_ohm": reactance_pu * rating.phases * rating.voltage_v**2 / rating.power_w}

    def impossibilities(
        self, rating: Rating, avr: Avr, ballast: Ballast, setpoint_v: float
    ) -> Iterator[str]:
        if avr.kind != "none":
            yield 'the simple generator has no field for an AVR to drive. Use model = "two-axis"'
        emf = self.emf_v / rating.voltage_v
        voltage = sqrt(self.machine(rating).terminal(1, emf, 0, Load(g=1))[0])
        if not 0.9 <= voltage <= 1.1:
            yield (
                f"the generator gives {voltage * rating.voltage_v:.0f} V at rated load, "
                f"more than 10 % from rating.voltage_v. Check emf_v, ra_ohm and xs_ohm"
            )
