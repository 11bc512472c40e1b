"""The month's report, and the warning of a falling output."""

import pytest

from api.storage import telemetry
from firmware_bridge.messages import Measurement
from tests import months
from tests.served import NEW_YEAR


def test_a_month_with_known_outages(serve):
    served = serve(wall=months.START + 33 * months.DAY_S)
    with served.historian.database.using() as connection:
        truth = months.written(connection, 60)
    found = served.get("report", month="2027-04", utc_offset_min=0)
    dark_h = sum(length for _, length, *_ in months.OUTAGES) / 3600
    expected = {
        "consumed_kwh": truth["consumed"] / 3.6e6,
        "dumped_kwh": truth["dumped"] / 3.6e6,
        "peak_w": truth["peak"],
        "running_h": truth["served"] / 3600,
        "outage_h": dark_h,
        "unrecorded_h": 2,
    }
    assert {key: found[key] for key in expected} == pytest.approx(expected, rel=1e-3)
    hours = [circuit["without_power_h"] for circuit in found["circuits"]]
    assert hours == pytest.approx([dark_h, dark_h, dark_h + truth["third"] / 3600], rel=1e-3)
    for outage, (at, length, _, code) in zip(found["outages"], months.OUTAGES, strict=True):
        assert outage["start"] == pytest.approx(months.START + at, abs=60)
        assert (outage["duration_s"], outage["cause"]["code"]) == (length, code)
    assert found["quality"]["frequency_in_band_pct"] == 100
    assert served.get("report", month="2031-01")["outages"] == []
    assert served.http.get("/api/v1/report?month=2027-13").status_code == 422


def test_it_agrees_with_a_plant_that_really_trips(serve):
    served = serve()
    served.rig.trace.clear()
    served.order("circuits/3", "PUT", mode="off")
    served.run(20)
    served.rig.plant.heatsink_c = 99
    served.run(15)
    served.rig.plant.heatsink_c = 40
    served.run(1)
    served.order("reset")
    served.run(20)
    served.historian.close()
    trace, found = served.rig.trace, served.get("report", utc_offset_min=0)
    (outage,) = found["outages"]
    assert outage["cause"]["code"] == "heatsink" and outage["cause"]["values"]["celsius"] > 95
    assert outage["duration_s"] == pytest.approx(
        sum(t.duration_s for t in trace if not t.circuits), rel=0.01
    )
    used_kwh = sum(truth.consumer_w * truth.duration_s for truth in trace) / 3.6e6
    assert found["consumed_kwh"] == pytest.approx(used_kwh, rel=0.01)


def test_a_plant_that_was_installed_today_has_no_missing_hours(serve):
    served = serve(wall=NEW_YEAR + 24 * months.DAY_S)
    served.run(3)
    found = served.get("report", utc_offset_min=0)
    assert found["unrecorded_h"] < 0.001 and found["outages"] == []
    assert found["recorded_from"] == pytest.approx(NEW_YEAR + 24 * months.DAY_S, abs=2, rel=0)
    assert served.get("report", month="2026-11")["unrecorded_h"] == 0


@pytest.mark.parametrize(("voltage_v", "in_band_pct"), [(49.9, 100), (45, 0), (61, 0)])
def test_a_battery_is_judged_by_its_own_levels(serve, voltage_v, in_band_pct):
    served = serve("battery", wall=NEW_YEAR + 40 * months.DAY_S)
    row = telemetry.summarise([(10, 0.5, Measurement(0, 0, voltage_v, 500, 0, circuits=1))], 1)
    with served.historian.database.using() as connection:
        telemetry.add_row(connection, NEW_YEAR + months.DAY_S, row)
    found = served.get("report", month="2027-01")["quality"]
    assert found["voltage_in_band_pct"] == in_band_pct
    assert found["voltage_band_v"] == served.get("plant")["voltage_v"]["normal"]


@pytest.mark.parametrize(("last_pct", "codes"), [(80, ["output_falling"]), (96, [])])
def test_an_output_that_falls_over_a_week_is_warned_of(serve, last_pct, codes):
    served, quarters = serve(), 14 * 96
    with served.historian.database.using() as connection:
        for back in range(1, quarters):
            power_w = 240 * min(last_pct + (100 - last_pct) * back / 672, 100)
            sample = Measurement(0, 50, 230, power_w / 3, 2 * power_w / 3, circuits=7)
            row = telemetry.summarise([(900, 0.5, sample)], 3)
            telemetry.add_row(connection, NEW_YEAR - 900 * back, row, finest=900)
    served.run(8)
    assert served.codes() == codes
