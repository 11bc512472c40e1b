"""The simulation panel. These routes exist only where the plant is simulated."""

from typing import Literal

from fastapi import APIRouter, HTTPException
from pydantic import Field

from api.context import Context, writes
from api.ordering import Given
from api.schemas import Body

Fault = Literal[
    "none",
    "stage_open",
    "stage_stuck",
    "fine_open",
    "consumer_sensor",
    "voltage_sensor",
    "crossings_lost",
    "frozen",
    "heatsink",
]


class Simulation(Body):
    """In a change, what is left out or null stays as it is."""

    load_pct: float | None = Field(default=None, ge=0, le=200)
    flow_pct: float | None = Field(default=None, ge=0, le=150)
    stream_pct: float | None = Field(default=None, ge=0, le=200, description="With a forebay.")
    sun_pct: float | None = Field(default=None, ge=0, le=100, description="With an inverter.")
    motor: bool | None = Field(default=None, description="A motor of 10 % of the rated power.")
    fault: Fault | None = None


def routes(context: Context) -> APIRouter:
    router, loop_client = APIRouter(tags=["Simulation"]), context.loop_client

    @router.get("/api/v1/simulation")
    async def simulation() -> Simulation:
        return Simulation.model_validate(loop_client.latest.panel)

    @router.patch("/api/v1/simulation", **writes(409))
    async def change_simulation(change: Simulation, order: Given) -> Simulation:
        if changes := change.model_dump(exclude_none=True):
            if "stream_pct" in changes and not context.site.design.water.forebay:
                raise HTTPException(409, "This plant has no forebay for a stream to fill.")
            if "sun_pct" in changes and not context.site.design.solar:
                raise HTTPException(409, "This plant has no solar inverter.")
            said = ", ".join(f"{key} {value}" for key, value in changes.items())
            message = f"simulation set to {said}"
            await order.carry_out("simulation", lambda: order.send(message, panel=changes))
        return Simulation.model_validate(loop_client.latest.panel)

    return router
