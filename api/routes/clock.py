"""The host's clock, which an operator far from any time server may have to set."""

from datetime import datetime, timedelta

from fastapi import APIRouter, HTTPException
from pydantic import BaseModel, Field

from api.context import Context, writes
from api.ordering import Given, Order
from api.schemas import Body
from api.site import Access
from api.storage.timeline import EARLIEST

LATEST = 4_102_444_800  # The start of 2100.
AGREED_S = 120.0


class Time(Body):
    time: float = Field(ge=EARLIEST, le=LATEST, description="In seconds since 1970.")


class Clock(BaseModel):
    time: float
    utc_offset_min: int = Field(
        description="Of the host's time zone, which circuits' hours follow."
    )
    known_wrong: bool
    may_set: bool


def routes(context: Context, access: Access) -> APIRouter:
    router, timeline = (
        APIRouter(prefix="/api/v1/clock", tags=["Orders"]),
        context.historian.timeline,
    )

    def set_to(time: float, order: Order) -> None:
        moved_s, problem = round(time - timeline.wall()), None
        if access.set_clock:
            try:
                problem = access.set_clock(time)
            except OSError as error:
                problem = f"The system refuses to set its clock ({error.strerror})"
                raise HTTPException(409, f"{problem}. Give Tailrace CAP_SYS_TIME.") from None
        elif timeline.is_behind and abs(moved_s) < AGREED_S:
            moved_s = 0  # The clock is right, and that is all that the history needs to know.
        else:
            raise HTTPException(
                409, "The host may not set its clock. Run it with --allow-set-clock."
            )
        timeline.was_set = True
        context.historian.log("order", "clock", f"the clock was moved by {moved_s:+} s", order.who)
        if problem:
            raise HTTPException(
                409, f"The clock is set until the next power cut, but {problem}. Ask the installer."
            )

    @router.get("")
    async def clock() -> Clock:
        offset = datetime.fromtimestamp(timeline.wall()).astimezone().utcoffset() or timedelta()
        return Clock(
            time=round(timeline.wall(), 3),
            utc_offset_min=round(offset.total_seconds() / 60),
            known_wrong=timeline.is_wrong,
            may_set=bool(access.set_clock),
        )

    @router.put("", **writes(409))
    async def change_clock(change: Time, order: Given) -> Clock:
        """Records that lie after this time are moved back."""
        await order.carry_out("clock", lambda: set_to(change.time, order))
        return await clock()

    return router
