"""A short or a large motor pulls the voltage down. This finds the feeder, and keeps it off.

All feeders go at once, since the voltage overshoots as the faulty one opens. They return one by
one, and the one that brings the fault back stays off.
"""

from dataclasses import dataclass, field

from controller.kinds.design import Design
from controller.kinds.tripping import NO_SPARE_PU
from controller.observation import Observation
from controller.oversight.alarms import Alarm, of_circuits
from controller.oversight.dips import Dip
from controller.oversight.rota import LONGEST_WAIT_S, Wait
from controller.oversight.shedding import Shedder
from firmware_bridge.levels import FUSE_S, RECOVERED_PU, RUNNING_PU

# The voltage rises this much once a fuse has cleared the fault.
RELIEF_PU = 0.12
# The other trips wait this long after a collapse, while the speed and the voltage come back.
GRACE_S = 1.5
# A fault within this time of a feeder's connection is that feeder's.
JUST_CONNECTED_S = 0.45
# A try that fails blacks out the sound feeders too. So beside those, it waits this much longer.
BESIDE_OTHERS = 12
# After this long with no fault, the waits begin again from the shortest.
FAULT_FREE_S = 600.0
CURE = "Its motor is too large to start directly, and needs a star-delta or a soft starter"


@dataclass(slots=True)
class Feeders:
    low_s: float | None = None  # Since the collapse began.
    lowest: float = 1.0  # The voltage since then.
    dip: Dip = field(default_factory=Dip)
    grace_s: float = 0.0
    suspect: int | None = None
    unfound: bool = False  # All were dropped, and none has brought the fault back yet.
    failures: dict[int, int] = field(default_factory=dict)
    waits: dict[int, Wait] = field(default_factory=dict)
    fault_free_s: float = 0.0

    @property
    def searching(self) -> bool:
        return self.low_s is not None

    @property
    def barred(self) -> int:
        return sum(1 << index for index in self.waits)

    def rest(self) -> None:
        """While the plant serves nobody."""
        self.low_s, self.grace_s, self.unfound = None, 0.0, False

    def update(self, design: Design, seen: Observation, shedder: Shedder) -> None:
        self._keep_time(seen.dt_s, shedder.untried(len(design.circuits)))
        if not (self.searching or self.dip.lasted_s):
            fresh = shedder.changed_s < JUST_CONNECTED_S + design.contactor_s
            self.suspect = shedder.newest if fresh else None
        surge = design.avr.kind != "none" and self._foresees_harm(design, seen)
        if (self._has_collapsed(design, seen) or surge) and shedder.circuits:
            self._drop(design, shedder)

    def alarm(self, design: Design) -> Alarm | None:
        if not self.waits:
            message = "the voltage fell, so all circuits went off, and return one by one"
            return Alarm("feeder", message, values={"case": "search"}) if self.unfound else None
        alarm = of_circuits("feeder", "after a voltage collapse", self.waits, design)
        if any(wait.reason == "fault" for wait in self.waits.values()):
            return alarm
        values = (alarm.values or {}) | {"case": "motor"}
        return alarm._replace(message=f"{alarm.message}. {CURE}", values=values)

    def _keep_time(self, dt_s: float, untried: bool) -> None:
        self.grace_s, self.fault_free_s = max(self.grace_s - dt_s, 0.0), self.fault_free_s + dt_s
        if not untried:  # The sound feeders return first.
            self.unfound = False
            self.waits = {
                index: Wait(reason, left_s - dt_s)
                for index, (reason, left_s) in self.waits.items()
                if left_s > dt_s
            }
        if self.fault_free_s > FAULT_FREE_S and not self.waits:
            self.failures = {}

    def _foresees_harm(self, design: Design, seen: Observation) -> bool:
        """An overvoltage, or a stalled motor that would trip the whole plant."""
        surge = self.dip.foresees_a_surge(seen, design.rated_current_pu)
        under = design.protection.under_voltage
        low = 100 * (1 - seen.voltage) > under.trip - under.hysteresis
        stalled = self.dip.is_motor and low and self.dip.lasted_s > under.delay_s / 2
        misread = seen.sample.voltage_doubted or (seen.reads_low and seen.spare > NO_SPARE_PU)
        return (surge or stalled) and not misread

    def _has_collapsed(self, design: Design, seen: Observation) -> bool:
        """For longer than a fuse needs."""
        if self.low_s is None:
            if design.tripping.is_collapsed(seen):
                self.low_s, self.lowest, self.grace_s = 0.0, seen.voltage, GRACE_S
            return False
        self.low_s, self.lowest = self.low_s + seen.dt_s, min(self.lowest, seen.voltage)
        if seen.voltage > RECOVERED_PU or not (seen.sample.circuits and self.grace_s):
            self.low_s = None
            return False
        # Once a fuse has cleared it, the flux takes a while to return.
        rising = seen.voltage > self.lowest + RELIEF_PU and self.low_s < 3 * FUSE_S
        return self.low_s >= FUSE_S and seen.voltage < RUNNING_PU and not rising

    def _drop(self, design: Design, shedder: Shedder) -> None:
        index = self.suspect
        if index is None and shedder.circuits.bit_count() == 1:
            index = shedder.circuits.bit_length() - 1
        shedder.drop(shedder.circuits)
        self.low_s, self.grace_s, self.fault_free_s = None, GRACE_S, 0.0
        self.unfound = index is None
        if index is not None:
            count = self.failures.get(index, 0)
            wait_s = design.shedding.restore_s * (BESIDE_OTHERS if design.circuits[1:] else 1)
            wait_s = min(wait_s * 2**count, LONGEST_WAIT_S)
            self.waits[index] = Wait("motor" if self.dip.is_motor else "fault", wait_s)
            self.failures[index] = min(count + 1, 20)
