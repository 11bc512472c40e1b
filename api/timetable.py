"""The circuits' hours. The loop reads no clock, so it is told which are outside them."""

import threading
import time
from functools import lru_cache

from pydantic import BaseModel, Field

from api.historian import Historian
from api.loop_client import ORDER_S, LoopClient
from api.storage.timeline import Timeline
from controller.kinds.design import Design
from controller.oversight.orders import OwnHours
from controller.realtime.reports import Request
from firmware_bridge.nameplate import DAY_MINUTES, Circuit

# A verdict on the old hours must not overtake an order that changes them.
changing_hours = threading.Lock()


class Hours(BaseModel):
    spans: list[str] = Field(description="By the host's clock. Empty for all day.")
    from_file: bool = Field(description="False where the operator's stand over the plant file's.")
    within: bool = Field(description="Always true on a clock that is known to be wrong.")
    until: str | None = Field(description="When `within` next changes, as 18:00.")


def hours_of(design: Design, own: OwnHours, timeline: Timeline) -> list[Hours]:
    local = time.localtime(timeline.wall())
    minute = None if timeline.is_wrong else 60 * local.tm_hour + local.tm_min
    found = []
    for circuit, texts in zip(design.circuits, padded(own, design), strict=True):
        filed = (circuit.hours,) if isinstance(circuit.hours, str) else tuple(circuit.hours)
        found.append(_hours(filed if texts is None else texts, texts is None, minute))
    return found


def padded(own: OwnHours, design: Design) -> OwnHours:
    return own + (None,) * (len(design.circuits) - len(own))


def outside(hours: list[Hours]) -> int:
    return sum(1 << index for index, each in enumerate(hours) if not each.within)


def keep_hours(design: Design, loop_client: LoopClient, historian: Historian) -> None:
    """Call it every second or so."""
    with changing_hours:
        orders = loop_client.latest.orders
        mask = outside(hours_of(design, orders.hours, historian.timeline))
        if mask == orders.out_of_hours:
            return
        indices = [index for index in range(len(design.circuits)) if mask >> index & 1]
        names = ", ".join(map(design.circuit_name, indices))
        loop_client.ask(
            Request(
                time.perf_counter_ns(),
                loop_client.clock() + ORDER_S,
                {"out_of_hours": mask},
                "hours",
                (f"outside their hours: {names}" if mask else "no circuit is outside its hours",),
                values={"case": "named", "circuits": [i + 1 for i in indices]} if mask else None,
            )
        )


@lru_cache(maxsize=32)  # Each status asks.
def _hours(texts: tuple[str, ...], from_file: bool, minute: int | None) -> Hours:
    circuit = Circuit(hours=list(texts))
    spans = ["-".join(map(_clock, span)) for span in circuit.spans]
    if minute is None:
        return Hours(spans=spans, from_file=from_file, within=True, until=None)
    within = circuit.is_within_hours(minute)
    edges = {edge % DAY_MINUTES for span in circuit.spans for edge in span}
    changes = [edge for edge in edges if circuit.is_within_hours(edge) != within]
    first = min(changes, key=lambda edge: (edge - minute) % DAY_MINUTES, default=None)
    until = None if first is None else _clock(first)
    return Hours(spans=spans, from_file=from_file, within=within, until=until)


def _clock(minute: int) -> str:
    return f"{minute // 60:02}:{minute % 60:02}"
