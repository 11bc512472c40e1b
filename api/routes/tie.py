"""Orders for the tie to a neighbouring plant."""

from typing import Literal

from fastapi import APIRouter, HTTPException
from pydantic import Field

from api.context import Context, writes
from api.ordering import Given, Order
from api.routes.orders import check_that_it_may_go_live
from api.schemas import Body
from api.status import Status
from firmware_bridge.tie import TieOrder


class TieChange(Body):
    order: Literal["join", "part", "energise"] = Field(description="The last is for a dead line.")


def routes(context: Context) -> APIRouter:
    router = APIRouter(tags=["Orders"])

    @router.post("/api/v1/tie", **writes(409))
    async def order_tie(change: TieChange, order: Given) -> Status:
        """The status then shows how it goes. If the board refuses, the `tie` alarm says why."""
        await order.carry_out("tie", lambda: _order(context, order, change.order))
        return context.status()

    return router


def _order(context: Context, order: Order, name: str) -> None:
    status, kind = context.status(), TieOrder[name.upper()]
    if not status.tie:
        raise HTTPException(409, "This plant has no tie. Its file needs [parallel].")
    if status.tie.state == "by_hand":
        raise HTTPException(409, "This tie is switched by hand.")
    if kind != TieOrder.PART:
        check_that_it_may_go_live(context, order)
        if status.state != "regulating" or status.stop_ordered:
            raise HTTPException(
                409, "The tie needs a plant that runs in automatic. Start it first."
            )
        if status.tie.state != "open":
            raise HTTPException(409, f"The tie is {status.tie.state}, and must be open for that.")
    word = kind.after(context.loop_client.latest.orders.tie)
    order.send(f"the tie was ordered to {name}", values={"case": name}, tie=word)
