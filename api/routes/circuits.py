"""Rationing: the operator's switch and hours for each circuit."""

from fastapi import APIRouter, HTTPException
from pydantic import BaseModel, Field, ValidationError

from api.context import Context, problems, writes
from api.ordering import Given, Order
from api.schemas import Body
from api.status import CircuitMode, CircuitState, CircuitWait
from api.timetable import changing_hours, hours_of, outside, padded
from firmware_bridge import nameplate

MAX_SPANS = 12


class Change(Body):
    """What is left out stays as it is."""

    mode: CircuitMode | None = None
    hours: list[str] | None = Field(
        default=None,
        max_length=MAX_SPANS,
        description='Spans such as "06:00-18:00". Empty is all day, and null the plant file\'s.',
    )


class Circuit(BaseModel):
    number: int
    name: str
    priority: int
    hours: list[str] = Field(description="By the host's clock. Empty for all day.")
    hours_from_file: bool
    hours_change_at: str | None = Field(description="When they next give or take the power.")
    mode: CircuitMode
    state: CircuitState
    held_by_board: bool = Field(description="The board has confirmed that it keeps it off alone.")
    wait: CircuitWait | None = Field(description="Why it is `off`, and for how long.")


class Circuits(BaseModel):
    circuits: list[Circuit]


def routes(context: Context) -> APIRouter:
    router, design = APIRouter(prefix="/api/v1/circuits", tags=["Orders"]), context.site.design

    def index_of(number: int) -> int:
        if not 1 <= number <= len(design.circuits):
            raise HTTPException(404, f"The circuits are numbered from 1 to {len(design.circuits)}.")
        return number - 1

    def described(index: int) -> Circuit:
        status = context.status()
        hours = status.circuit_hours[index]
        return Circuit(
            number=index + 1,
            name=design.circuit_name(index),
            priority=design.priorities[index],
            hours=hours.spans,
            hours_from_file=hours.from_file,
            hours_change_at=hours.until,
            mode=status.circuit_modes[index],
            state=status.circuit_states[index],
            held_by_board=status.circuits_held[index],
            wait=status.circuit_waits[index],
        )

    def carry_out(order: Order, index: int, change: Change) -> None:
        """In the order that never makes a circuit live in between."""
        if not (change.mode or "hours" in change.model_fields_set):
            raise HTTPException(422, "Give a mode, hours, or both.")
        _check_spans(change.hours or [])
        if change.mode == "off":
            switch(order, index, "off")
        if "hours" in change.model_fields_set:
            with changing_hours:
                set_hours(order, index, change.hours)
        if change.mode == "auto":
            switch(order, index, "auto")

    def switch(order: Order, index: int, mode: CircuitMode) -> None:
        others = context.loop_client.latest.orders.held_off & ~(1 << index)
        order.send(
            f"{design.circuit_name(index)} set to {mode}",
            values={"case": mode, "circuits": [index + 1]},
            held_off=others | (mode == "off") << index,
        )

    def set_hours(order: Order, index: int, spans: list[str] | None) -> None:
        own = list(padded(context.loop_client.latest.orders.hours, design))
        own[index] = None if spans is None else tuple(spans)
        hours = hours_of(design, tuple(own), context.historian.timeline)
        spans = hours[index].spans
        order.send(
            f"the hours of {design.circuit_name(index)} set to {', '.join(spans) or 'all day'}",
            values={"case": "hours", "circuits": [index + 1]} | ({"hours": spans} if spans else {}),
            hours=tuple(own),
            out_of_hours=outside(hours),
        )

    @router.get("")
    async def circuits() -> Circuits:
        return Circuits(circuits=[described(index) for index in range(len(design.circuits))])

    @router.get("/{number}", responses=problems(404))
    async def circuit(number: int) -> Circuit:
        return described(index_of(number))

    @router.put("/{number}", **writes(404))
    async def change_circuit(number: int, change: Change, order: Given) -> Circuit:
        """Counted from 1. Off is no isolation for work on a line."""
        await order.carry_out("circuit", lambda: carry_out(order, index_of(number), change))
        return described(number - 1)

    return router


def _check_spans(spans: list[str]) -> None:
    try:
        nameplate.Circuit(hours=spans)
    except ValidationError as error:
        problem = error.errors()[0]["msg"].removeprefix("Value error, ")
        raise HTTPException(422, f"{problem}.") from None
