"""An export and a battery's temperature, wherever the plant is shown."""

import pytest

from tailrace import load_scenario, simulate
from tests.lithium import bank
from tests.sun import sunny


def test_an_export_is_signed_from_the_status_to_the_report(serve):
    served = serve(sunny(stages=8))
    served.rig.load(0)
    served.rig.plant.shine(1, 2)
    served.run(25)
    status, point = served.status(), served.get("history", last_s=3)["points"][-1]
    assert status["solar"] == "exporting" and status["alarms"] == []
    assert [status["consumer_w"], point["consumer_w"]] == pytest.approx([-14_400] * 2, rel=0.02)
    assert served.get("report")["consumed_kwh"] == pytest.approx(-14.4 * 22 / 3600, rel=0.25)


def test_a_log_may_have_an_export(tmp_path):
    (tmp_path / "log.csv").write_text("time_s,load_kw\n0,6\n1,-2.4\n3,-2.4\n")
    (tmp_path / "day.toml").write_text('[load_log]\nfile = "log.csv"\nexport = true\n')
    trace = []
    result = simulate(sunny(), load_scenario(tmp_path / "day.toml"), observer=trace.append)
    assert result.passed and trace[-1].consumer_w == pytest.approx(-2400)


def test_the_batterys_temperature_is_not_shown_as_a_bearings(serve):
    served = serve(bank(16, temperature_sensor=True))
    served.rig.fault(battery_c=2)
    served.run(5)
    status = served.status()
    assert (status["battery_c"], status["bearing_c"], status["battery"]) == (2, None, "resting")
    assert served.codes() == ["battery_cold"]
