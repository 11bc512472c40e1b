"""The tie, from an order to the report."""

import pytest

from simulator.scenarios.paired import with_a_neighbour
from simulator.scenarios.scenario import Start
from simulator.scenarios.setups import build_plant
from tests import support
from tests.support import plant


@pytest.fixture
def valley(serve, monkeypatch):
    def rig(file, load_pct):
        return with_a_neighbour(file, build_plant(file, Start(load_pct=80)), file, cold=False)

    monkeypatch.setattr(support, "virtual_rig", rig)
    served = serve("valley")
    served.run(3)
    return served


def test_the_status_follows_the_board_and_the_report_has_the_energy(valley):
    end = valley.rig.bench.pair.bus.ends[0]
    assert valley.status()["tie"]["line_v"] == pytest.approx(229, abs=3)
    assert valley.order("tie", order="join").json()["tie"]["state"] == "open"
    valley.run(1)
    assert valley.status()["tie"]["state"] == "joining"
    assert valley.order("tie", order="energise").status_code == 409
    valley.run(44)
    tie = valley.status()["tie"]
    assert tie["state"] == "closed" and tie["export_w"] == pytest.approx(-6000, rel=0.1)
    valley.crash(loop_too=True)
    valley.run(1)
    valley.order("tie", order="part")
    valley.run(25)
    tie, report = valley.status()["tie"], valley.get("report")
    assert (tie["state"], tie["export_w"], valley.codes()) == ("open", 0, [])
    # The crash has lost up to 7 s.
    assert end.received_j - 7 * 6000 < 3.6e6 * report["received_kwh"] < 1.03 * end.received_j
    assert tie["received_kwh"] == pytest.approx(report["received_kwh"], abs=0.001)
    assert valley.orders()[::2] == ["the tie was ordered to join", "the tie was ordered to part"]


def test_a_stop_ends_a_joining_and_bars_another(valley):
    valley.order("tie", order="join")
    valley.order("stop")
    valley.run(30)
    assert valley.rig.bench.pair.bus.closings == []
    assert valley.order("tie", order="join").status_code == 409


@pytest.mark.parametrize(
    ("file", "state"), [(plant(), None), (plant(parallel={"by_hand": True}), "by_hand")]
)
def test_a_plant_that_drives_no_tie_refuses(serve, file, state):
    served = serve(file)
    assert served.order("tie", order="join").status_code == 409
    assert (served.status()["tie"] or {}).get("state") == state
    assert served.get("report")["sent_kwh"] is None
