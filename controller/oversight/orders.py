"""What the operator wants, and what must outlast the process."""

from typing import Any, Literal, NamedTuple

from controller.kinds.design import Design
from controller.oversight.alarms import Alarm, of_circuits

AUTOMATIC: dict[str, Any] = {"manual": False, "manual_duty": None}
# Each circuit's spans as the operator has set them, or None where the plant file's stand.
OwnHours = tuple[tuple[str, ...] | None, ...]
# Why the plant is kept stopped, though no order to this host says so.
Doubt = Literal["board", "late_start", "records"]
_DOUBTS: dict[Doubt, str] = {
    "board": "the board holds a stop that this host had not heard of",
    "late_start": "the button started the plant, but a stop may have been ordered after that",
    "records": "the stored orders were damaged or out of date, so a stop may have been lost",
}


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
    # The board has been seen off since the last stop, so a start by its button is later.
    stop_confirmed: bool = False
    doubt: Doubt | None = None
    # Those of `held_off` that are off only because two records disagreed.
    doubted_off: int = 0
    tie: int = 0  # The last order for the tie, as `TieOrder.after` makes it.
    hours: OwnHours = ()  # The service turns them into `out_of_hours`.

    @classmethod
    def initial(cls, design: Design) -> "Orders":
        return cls(design.frequency_setpoint_hz, design.voltage_setpoint_v)

    def alarms(self, design: Design) -> list[Alarm]:
        found = []
        if self.doubt:
            found.append(Alarm("kept_stopped", _DOUBTS[self.doubt], values={"case": self.doubt}))
        if self.doubted_off:
            off = [i for i in range(len(design.circuits)) if self.doubted_off >> i & 1]
            found.append(of_circuits("kept_off", "as the records of it disagree", off, design))
        return found


class Kept(NamedTuple):
    """What a restarted host resumes with. It always resumes in automatic mode."""

    frequency_hz: float | None
    voltage_v: float
    run: bool = True
    trip: Alarm | None = None
    restarts: int = 0
    held_off: int = 0
    out_of_hours: int = 0
    stop_confirmed: bool = False
    doubt: Doubt | None = None
    doubted_off: int = 0
    turns_min: tuple[int, ...] = ()  # Each circuit's time with power while an equal had none.
    hours: OwnHours = ()


# The orders among them.
ORDERED = [name for name in Kept._fields if name in Orders._fields]
