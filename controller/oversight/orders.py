"""What the operator wants, and what must outlast the process."""

from typing import NamedTuple

from controller.kinds.design import Design
from controller.oversight.alarms import Alarm


class Orders(NamedTuple):
    """In manual mode, a duty of None holds the ballast where it is."""

    frequency_hz: float | None
    voltage_v: float
    manual: bool = False
    manual_duty: float | None = None
    run: bool = True
    # Each increase asks for one reset.
    resets: int = 0
    # The circuits that the operator has switched off, and those that are outside their hours.
    held_off: int = 0
    out_of_hours: int = 0

    @classmethod
    def initial(cls, design: Design) -> "Orders":
        return cls(design.frequency_setpoint_hz, design.voltage_setpoint_v)


class Kept(NamedTuple):
    """What a restarted host resumes with. It always resumes in automatic mode."""

    frequency_hz: float | None
    voltage_v: float
    run: bool = True
    trip: Alarm | None = None
    restarts: int = 0
    held_off: int = 0
    out_of_hours: int = 0


# The orders among them.
ORDERED = [name for name in Kept._fields if name in Orders._fields]
