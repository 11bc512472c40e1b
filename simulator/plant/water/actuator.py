"""The flow valve's motor, with its backlash and limit switches, or a solenoid on each jet."""

from firmware_bridge.waterworks import FlowValve

# The bits of a motor's relays. Each jet has a bit too.
OPEN, CLOSE = 1, 2


class Actuator:
    def __init__(self, valve: FlowValve) -> None:
        self._stroke_s, self._jets = valve.stroke_s, valve.jets or 0
        self._slack = valve.backlash_pct / 200
        self.fault = "sound"
        self.starts = self._driven = 0
        self.settle(0.0)

    def settle(self, opening: float) -> None:
        count = round(opening * self._jets)
        self._each = [float(jet < count) for jet in range(self._jets)]
        self.opening = self._motor = count / self._jets if self._jets else opening
        self.relays = self._driven = (1 << count) - 1

    def advance(self, dt_s: float) -> None:
        relays, fault = self.relays, self.fault
        self.starts += relays != self._driven and bool(relays or self._jets)
        self._driven = relays
        if fault == "jammed":
            return
        travel = dt_s / self._stroke_s
        if self._jets:
            relays = ~relays if fault == "reversed" else relays | (fault == "open_welded")
            self._each = [
                min(each + travel, 1.0) if relays >> jet & 1 else max(each - travel, 0.0)
                for jet, each in enumerate(self._each)
            ]
            self.opening = sum(self._each) / self._jets
            return
        relays |= OPEN if fault == "open_welded" else CLOSE if fault == "close_welded" else 0
        if relays in (OPEN, CLOSE):  # With both, the interlock stops the motor.
            travel *= 1 if (relays == OPEN) != (fault == "reversed") else -1
            motor = self._motor = min(max(self._motor + travel, -self._slack), 1 + self._slack)
            self.opening = min(max(self.opening, motor - self._slack), motor + self._slack)
