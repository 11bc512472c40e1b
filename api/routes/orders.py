"""What an operator can change. A change is stored before its answer, unless the disk fails."""

from fastapi import APIRouter, HTTPException

from api.context import Context, writes
from api.ordering import Given, Order
from api.schemas import Mode, Setpoints
from api.status import Status
from controller.kinds.design import Design
from controller.oversight.advice import advice
from controller.oversight.orders import AUTOMATIC
from controller.realtime.reports import FRESH_S, SILENT_S


def routes(context: Context) -> APIRouter:
    router, loop_client = APIRouter(tags=["Orders"]), context.loop_client

    @router.get("/api/v1/setpoints")
    async def setpoints() -> Setpoints:
        return Setpoints.of(loop_client.latest.orders)

    @router.patch("/api/v1/setpoints", **writes())
    async def change_setpoints(change: Setpoints, order: Given) -> Setpoints:
        """The controller ramps to the new values."""
        await order.carry_out("setpoint", lambda: _set_points(context, order, change))
        return Setpoints.of(loop_client.latest.orders)

    @router.get("/api/v1/mode")
    async def mode() -> Mode:
        return Mode.of(loop_client.latest.orders)

    @router.put("/api/v1/mode", **writes(409))
    async def change_mode(change: Mode, order: Given) -> Mode:
        """Both changes are bumpless. The board overrides a manual duty that loses the speed."""
        await order.carry_out("mode", lambda: _set_mode(context, order, change))
        return Mode.of(loop_client.latest.orders)

    @router.post("/api/v1/start", **writes(409))
    async def start(order: Given) -> Status:
        """Open the water, and connect the consumers once the set is steady."""
        await order.carry_out("start", lambda: _start(context, order))
        return context.status()

    @router.post("/api/v1/stop", **writes())
    async def stop(order: Given) -> Status:
        """Take the consumers off one by one, and then close the water. The state says when."""
        await order.carry_out_at_once(
            "stop", lambda: order.send("stop ordered", run=False, **AUTOMATIC)
        )
        return context.status()

    @router.post("/api/v1/reset", **writes(409))
    async def reset(order: Given) -> Status:
        """Clear a trip whose cause has gone. The plant then starts, unless a stop stands."""
        await order.carry_out("reset", lambda: _reset(context, order))
        return context.status()

    @router.post("/api/v1/alarms/{code}/acknowledge", **writes(404))
    async def acknowledge(code: str, order: Given) -> Status:
        """Mark an alarm as seen. It stays until its cause has gone."""
        await order.carry_out("acknowledge", lambda: _acknowledge(context, order, code))
        return context.status()

    return router


def _set_points(context: Context, order: Order, change: Setpoints) -> None:
    _check_range(context.site.design, change)
    before, values = context.loop_client.latest.orders, change.model_dump(exclude_none=True)
    messages = [
        f"{key} set to {value:g}, from {getattr(before, key):g}"
        for key, value in values.items()
        if value != getattr(before, key)
    ]
    order.send(
        *messages or ["the setpoints stay as they were"] * bool(values), values=values, **values
    )


def _set_mode(context: Context, order: Order, change: Mode) -> None:
    manual, kept = change.mode == "manual", context.loop_client.latest.kept
    if change.duty is not None and not manual:
        raise HTTPException(422, "A duty needs the manual mode.")
    if manual and (kept.trip or not kept.run):
        raise HTTPException(409, "Manual mode needs a running plant. Reset or start it first.")
    duty = "" if change.duty is None else f", at a duty of {change.duty:.1%}"
    order.send(
        f"mode set to {change.mode}{duty}",
        values={"case": change.mode},
        manual=manual,
        manual_duty=change.duty,
    )


def _start(context: Context, order: Order) -> None:
    kept = context.loop_client.latest.kept
    if kept.trip:
        raise HTTPException(409, "The plant has tripped. Reset it first.")
    if not kept.run:
        check_that_it_may_go_live(context, order)
    order.send("start ordered", run=True, **AUTOMATIC)


def _reset(context: Context, order: Order) -> None:
    loop_client = context.loop_client
    if not loop_client.latest.kept.trip:
        context.historian.log("order", "reset", "there was no trip to reset", order.who)
        return
    check_that_it_may_go_live(context, order)
    if not loop_client.latest.blocker:
        resets = loop_client.latest.orders.resets + 1
        request = order.send("trip reset", resets=resets, **AUTOMATIC)
        if loop_client.wait_out(request, lambda report: report.reset == request.number):
            return
    if cause := loop_client.latest.blocker:
        check = advice(cause.code, context.site.design.kind)
        raise HTTPException(409, f"The cause has not gone: {cause.message}. {check}")
    raise HTTPException(409, "No sample came in time, so the trip stands. Check the link.")


def check_that_it_may_go_live(context: Context, order: Order) -> None:
    status, report = context.status(), context.loop_client.latest
    if order.sender_has_gone():
        raise HTTPException(409, "Its sender did not wait for the answer.")
    patience_s = SILENT_S if report.state == "no_link" else FRESH_S
    if context.loop_client.age_s(report) > patience_s:
        raise HTTPException(503, "The control loop does not answer. Check the status.")
    if not status.link.connected:
        raise HTTPException(409, "There is no link to the board. Mend that first.")


def _acknowledge(context: Context, order: Order, code: str) -> None:
    if not (alarm := context.historian.journal.acknowledge(code)):
        raise HTTPException(404, "No such alarm stands. The status lists those that do.")
    context.historian.log("order", "acknowledge", f"acknowledged: {alarm.message}", order.who)


def _check_range(design: Design, change: Setpoints) -> None:
    if change.frequency_hz is not None and not design.rating.frequency_hz:
        raise HTTPException(422, "A DC plant has no frequency_hz.")
    for key, value, allowed in (
        ("frequency_hz", change.frequency_hz, design.frequency_range_hz),
        ("voltage_v", change.voltage_v, design.voltage_range_v),
    ):
        if value is not None and allowed.clamp(value) != value:
            raise HTTPException(422, f"{key} must be from {allowed.low:g} to {allowed.high:g}.")
