"""Orders, lost and refused writes, cuts, stalls and crashes, in seeded random order."""

from collections import Counter
from random import Random

import pytest

from tests.support import plant

STEPS, LATEST_START_S = 60, 7.5


class Operator:
    def __init__(self, served, seed):
        self.served, self.random = served, Random(seed)
        self.answered, self.seen = Counter(), Counter()
        self.open, self.may_open_until = True, 0

    def act(self):
        served, wire, choose = self.served, self.served.rig.wire, self.random.choice
        match choose(["order"] * 5 + ["wire"] * 2 + ["mend"] * 3 + ["stall", "crash", "trip"]):
            case "order":
                self.order(choose(["start", "start", "stop", "reset", "reset"]))
            case "wire":
                wire.cut, wire.writes = choose(
                    [(True, "taken"), (False, "lost"), (False, "ignored"), (False, 2)]
                )
            case "mend":
                wire.cut, wire.writes, served.frozen = False, "taken", False
            case "stall":
                served.frozen = True
            case "crash":
                served.crash(loop_too=choose([False, True]))
            case "trip":
                served.rig.board.io.eeprom[0] = served.rig.bench.trip_cause or 2
                served.rig.board.reset()
        for _ in range(choose([1, 2, 10, 25])):
            served.run(0.1)
            self.check()

    def order(self, name):
        served = self.served
        stall = self.random.random() < 0.2
        served.on_request = lambda: setattr(served, "frozen", served.frozen or stall)
        done = served.order(name).is_success
        served.on_request = None
        self.answered[name, done] += 1
        if done and name != "stop" and served.orders()[-1] != "there was no trip to reset":
            self.may_open_until = served.status()["time"] + LATEST_START_S

    def check(self):
        status, board = self.served.status(), self.served.rig.board
        report = self.served.loop_client.latest
        self.seen[status["state"]] += 1
        if {status["state"], status["phase"]} & {"stopping", "stopped", "tripped"}:
            assert report.sample.tripped and not any(status["circuits"])
        if board.outputs.water_on and not self.open:
            assert status["time"] < self.may_open_until
            self.seen["opened"] += 1
        self.open = board.outputs.water_on


@pytest.mark.parametrize("seed", range(8))
def test_no_report_is_a_wish_no_start_is_unanswered_and_no_order_is_unlogged(serve, seed):
    served = serve(true=plant())
    operator = Operator(served, seed)
    for _ in range(STEPS):
        operator.act()
    served.frozen = False
    served.run(0.2)
    logged = Counter(message.split(":")[0] for message in served.orders())
    logged["reset ordered"] = logged["trip reset"] + logged["there was no trip to reset"]
    for (name, done), count in operator.answered.items():
        assert logged[f"{name} {'ordered' if done else 'refused'}"] == count
    assert len(operator.seen) >= 4
