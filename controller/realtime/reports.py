"""What the loop tells the outside world, and what it may be asked."""

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from controller.law.charging import Charging
from controller.oversight.alarms import Alarm, Values
from controller.oversight.ballast.report import Element
from controller.oversight.orders import Kept, Orders
from controller.oversight.rota import Wait
from controller.oversight.sequence import Phase
from controller.oversight.sun import Sunshine
from firmware_bridge.messages import Command, Measurement, Phases

# A sample older than this no longer says how the plant is.
FRESH_S = 0.5
# The loop cannot report while it waits for a link. No link's timeouts add up to this in one cycle.
SILENT_S = 1.5

State = Literal[
    "regulating", "manual", "fallback", "no_signal", "stopping", "stopped", "tripped", "no_link"
]


class Step(NamedTuple):
    """One turn of the controller. Now and then it has the pickled memory from before that turn."""

    time_s: float
    orders: Orders
    sample: Measurement
    command: Command
    memory: bytes | None


class Note(NamedTuple):
    """The outcome of an order. Each report repeats it until the service has logged it."""

    number: int
    time_s: float
    code: str
    message: str
    who: str | None
    values: Values | None = None


@dataclass(frozen=True)
class LoopStatus:
    """Latency runs from a sample's arrival to its answer being handed to the link."""

    samples: int
    missed_samples: int
    delay_s: float
    latency_median_s: float
    latency_p99_s: float
    latency_max_s: float


@dataclass(frozen=True)
class Report:
    number: int
    time_s: float  # On the monotonic clock, as the steps' times are.
    state: State
    phase: Phase
    sample: Measurement | None
    age_s: float | None
    duty: float
    spare_w: float
    phase_w: list[int] | None
    phases: Phases | None
    ballast: list[Element]
    ballast_left_pu: float
    battery: Charging | None
    alarms: list[Alarm]
    # What stands in the way of a reset.
    blocker: Alarm | None
    orders: Orders
    kept: Kept
    steps: list[Step]
    loop: LoopStatus
    # The numbers of the requests that the loop has lately taken, and of the last reset that worked.
    answered: tuple[int, ...]
    reset: int
    notes: tuple[Note, ...]
    # Why the last start came to nothing, until the next start, stop or reset.
    withdrawn: str | None = None
    # The simulation panel's settings, where the plant is simulated.
    panel: dict[str, Any] | None = None
    level_m: float | None = None
    stream_pu: float | None = None  # An estimate, unless the forebay may be spilling.
    solar: Sunshine | None = None
    waits: dict[int, Wait] = field(default_factory=dict)


class Request(NamedTuple):
    """`changes` are to the orders. The loop notes each of the `messages` once it has made them."""

    number: int
    expires_s: float
    changes: dict[str, Any]
    code: str = ""
    messages: tuple[str, ...] = ()
    who: str | None = None
    panel: dict[str, Any] | None = None
    values: Values | None = None

    @property
    def is_stop(self) -> bool:
        return self.changes.get("run") is False

    @property
    def undoes_a_stop(self) -> bool:
        return bool(self.changes.get("run") or self.changes.get("manual"))


class Heartbeat(NamedTuple):
    """The service is alive, and has logged the notes up to this number."""

    logged: int
