"""The plant file's description of a solar inverter on the village's lines."""

from typing import Literal, NamedTuple

from pydantic import Field

from firmware_bridge.nameplate import MAX_CIRCUITS, Section

# The frequency is raised from this much over the curve's start, to this much under a trip.
PAST_START_HZ, UNDER_TRIP_HZ = 0.03, 0.25
# An inverter's output may pass its rating by this factor, and so may a sensor's reading.
OVER_RATING = 1.25


class Profile(NamedTuple):
    """How an inverter answers the frequency. Each frequency is in hertz over the rated one."""

    rated_hz: float | None  # None if it suits both.
    start_hz: float  # It curtails from here.
    per_hz: float  # By this share of its output as it began, or else `of_rating`.
    trips: tuple[tuple[float, float], ...]  # Each level, with its delay.
    return_hz: tuple[float, float]  # It returns once it has been between these for `return_s`.
    return_s: float
    ramp_s: float  # From nothing to its rating.
    lag_s: float = 0.3
    of_rating: bool = False
    latch_s: float = 0.0  # It stays at its lowest until it may return for this long.
    most_hz_per_s: float | None = None

    @property
    def trip_hz(self) -> float:
        return min(level for level, _ in self.trips if level > 0)

    @property
    def span_hz(self) -> tuple[float, float]:
        """Where it curtails and stays on."""
        whole_hz = self.start_hz + 1 / self.per_hz
        return self.start_hz + PAST_START_HZ, min(whole_hz, self.trip_hz - UNDER_TRIP_HZ)

    @property
    def curtailable(self) -> float:
        """The share of its rating that it gives up at the end of that span."""
        return self.per_hz * (self.span_hz[1] - self.start_hz)


# From makers' manuals and EPRI's OpenDER. Lags, most delays and the last three returns are assumed.
PROFILES = {
    "as4777": Profile(50, 0.25, 1 / 1.75, ((2, 0.2), (-3, 1)), (-2.5, 0.15), 60, 360, latch_s=20),
    "ieee1547": Profile(
        rated_hz=60,
        start_hz=0.036,
        per_hz=1 / 3,
        trips=((2, 0.16), (1.2, 300), (-1.5, 300), (-3.5, 0.16)),
        return_hz=(-0.5, 0.1),
        return_s=300,
        ramp_s=300,
        lag_s=5 / 2.3,  # It makes nine tenths of a change in 5 s.
        of_rating=True,
    ),
    "vde4105": Profile(50, 0.2, 0.4, ((1.5, 0.1), (-2.5, 0.1)), (-2.5, 0.1), 60, 600),
    "sma-offgrid": Profile(
        None, 1, 1, ((4.5, 0.1), (-4.5, 0.1)), (-2.5, 1), 60, 60, most_hz_per_s=4
    ),
}


class Solar(Section):
    power_w: float = Field(gt=0, le=1_000_000)
    profile: Literal["as4777", "ieee1547", "vde4105", "sma-offgrid"] | None = None
    circuit: int = Field(default=1, ge=1, le=MAX_CIRCUITS)
    reserve_pct: float = Field(default=10, ge=2, le=100)


class Inverter(NamedTuple):
    """That table on its plant. Powers are per unit."""

    power: float
    name: str
    circuit: int  # From 0.
    reserve: float  # Of the ballast, that is kept in hand.
    rated_hz: float

    @classmethod
    def of(cls, solar: Solar, power_w: float, rated_hz: float) -> "Inverter":
        name = solar.profile or ("ieee1547" if rated_hz > 55 else "vde4105")
        reserve = solar.reserve_pct / 100
        return cls(solar.power_w / power_w, name, solar.circuit - 1, reserve, rated_hz)

    @property
    def profile(self) -> Profile:
        return PROFILES[self.name]

    @property
    def most_export(self) -> float:
        return OVER_RATING * self.power

    @property
    def shedding_pct(self) -> float:
        """Halfway to its lowest trip, so that an overload does not cost its power too."""
        return -50 * min(level for level, _ in self.profile.trips) / self.rated_hz

    @property
    def least_ballast(self) -> float:
        """That lets it stay on in full sun, with no consumers."""
        return 1 + self.power * (1 - self.profile.curtailable) + self.reserve
