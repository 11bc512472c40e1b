"""Rationing: the operator's switch for each circuit."""

from fastapi import APIRouter, HTTPException
from pydantic import BaseModel, Field

from api.context import Context, problems, writes
from api.ordering import Given, Order
from api.schemas import Body
from api.status import CircuitMode, CircuitState, CircuitWait


class Switch(Body):
    mode: CircuitMode


class Circuit(BaseModel):
    number: int
    name: str
    priority: int
    hours: list[str] = Field(description="By the host's clock. Empty for all day.")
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
        status, spans = context.status(), design.circuits[index].spans
        return Circuit(
            number=index + 1,
            name=design.circuit_name(index),
            priority=design.priorities[index],
            hours=["-".join(f"{m // 60:02}:{m % 60:02}" for m in span) for span in spans],
            mode=status.circuit_modes[index],
            state=status.circuit_states[index],
            held_by_board=status.circuits_held[index],
            wait=status.circuit_waits[index],
        )

    def switch(order: Order, index: int, mode: CircuitMode) -> None:
        others = context.loop_client.latest.orders.held_off & ~(1 << index)
        order.send(
            f"{design.circuit_name(index)} set to {mode}",
            values={"case": mode, "circuits": [index + 1]},
            held_off=others | (mode == "off") << index,
        )

    @router.get("")
    async def circuits() -> Circuits:
        return Circuits(circuits=[described(index) for index in range(len(design.circuits))])

    @router.get("/{number}", responses=problems(404))
    async def circuit(number: int) -> Circuit:
        return described(index_of(number))

    @router.put("/{number}", **writes(404))
    async def change_circuit(number: int, change: Switch, order: Given) -> Circuit:
        """Counted from 1. Off is no isolation for work on a line."""
        await order.carry_out("circuit", lambda: switch(order, index_of(number), change.mode))
        return described(number - 1)

    return router
