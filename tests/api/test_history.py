"""History, events, state and fault records, in simulated time."""

import csv
import json
import sqlite3

import pytest

from api.storage import queries, telemetry
from api.storage.database import Database
from api.storage.state import NewerFormatError
from firmware_bridge.messages import Measurement
from tests.processes import tailrace
from tests.served import NEW_YEAR
from tests.support import plant, span


def codes(served):
    return [alarm["code"] for alarm in served.status()["alarms"]]


def test_every_zoom_keeps_the_peak_and_the_energy_adds_up(serve):
    served = serve()
    served.run(10)
    served.rig.load(0)
    served.run(10)
    for last_s in (60, 86400, 365 * 86400):
        points = served.get("history", last_s=last_s)["points"]
        peak = max(point["frequency_max_hz"] for point in points)
        assert (
            peak == pytest.approx(span(served.rig.trace, "terminal_hz")[1], abs=0.06)
            and peak > 50.4
        )
    energy = served.get("energy", utc_offset_min=-60)
    assert energy["total"] == pytest.approx(
        {"consumed_kwh": 12 * 10 / 3600, "dumped_kwh": (120 + 240) / 3600}, rel=0.07
    )
    assert [day["date"] for day in energy["days"]] == ["2026-12-31"]
    quality = served.get("quality")
    assert (quality["frequency_in_band_pct"], quality["voltage_in_band_pct"]) == (100, 100)


def test_a_range_comes_as_json_and_as_csv(serve):
    served = serve()
    served.run(10)
    period = {"start": NEW_YEAR + 2, "end": "2027-01-01T00:00:05"}
    points = served.get("history", **period)["points"]
    as_typed = f"/api/v1/history?start={NEW_YEAR + 2}&end=2027-01-01T05:45:05+05:45"
    assert served.http.get(as_typed).json()["points"] == points
    assert [point["time"] - NEW_YEAR for point in points] == [2, 3, 4, 5]
    text = served.http.get("/api/v1/history", params=period | {"format": "csv"}).text
    rows = list(csv.DictReader(text.splitlines()))
    assert rows[0]["time"] == "2027-01-01T00:00:02Z"
    assert [float(row["voltage_v"]) for row in rows] == [point["voltage_v"] for point in points]
    for bad in ({"start": 9, "end": 1}, {"points": 10**6}, {"last_s": "nan"}, {"start": "noon"}):
        assert served.http.get("/api/v1/history", params=bad).status_code == 422


def test_the_log_says_who_changed_what_and_keeps_it_as_text(serve):
    served = serve()
    served.order("setpoints", "PATCH", {"X-Operator": "=माया()".encode()}, frequency_hz=51)
    last = served.get("events")["events"][-1]
    assert (last["message"], last["who"]) == (
        "frequency_hz set to 51, from 50",
        "=माया() at testclient",
    )
    assert ",'=माया() at" in served.http.get("/api/v1/events?format=csv").text


def test_writes_are_batched_and_a_crash_loses_under_ten_seconds(serve, tmp_path):
    served, stored = serve(), []
    with sqlite3.connect(tmp_path / "data" / "history.sqlite") as outside:
        for _ in range(60):
            served.run(0.5)
            seconds = outside.execute("SELECT total(seconds) FROM telemetry WHERE step = 1")
            stored.append(seconds.fetchone()[0])
            assert served.rig.plant.time_s - 1 - stored[-1] < 10
    assert len(set(stored)) <= 6


def test_setpoints_and_a_stop_outlast_a_restart_until_the_file_changes(serve):
    served = serve()
    served.order("setpoints", "PATCH", frequency_hz=51)
    served.order("stop")
    served.historian.close()
    again = serve()
    assert again.get("setpoints")["frequency_hz"] == 51 and not again.rig.controller.orders.run
    again.historian.close()
    assert serve(plant(setpoints={"frequency_hz": 49})).get("setpoints")["frequency_hz"] == 49


def test_history_stays_in_order_when_the_clock_jumps_or_starts_in_the_past(serve):
    served = serve()
    for jump_s in (0, 3600, -7200):
        served.wall += jump_s
        served.run(4)
    assert codes(served) == ["clock"]
    served.historian.close()
    again = serve(wall=0)
    again.run(4)
    points = again.get("history", last_s=4000, points=5000)["points"]
    assert [round((point["time"] - NEW_YEAR) / 3600) for point in points].count(1) >= 11
    times = [
        event["time"] for event in sorted(again.get("events")["events"], key=lambda e: e["id"])
    ]
    assert times == sorted(times) and times[-1] > NEW_YEAR + 3600


@pytest.mark.parametrize("name", ["history.sqlite", "state.json"])
def test_a_damaged_file_is_set_aside_with_an_alarm(serve, tmp_path, name):
    serve().historian.close()
    path = tmp_path / "data" / name
    path.write_bytes(damaged := b"\xff" * 200 + path.read_bytes()[200:])
    served = serve()
    served.run(3)
    assert path.with_name(f"{name}.damaged-1").read_bytes() == damaged
    assert codes(served) == ["kept_stopped"] * (name == "state.json") + ["storage"]
    assert served.get("history")["points"]


def test_files_of_a_later_version_are_left_alone(serve, tmp_path):
    serve().historian.close()
    history, state = tmp_path / "data" / "history.sqlite", tmp_path / "data" / "state.json"
    with sqlite3.connect(history) as connection:
        connection.execute("PRAGMA user_version = 99")
    connection.close()
    before = history.read_bytes()
    assert "later Tailrace" in serve().status()["alarms"][0]["message"]
    assert history.read_bytes() == before
    state.write_text('{"version": 2}')
    with pytest.raises(NewerFormatError):
        serve()


def test_size_is_bounded_and_old_times_come_from_a_coarser_tier(tmp_path, monkeypatch):
    for step in (1, 10):
        monkeypatch.setitem(telemetry.TIERS, step, 100 * step)
    row = telemetry.summarise([(1, 0.5, Measurement(1, 50, 230, 3600))], 3)
    with Database(tmp_path).using() as connection:
        for time in range(5000):
            telemetry.add_row(connection, time, row)
        telemetry.prune(connection)
        counts = connection.execute("SELECT count(*) FROM telemetry GROUP BY step").fetchall()
        assert [count for (count,) in counts] == [100, 100, 84, 6]
        assert queries.history(connection, 100, 200, 100).step_s == 60
        assert queries.totals(connection).consumed_kwh == 5


def tripped(serve):
    served = serve("pico")
    served.run(6)
    served.order("setpoints", "PATCH", voltage_v=235)
    served.rig.load(10)
    served.run(6)
    served.rig.fault(burnt_open=["fine"])
    served.run(1)
    return served


def test_a_trip_is_reset_only_once_its_cause_has_gone(serve):
    served = tripped(serve)
    alarm = served.status()["alarms"][0]
    assert (alarm["code"], alarm["level"]) == ("ballast", "trip") and "fuse" in alarm["check"]
    assert served.order("reset").status_code == served.order("start").status_code == 409
    assert served.order("alarms/ballast/acknowledge").json()["alarms"][0]["acknowledged"]
    served.rig.fault(burnt_open=[])
    served.run(6)
    assert served.order("reset").is_success
    served.run(12)
    assert (served.status()["state"], served.status()["circuits"]) == ("regulating", [True])
    assert codes(served) == []
    kinds = [(event["kind"], event["code"]) for event in served.get("events")["events"]]
    assert kinds.index(("trip", "ballast")) < kinds.index(("order", "reset"))


def test_a_fault_record_holds_every_sample_and_replays_exactly(serve, tmp_path):
    served = tripped(serve)
    served.run(5)
    (name,) = served.get("faults")["records"]
    record = served.get(f"faults/{name}")
    counters = [sample[0] for sample in record["samples"]]
    assert counters == list(range(counters[0], counters[-1] + 1))
    assert record["time_s"][0] <= -10 and record["time_s"][-1] >= 4.99
    path = tmp_path / "data" / "faults" / f"{name}.json"
    done = tailrace("replay", path, "--plot", tmp_path / "trip.png")
    assert done.returncode == 0 and f"All {len(counters)} commands match" in done.stdout
    assert (tmp_path / "trip.png").read_bytes().startswith(b"\x89PNG")
    record["samples"][500][3] += 500
    path.write_text(json.dumps(record))
    assert not json.loads(tailrace("replay", path, "--json").stdout)["matches"]
    path.write_text(json.dumps(record)[:5000])
    assert tailrace("replay", path).returncode == 2


def test_a_trip_keeps_its_time_over_a_restart_and_is_logged_once(serve):
    served = serve()
    served.rig.plant.heatsink_c = 99
    served.run(3)
    served.historian.close()
    served = serve(wall=NEW_YEAR + 1000)
    (trip,) = [event for event in served.get("events")["events"] if event["kind"] == "trip"]
    assert served.status()["alarms"][0]["since"] == pytest.approx(trip["time"], abs=0.1)
    assert served.order("mode", "PUT", mode="manual").status_code == 409
    (name,) = served.get("faults")["records"]
    assert served.get(f"faults/{name}.json") == served.get(f"faults/{name}")
    assert served.http.get("/api/v1/faults/state").status_code == 404
