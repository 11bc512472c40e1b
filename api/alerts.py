"""Decides what to tell a person: trips, lasting warnings and recoveries."""

import time
from dataclasses import dataclass
from datetime import datetime

from api.delivery import Address, Sender, digest
from api.historian import Historian
from api.site import Site
from api.storage.told import ToldFile
from api.words.phrases import PHRASES, RECOVERED, TITLES
from api.words.translator import Translator
from controller.oversight.advice import CHECKS, advice
from controller.oversight.alarms import Alarm
from controller.oversight.sequence import Phase

# A warning is told once it has stood this long in all, and its end once it has been gone as long.
LASTING_S = 300.0
# These cannot wait, as someone must go to the valve.
URGENT = ("shut_by_hand", "low_water")
OVERDUE_S = 3600.0
MAX_LINES = 20
# A review waits this long for its calls, so that most are stored as sent at once.
PROMPT_S = 0.5


@dataclass
class _Spell:
    """A warning's time, through breaks that are shorter than LASTING_S."""

    since: float
    seen_at: float
    stood_s: float = 0.0


class Alerts:
    def __init__(self, site: Site, historian: Historian, senders: dict[str, list[Sender]]) -> None:
        self._site, self._historian = site, historian
        self._words, self._file = Translator(site.language, site.design), ToldFile(site.folder)
        if self._file.notice:
            historian.notify(self._file.notice)
        self._addresses, waiting = list[Address](), self._file.content.waiting
        for url, receivers in senders.items():
            first = waiting.get(digest(url), [])
            for number, send in enumerate(receivers):
                key = digest(f"{url} {number}" if number else url)
                self._addresses.append(Address(send, waiting.setdefault(key, [*first])))
        self._unknown = not all(senders.values())
        self._reviewed_at = now = historian.timeline.monotonic()
        self._spells = {c: _Spell(historian.timeline.now(), now) for c in self._file.content.told}

    def review(self, phase: Phase) -> None:
        """Call it every second or so."""
        now, trips = self._historian.timeline.monotonic(), self._trips()
        lines = [*trips, *self._warnings(now), *self._ends(phase, now)]
        for address in self._addresses:
            address.add(lines, bool(trips), MAX_LINES)
            address.collect(now)
        self._file.save()
        calls = [address.call(self._site.name, now) for address in self._addresses]
        deadline = time.monotonic() + PROMPT_S
        for call in filter(None, calls):
            call.join(max(deadline - time.monotonic(), 0))
        for address in self._addresses:
            address.collect(now)
        self._file.save()
        problem = None
        if any(now - a.failing_since > OVERDUE_S for a in self._addresses if a.failing_since):
            problem = "alerts have not gone out for an hour. Check the connection and --notify"
        if self._unknown:
            problem = "Apprise is missing, or does not know a URL of --notify"
        self._historian.notifier_problem = problem

    def _trips(self) -> list[str]:
        """Each new one, however brief, and one from before a restart that was never told."""
        journal, told, lines = self._historian.journal, self._file.content.told, []
        # A trip joins `new_trips` before it shows among these.
        standing = [(entry.alarm, entry.since) for entry in journal.standing.values()]
        while journal.new_trips:
            entry = journal.new_trips.popleft()
            lines.append(self._tell(entry.alarm, entry.since))
        for alarm, since in standing:
            known = alarm.code in told and told[alarm.code].level == "trip"
            if alarm.level == "trip" and not known:
                lines.append(self._tell(alarm, since))
        return lines

    def _warnings(self, now: float) -> list[str]:
        dt_s, self._reviewed_at, lines = now - self._reviewed_at, now, []
        for code, entry in self._historian.journal.standing.items():
            spell = self._spells.setdefault(code, _Spell(entry.since, now, -dt_s))
            spell.seen_at, spell.stood_s = now, spell.stood_s + dt_s
            lasting = entry.alarm.level == "warning" and (
                spell.stood_s > LASTING_S or code in URGENT
            )
            if lasting and code not in self._file.content.told:
                lines.append(self._tell(entry.alarm, spell.since))
        return lines

    def _ends(self, phase: Phase, now: float) -> list[str]:
        told, time, lines = self._file.content.told, self._historian.timeline.now(), []
        for code, spell in [*self._spells.items()]:
            if (gone_s := now - spell.seen_at) > LASTING_S:
                del self._spells[code]
                if code in told and told[code].level == "warning":
                    lines.append(_line(time - gone_s, self._titled("cleared", told.pop(code))))
        standing = self._historian.journal.standing
        over = [code for code, alarm in told.items() if alarm.level == "trip"]
        if over and phase == "running" and all(e.alarm.level != "trip" for e in standing.values()):
            lines.append(_line(time, self._words(RECOVERED)))
            for code in over:
                del told[code]
        return lines

    def _tell(self, alarm: Alarm, since: float) -> str:
        self._file.content.told[alarm.code] = alarm
        check = (
            self._words(advice(alarm.code, self._site.design.kind)) if alarm.code in CHECKS else ""
        )
        return _line(since, f"{self._titled(alarm.level, alarm)} {check}".strip())

    def _titled(self, kind: str, alarm: Alarm) -> str:
        """An alarm that another release has stored may be one that this one has no words for."""
        known = alarm.code in PHRASES
        message = self._words.phrase(alarm.code, alarm.values) if known else alarm.message
        return self._words(TITLES[kind], message=message)


def _line(time: float, text: str) -> str:
    return f"{datetime.fromtimestamp(time):%Y-%m-%d %H:%M} {text}"
