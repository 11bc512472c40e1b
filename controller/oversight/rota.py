"""Which circuits should be on. Loads are per unit, at the rated voltage.

The rule: go through the circuits from the best claim to the worst, and take each that fits in what
the turbine has left. Priority gives the claim. Among equals, it is the least time with power.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from math import ceil, log2
from statistics import fmean
from typing import Literal, NamedTuple

from controller.kinds.tripping import NO_SPARE_PU
from firmware_bridge.nameplate import MAX_CIRCUITS

HOUR_S = 3600.0
# A circuit fits if it leaves the ballast this much, which is about the noise of a reading.
MARGIN_PU = 0.002
# In place of the one circuit that was switched.
SEVERAL = -1
# A turn lasts until a circuit leads its equal by this share of its time, and within these limits.
TURN_SHARE, SHORTEST_TURN_S, LONGEST_TURN_S = 1 / 20, 150.0, 1800.0
# A larger circuit lights more homes. So one that took all the power would be let off this share of
# its time, and a smaller one is let off less in proportion.
LET_OFF = 1 / 5
# A load this small says little about the village's demand, and its reading is mostly noise.
SLIGHT_PU = 0.03
# In any hour, which leaves a contactor one more closing for a start.
MOST_RETURNS = 11
# No circuit is owed more than this, however long it has been too large.
MOST_OWED_S = 2 * HOUR_S
# Nothing measures a dark circuit. So its demand is halved after each such time, until it is tried.
# With no other consumers, that time begins at this many first rests.
LONGEST_WAIT_S, RESTS_WITH_NO_LOAD = 900.0, 6

Reason = Literal["power", "turn", "fault", "motor"]


class Wait(NamedTuple):
    """Why a circuit is dark, and about how long until it is tried if nothing changes."""

    reason: Reason
    next_try_s: float


@dataclass(slots=True)
class Account:
    size: float = 0.0  # Its demand over the rota's `level`. Zero until it has been switched.
    had_s: float = 0.0  # Its time with power while an equal had none.
    shed_s: float | None = None  # When it went off for lack of power, if it is off for that.
    returns_s: list[float] = field(default_factory=list)  # When it came back, in the last hour.

    def spacing_s(self, first_s: float) -> float:
        """From its last return to the next. Each doubles it, as far as spares the contactor."""
        if not self.returns_s:
            return first_s
        count, spent_s = len(self.returns_s), self.returns_s[-1] - self.returns_s[0]
        even_s = (HOUR_S - spent_s) / max(MOST_RETURNS + 1 - count, 1)
        return max(min(first_s * 2.0**count, even_s), even_s * (count >= MOST_RETURNS), first_s)


@dataclass(slots=True)
class Rota:
    accounts: list[Account] = field(
        default_factory=lambda: [Account() for _ in range(MAX_CIRCUITS)]
    )
    time_s: float = 0.0
    # The village's demand rises and falls together, so a dark circuit's follows that of the others.
    level: float = 1.0
    load: float = 0.0  # Of the circuits that are on.
    spare: float = 0.0
    reachable: float = 0.0  # What a flow valve could add.
    on: int = 0
    # The circuit with a solar inverter. While that is on, each change of load is put down to it.
    sunny: int | None = None

    def turns_min(self) -> tuple[int, ...]:
        """What must outlast the process. Whole minutes spare the disk."""
        found = tuple(round(account.had_s / 60) for account in self.accounts)
        return found if any(found) else ()

    def resume(self, turns_min: tuple[int, ...]) -> None:
        for account, minutes in zip(self.accounts, turns_min, strict=False):
            account.had_s = 60.0 * minutes

    def follow(self, load: float, spare: float, reachable: float, switched: int | None) -> None:
        """With each settled reading. The first after a switching measures that circuit."""
        load = load if self._is_sunny(self.on) else max(load, 0.0)
        if switched is None:
            if self.load > NO_SPARE_PU and not self._is_sunny(self.on):
                self.level *= (load + SLIGHT_PU) / (self.load + SLIGHT_PU)
        elif switched != SEVERAL:
            self.accounts[switched].size = abs(load - self.load) / self.level
        self.load, self.spare, self.reachable = load, spare, reachable

    def count(self, dt_s: float, on: int, shed: int, priorities: list[int]) -> None:
        self.time_s, self.on = self.time_s + dt_s, on
        if not shed:
            return
        whole = max(self.load + self.spare, NO_SPARE_PU)
        for dark in {priorities[index] for index in members(shed)}:
            equals = [(i, self.accounts[i]) for i, each in enumerate(priorities) if each == dark]
            most_s = max(account.had_s for _, account in equals)
            for index, account in equals:
                if on >> index & 1:
                    account.had_s += dt_s * (
                        1 - LET_OFF * min(account.size * self.level / whole, 1)
                    )
                account.had_s = max(account.had_s, most_s - MOST_OWED_S)

    def note_shed(self, index: int) -> None:
        account = self.accounts[index]
        account.shed_s = self.time_s
        account.returns_s = [
            then_s for then_s in account.returns_s if self.time_s - then_s < HOUR_S
        ]

    def note_return(self, index: int) -> None:
        account = self.accounts[index]
        if account.shed_s is not None:
            account.returns_s.append(self.time_s)
        account.shed_s = None

    def ranked(self, among: int, priorities: list[int], on: int) -> list[int]:
        """From the best claim to the worst. Those that are `on` may finish their turns."""

        def claim(index: int) -> tuple[int, float]:
            priority = 0 if index == self.sunny and self._may_export() else priorities[index]
            return priority, -self._owed_s(index, on, priorities)

        return sorted(members(among), key=claim)

    def wanted(self, on: int, dark: int, priorities: list[int], first_rest_s: float) -> list[int]:
        """The rule. A circuit that is still resting has no claim."""
        left, found = self.load + self.spare + self.reachable, []
        for index in self.ranked(on | dark, priorities, on):
            if on >> index & 1:
                takes, margin = self.share(index, on), -NO_SPARE_PU
            elif self._dark_s(index) >= self._rest_s(index, first_rest_s):
                takes, margin = self.need(index, first_rest_s), MARGIN_PU
            else:
                continue
            if takes + margin < left:
                left -= takes
                found.append(index)
        return found

    def need(self, index: int, first_rest_s: float) -> float:
        """What a dark circuit is thought to take."""
        account = self.accounts[index]
        if account.shed_s is None:
            return 0.0
        halvings = self._dark_s(index) // self._trust_s(index, first_rest_s)
        return float(account.size * self.level * 0.5**halvings)

    def wait(self, index: int, on: int, priorities: list[int], first_rest_s: float) -> Wait:
        account, dark_s = self.accounts[index], self._dark_s(index)
        rest_s, trust_s = self._rest_s(index, first_rest_s), self._trust_s(index, first_rest_s)
        need = self.need(index, first_rest_s) + MARGIN_PU
        lesser = sum(self.share(i, on) for i in members(on) if priorities[i] > priorities[index])
        room, turn_s = self.spare + self.reachable + lesser, 0.0
        equals = [i for i in members(on) if priorities[i] == priorities[index]]
        for other in sorted(equals, key=lambda i: self._owed_s(i, on, priorities)):
            if need >= room:
                room += self.share(other, on)
                turn_s = max(account.had_s + self._owed_s(other, on, priorities), first_rest_s)
        if need < room:
            return Wait("turn" if turn_s else "power", max(turn_s, rest_s - dark_s, first_rest_s))
        halvings = max(ceil(log2(need / max(room, NO_SPARE_PU))), 1)
        return Wait("power", halvings * trust_s - dark_s % trust_s)

    def share(self, index: int, on: int) -> float:
        """Of the load, for a circuit that is on. Those never measured share what the rest leave."""
        if self._is_sunny(on):
            others = {i: self.accounts[i].size * self.level for i in members(on) if i != self.sunny}
            if all(others.values()):
                return others.get(index, self.load - sum(others.values()))
        known = [size for i in members(on) if (size := self.accounts[i].size * self.level)]
        unknown, total = on.bit_count() - len(known), sum(known)
        if size := self.accounts[index].size * self.level:
            return size * (min(self.load / total, 1) if unknown else self.load / total)
        return max(self.load - total, 0) / unknown

    def _owed_s(self, index: int, on: int, priorities: list[int]) -> float:
        """Its claim among equals. One that is on may run ahead by a turn, in proportion to its
        size: the shortage may end before a small one has paid back the energy that it cost."""
        account = self.accounts[index]
        if not on >> index & 1:
            return -account.had_s
        sizes = [self.accounts[i].size for i, p in enumerate(priorities) if p == priorities[index]]
        turn_s = min(max(TURN_SHARE * account.had_s, SHORTEST_TURN_S), LONGEST_TURN_S)
        return turn_s * (account.size / fmean(sizes) if all(sizes) else 1) - account.had_s

    def _is_sunny(self, on: int) -> bool:
        return self.sunny is not None and bool(on >> self.sunny & 1)

    def _may_export(self) -> bool:
        """Shedding it to find out would cost the inverter for minutes. So in doubt, it may."""
        sizes = [self.accounts[i].size for i in members(self.on) if i != self.sunny]
        return self._is_sunny(self.on) and (not all(sizes) or self.load < sum(sizes) * self.level)

    def _dark_s(self, index: int) -> float:
        shed_s = self.accounts[index].shed_s
        return 0.0 if shed_s is None else self.time_s - shed_s

    def _rest_s(self, index: int, first_s: float) -> float:
        """How long it stays dark at least."""
        account = self.accounts[index]
        if account.shed_s is None or not account.returns_s:
            return 0.0
        return account.returns_s[-1] + account.spacing_s(first_s) - account.shed_s

    def _trust_s(self, index: int, first_rest_s: float) -> float:
        if self.load > NO_SPARE_PU:
            return LONGEST_WAIT_S
        return min(
            self.accounts[index].spacing_s(RESTS_WITH_NO_LOAD * first_rest_s), LONGEST_WAIT_S
        )


def members(mask: int) -> Iterator[int]:
    return (index for index in range(mask.bit_length()) if mask >> index & 1)
