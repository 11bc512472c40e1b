"""The plant file's description of a battery, and all that follows from its chemistry."""

import re
from typing import Any, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from firmware_bridge.nameplate import Section

# Assumed: what a cell of 1 Ah takes at absorption once it is full.
TAIL_A = 0.005
# Chemistries that Tailrace does not charge, each with the words that it goes by.
OTHERS = {
    "NMC and other lithium-ion": "nmc nca lco lmo ion liion lipo polymer 18650",
    "lithium titanate": "lto titanate",
    "nickel": "nife nicd nicad nimh nickel edison",
    "sodium": "sodium",
}


class Level(NamedTuple):
    """The volts of one cell at 25 °C. The range has margins for any maker."""

    usual: float
    low: float
    high: float


class Chemistry(NamedTuple):
    name: str
    nominal_v: float
    absorption: Level
    floating: Level
    reconnect: Level
    disconnect: Level
    absorption_s: float
    surface_f: float  # Assumed, for a cell of 1 Ah.
    per_kelvin_v: float = 0.0  # Of the absorption and the float.
    least_charging_c: float | None = None
    has_bms: bool = False  # Which may open at any moment.


_FLOODED = Chemistry(
    name="lead-acid",
    nominal_v=2,
    absorption=Level(2.4, 2.25, 2.5),
    floating=Level(2.25, 2.15, 2.35),
    reconnect=Level(2.1, 1.9, 2.3),
    disconnect=Level(1.92, 1.7, 2.1),
    absorption_s=7200,
    surface_f=0.5,
    per_kelvin_v=-0.004,
)
_GEL = _FLOODED._replace(absorption=Level(2.35, 2.25, 2.5))
CHEMISTRIES = {
    None: _GEL,  # The lowest absorption harms no lead-acid bank.
    "flooded": _FLOODED,
    "agm": _FLOODED._replace(absorption=Level(2.375, 2.25, 2.5)),
    "gel": _GEL,
    # As Libre Solar, Victron and dbus-serialbattery have them. The times are assumed.
    "lifepo4": Chemistry(
        name="LiFePO4",
        nominal_v=3.2,
        absorption=Level(3.5, 3.4, 3.6),
        floating=Level(3.375, 3.3, 3.47),
        reconnect=Level(3.15, 3.0, 3.3),
        disconnect=Level(3.0, 2.7, 3.15),
        absorption_s=1800,
        surface_f=30,
        least_charging_c=5,
        has_bms=True,
    ),
}


def refusal_of(text: str) -> str | None:
    """If these words name a chemistry that Tailrace does not charge."""
    words = set(re.findall("[a-z]+|[0-9]+", text.lower()))
    if words & {"lifepo", "lfp", "phosphate"}:
        return None
    for name, known_as in OTHERS.items():
        if words & set(known_as.split()) and not ("sodium" in words and name != "sodium"):
            return (
                f"Tailrace does not charge {name} cells, as its levels would harm them. It knows "
                "lead-acid and LiFePO4. Use the charge controller that the cells' maker names"
            )
    return None


class Battery(Section):
    """A bank on a DC set. A voltage that is left out follows from its cells."""

    capacity_ah: float = Field(ge=1, le=100_000)
    nominal_v: float | None = Field(default=None, ge=6, le=800)
    type: Literal["flooded", "agm", "gel", "lifepo4"] | None = None
    cells: int | None = Field(default=None, ge=2, le=400)
    absorption_v: float | None = Field(default=None, gt=0)
    float_v: float | None = Field(default=None, gt=0)
    reconnect_v: float | None = Field(default=None, gt=0)
    disconnect_v: float | None = Field(default=None, gt=0)
    absorption_s: float | None = Field(default=None, ge=1, le=86400)
    temperature_sensor: bool = False

    @model_validator(mode="before")
    @classmethod
    def _is_a_chemistry_that_we_charge(cls, data: Any) -> Any:
        given = data.get("type") if isinstance(data, dict) else None
        if isinstance(given, str) and (refusal := refusal_of(given)):
            raise ValueError(refusal)
        if str(given).lower() == "lithium":
            raise ValueError('which lithium is it? Only if its label says so, write "lifepo4"')
        return data

    @model_validator(mode="after")
    def _has_whole_cells(self) -> Self:
        cell_v, nominal_v = self.chemistry.nominal_v, self.nominal_v
        if self.type == "lifepo4" and not self.cells:
            raise ValueError(
                "a LiFePO4 bank needs cells, the count in series. A pack called 48 V has 15 or 16, "
                "so read its label: 48.0 V is 15, 51.2 V is 16, 25.6 V is 8 and 12.8 V is 4"
            )
        if nominal_v and self.cells and not 0.99 < self.cells * cell_v / nominal_v < 1.07:
            raise ValueError(
                f"{self.cells} {self.chemistry.name} cells make {self.cells * cell_v:g} V, and not "
                f"{nominal_v:g}. Check type, cells and nominal_v"
            )
        if nominal_v and not self.cells and nominal_v % cell_v:
            raise ValueError(
                f"no lead-acid bank has a nominal_v of {nominal_v:g}. If this is LiFePO4, write "
                'type = "lifepo4" and its cells'
            )
        return self

    @property
    def chemistry(self) -> Chemistry:
        return CHEMISTRIES[self.type]

    @property
    def stated_cells(self) -> float | None:
        return self.cells or (self.nominal_v and self.nominal_v / self.chemistry.nominal_v)

    def cell_count(self, absorption_v: float) -> float:
        return self.known_cells(absorption_v) or absorption_v / _FLOODED.absorption.usual

    def known_cells(self, absorption_v: float) -> float | None:
        """As stated, or else those of a bank of 6 or 12 V blocks that absorbs at this voltage."""
        if self.stated_cells:
            return self.stated_cells
        block, (usual, low, high) = 3 if absorption_v < 10 else 6, _FLOODED.absorption
        cells = block * max(round(absorption_v / usual / block), 1)
        return cells if low <= absorption_v / cells <= high else None
