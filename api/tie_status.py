"""The tie to a neighbouring plant, as the API gives it."""

from pydantic import BaseModel, Field

from controller.kinds.design import Design
from firmware_bridge.messages import Capability, Measurement
from firmware_bridge.tie import TieState


class TieStatus(BaseModel):
    """As the board has confirmed it. A value that it does not measure at present is null."""

    state: str = Field(description="open, joining, closed, parting, stuck, by_hand or unknown.")
    export_w: int | None = Field(default=None, description="Negative while power comes in.")
    line_v: float | None = Field(default=None, description="Beyond the contactor.")
    slip_hz: float | None = Field(default=None, description="This set's frequency less the line's.")
    angle_deg: float | None = Field(default=None, description="By which this set leads the line.")
    sent_kwh: float | None = Field(default=None, description="Since the history began.")
    received_kwh: float | None = None


def describe_tie(design: Design, sample: Measurement | None, kwh: tuple[float, ...]) -> TieStatus:
    """`sample` is None unless it is fresh."""
    assert design.tie
    if design.tie.by_hand or (sample and not sample.can(Capability.TIE)):
        return TieStatus(state="by_hand")
    energies = dict(zip(("sent_kwh", "received_kwh"), kwh, strict=False))
    if not (sample and (tie := sample.tie) and tie.state in list(TieState)):
        return TieStatus(state="unknown").model_copy(update=energies)
    rating, export, line = design.rating, tie.export, tie.far_voltage
    return TieStatus(
        state=TieState(tie.state).name.lower(),
        export_w=None if export is None else round(export * tie.is_closed * rating.power_w),
        line_v=line and round(line * rating.voltage_v, 1),
        slip_hz=tie.slip_hz,
        angle_deg=tie.angle_deg,
        **energies,
    )
