"""What is likely to go wrong with a plant's water."""

from collections.abc import Iterator
from math import ceil

from controller.law.level import level_gains
from firmware_bridge.levels import WISH_S
from firmware_bridge.waterworks import LOWEST_STREAM, USUAL_RISE, Waterworks
from plant_file.tables import PlantFile


def water_cautions(file: PlantFile) -> Iterator[str]:
    works = file.water
    if file.generator.kind == "dc":
        return
    yield from _surge(works)
    if works.valve and works.store_s < (needed_s := needed_store_s(works)):
        yield (
            f"the flow valve is too slow for its forebay, which holds {works.store_s:.0f} s of the "
            f"flow. A sudden fall of the stream to {LOWEST_STREAM:.0%} takes {needed_s:.0f} s of "
            "it, so the pipe would draw air. Enlarge the forebay, or fit a quicker actuator"
        )
    if works.forebay and file.board.arduino == "uno":
        yield "an Uno reads no level and drives no valve. Fit a Mega"
    if works.has_only_its_flow_valve and works.valve and not works.valve.jets:
        yield (
            "only the flow valve shuts the water, and it stays open if the board loses its supply. "
            "Fit a valve that a weight closes, and state its turbine.valve_time_s"
        )
    if works.is_shut_by_hand and file.generator.kind == "induction":
        yield (
            "a trip cannot shut this water, and under full ballast an induction generator can lose "
            "its excitation and run away. Fit a deflector, or make sure that the set bears that"
        )


def needed_store_s(works: Waterworks) -> float:
    """With a quarter to spare, for a file that is wrong."""
    noticing_s = 2 * level_gains(works).lag_s + WISH_S
    return 1.25 * (works.closing_volume_s + (1 - LOWEST_STREAM) * noticing_s)


def _surge(works: Waterworks) -> Iterator[str]:
    turbine, valve = works.turbine, works.valve
    closures = []
    if turbine.shut_off in (None, "valve") and not works.has_only_its_flow_valve:
        closures.append(("turbine.valve_time_s", turbine.valve_time_s, 1.0))
    if valve:
        closures.append(("flow_valve.stroke_s", valve.stroke_s, works.slope))
    bears = (
        "the pipe's rating"
        if works.stated_rating
        else f"the {USUAL_RISE:.0%} that pipes usually bear"
    )
    for key, time_s, slope in closures:
        if (rise := works.worst_rise(time_s, slope)) <= works.allowed_rise:
            continue
        safe_s = ceil(2 * works.water_time_s * slope / works.allowed_rise)
        remedy = f"Slow it to {safe_s} s or more"
        if key.startswith("turbine") and not turbine.shut_off:
            remedy += ', or set turbine.shut_off to "deflector" if it is one'
        elif valve and key.startswith("flow"):
            remedy += (
                ". Until then Tailrace moves it in steps, but a fault can still shut it at once"
            )
        yield (
            f"with {key} at {time_s:g} s, a closure can make a surge of {rise:.0%} of the head, "
            f"which is past {bears}. {remedy}. See: tailrace study surge"
        )
