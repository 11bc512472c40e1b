"""The level and the valve, wherever the plant is shown."""

import pytest

from api.mqtt import discovery
from tests.support import plant
from tests.water import watered


def test_the_status_the_history_and_the_metrics_show_the_level_and_the_valve(serve):
    served = serve(watered(30, 15, flow_valve={"feedback": True}))
    course = served.rig.plant.course
    course.basin.stream = 0.7
    served.run(40)
    status, point = served.status(), served.get("history", last_s=3)["points"][-1]
    for shown in (status, point):
        assert shown["level_m"] == pytest.approx(course.basin.level_m, abs=0.015)
        assert shown["valve_pct"] == pytest.approx(100 * course.actuator.opening, abs=2)
    metrics = served.http.get("/metrics").text
    assert "tailrace_forebay_level_meters" in metrics and "tailrace_valve_opening_ratio" in metrics
    assert status["stream_pct"] == pytest.approx(70, abs=5)
    assert len([*discovery("a", "b", water=True)]) == len([*discovery("a", "b")]) + 2


def test_a_valve_that_does_not_tell_its_position_is_not_given_one(serve):
    served = serve(watered())
    served.run(5)
    assert served.status()["valve_pct"] is None and served.status()["level_m"] > 1


def test_a_plant_with_no_forebay_shows_none(serve):
    served = serve(plant())
    assert served.status()["level_m"] is None and "forebay" not in served.http.get("/metrics").text
