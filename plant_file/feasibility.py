"""Why a plant whose every value is in range could still not work."""

from collections.abc import Iterator

from controller.kinds.battery import BatteryCharger
from controller.kinds.design import Design
from controller.kinds.induction import Induction
from firmware_bridge.nameplate import watts
from firmware_bridge.waterworks import Waterworks
from plant_file.parallel import parallel_impossibilities
from simulator.plant.settings import PlantModel

BALLAST_MARGIN = 1.1
MAX_BALLAST_PU = 5
MIN_STAGE_PU = 0.001
MOST_OF_INERTIA = 0.99


def impossibilities(model: PlantModel, design: Design) -> Iterator[str]:
    """Take only the first: each check relies on those before it."""
    generator, rating, ballast = model.generator, model.rating, model.ballast
    yield from _dc(design) if generator.kind == "dc" else _ac(design)
    yield from _water(design.water, generator.kind == "dc")
    yield from _solar(design)
    yield from parallel_impossibilities(design)
    yield from generator.impossibilities(rating, model.avr, ballast, design.voltage_setpoint_v)
    smallest_w = min(
        [ballast.fine_w or ballast.total_w, *(stage.power_w for stage in ballast.stages)]
    )
    if (
        ballast.total_w > MAX_BALLAST_PU * rating.power_w
        or smallest_w < MIN_STAGE_PU * rating.power_w
    ):
        yield (
            f"the ballast totals {watts(ballast.total_w)}, with a smallest stage of "
            f"{watts(smallest_w)}, which is out of scale with rating.power_w, "
            f"{watts(rating.power_w)}. Check that all are in watts"
        )
    if design.priorities != sorted(design.priorities):
        yield (
            f"the circuits' priorities are {design.priorities}, but a board with no host sheds the "
            "last circuit first. List and wire them from the most important, which is 1"
        )
    for key, value, allowed in (
        ("frequency_hz", design.setpoints.frequency_hz, design.frequency_range_hz),
        ("voltage_v", design.setpoints.voltage_v, design.voltage_range_v),
    ):
        if value is not None and allowed.clamp(value) != value:
            yield f"setpoints.{key} is {value:g}. Keep it from {allowed.low:g} to {allowed.high:g}"
    for name, levels in design.protection.levels().items():
        key = f"{name.partition('_')[2]}_range_pct"
        if levels.trip <= getattr(design.setpoints, key, 0):
            yield (
                f"protection.{name}.trip is {levels.trip:g} %, which a setpoint could reach. "
                f"Raise it, or lower setpoints.{key}"
            )


def _solar(design: Design) -> Iterator[str]:
    if not (solar := design.solar):
        return
    if design.regulates_voltage:
        yield (
            "[solar] needs an alternator whose ballast holds the frequency, as nothing else can "
            "hold an inverter back. Remove it, and keep such inverters off these lines"
        )
    if solar.profile.rated_hz not in (None, solar.rated_hz):
        yield (
            f"solar.profile is {solar.name!r}, which is for {solar.profile.rated_hz:g} Hz, and "
            f"this plant has {solar.rated_hz:g} Hz. Write the profile that the inverter is set to"
        )
    if solar.circuit >= len(design.circuits):
        yield f"solar.circuit is {solar.circuit + 1}, but there are only {len(design.circuits)}"
    if not 0.001 <= solar.power <= 2:
        yield (
            f"solar.power_w is {solar.power:.2g} times rating.power_w. Check that it is in watts. "
            "A set cannot hold an inverter of over twice its own power"
        )


def _water(works: Waterworks, dc: bool) -> Iterator[str]:
    turbine, pipe = works.turbine, works.penstock
    if dc and (pipe or works.forebay or works.valve):
        yield "a DC set has no model of its water. Remove [penstock], [forebay] and [flow_valve]"
    if (pipe or works.forebay) and not turbine.flow_l_s:
        yield "a penstock or a forebay needs turbine.flow_l_s, the flow at rated power. Add it"
    if pipe and not turbine.head_m:
        yield "a penstock needs turbine.head_m, the net head at full flow. Add it"
    if pipe and turbine.water_time_s:
        yield "turbine.water_time_s follows from [penstock]. Remove it"
    if pipe and not 0.05 <= works.velocity_m_s <= 12:
        yield (
            f"the water would run at {works.velocity_m_s:.2g} m/s in the penstock. Check that "
            "bore_mm is in millimetres, and flow_l_s in litres a second"
        )
    if works.allowed_rise <= 0:
        yield "the penstock's rating is under its static head, which would burst it. Check both"
    if works.valve and not works.forebay:
        yield "a flow valve holds the forebay's level. Add [forebay], or remove [flow_valve]"


def _ac(design: Design) -> Iterator[str]:
    rating, avr = design.rating, design.avr
    if rating.frequency_hz is None:
        yield "rating.frequency_hz is missing, and an AC set needs it. Add it"
    if (design.drive.generator_inertia_s or 0) > MOST_OF_INERTIA * (rating.inertia_s or 1):
        yield (
            f"drive.generator_inertia_s leaves the turbine next to nothing of the whole, "
            f'{rating.inertia_s:g} s. Check both, or set drive.kind to "stiff"'
        )
    if design.battery:
        yield "[battery] is for a DC generator. Remove it"
    if isinstance(design, Induction) and design.control.regulate == "frequency":
        yield "an induction generator's ballast holds its voltage. Remove control.regulate"
    needed_w = BALLAST_MARGIN * rating.power_w
    if design.ballast.total_w < needed_w - 1e-6:
        outcome = "would" if design.ballast.total_w < rating.power_w else "could"
        yield (
            f"ballast totals {watts(design.ballast.total_w)} but the turbine gives "
            f"{watts(rating.power_w)}, so the set {outcome} overspeed. "
            f"Fit at least {watts(needed_w)}"
        )
    if design.regulates_voltage and avr.kind != "none" and not isinstance(design, Induction):
        yield (
            "the ballast and the AVR would both hold the voltage, and nothing the speed. "
            'Set control.regulate to "frequency"'
        )


def _dc(design: Design) -> Iterator[str]:
    rating = design.rating
    for key, present in (
        ("rating.frequency_hz", rating.frequency_hz),
        ("rating.phases", rating.phases != 1),
        ("setpoints.frequency_hz", design.setpoints.frequency_hz),
        ("control.regulate", design.control.regulate == "frequency"),
        ("avr.kind", design.avr.kind != "none"),
        ("[drive]", design.drive.two_masses(1)),
    ):
        if present:
            yield f"{key} does not fit a DC generator. Remove it"
    if isinstance(design, BatteryCharger):
        levels = design.levels
        absorption_v, allowed = design.voltage_setpoint_v, design.voltage_range_v
        kind, cells = design.battery.chemistry, design.cells
        low_v, high_v = kind.absorption.low * cells, kind.absorption.high * cells
        if design.battery.stated_cells and not round(low_v, 6) <= absorption_v <= round(high_v, 6):
            key = "battery.absorption_v" if design.battery.absorption_v else "rating.voltage_v"
            remedy = f"Check the cells, or remove {key} and give powers at the usual voltage"
            if not design.battery.type:  # With no level, it would be charged as lead-acid.
                remedy = (
                    'Which type is it? Set battery.type to "flooded", "agm", "gel" or "lifepo4", '
                    "and for the last count its battery.cells"
                )
            yield (
                f"{key} is {absorption_v:g} V, but a {kind.name} battery of "
                f"{cells * kind.nominal_v:g} V absorbs at {low_v:g} to {high_v:g} V. {remedy}"
            )
        if not allowed.low <= levels.float_v <= absorption_v <= allowed.high:
            more = (absorption_v / rating.voltage_v) ** 2
            yield (
                f"the battery's absorption and float, {absorption_v:g} and {levels.float_v:g} V, "
                f"must fall in that order from {allowed.high:g} to {allowed.low:g} V. Write the "
                f"absorption voltage as rating.voltage_v, and the heaters' power at that voltage, "
                f"which is {more:.2f} times as much"
            )
        if not levels.disconnect_v < levels.reconnect_v < levels.float_v:
            yield "battery.reconnect_v must lie between disconnect_v and float_v. Check all three"
