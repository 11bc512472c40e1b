"""The event log: its pages, its files, and its damaged rows."""

import csv

import pytest

from api.storage import events


def test_older_events_come_page_by_page(serve):
    served = serve()
    for number in range(25):  # All at one instant.
        served.historian.log("system", "start", str(number))
    served.run(0.1)
    found = served.get("events", limit=10)["events"]
    while older := served.get("events", limit=10, before=found[0]["id"])["events"]:
        found = older + found
    assert found == served.get("events")["events"] and len(found) > 25


def test_a_spreadsheet_gets_local_time_and_knows_the_encoding(serve, in_kathmandu):
    served = serve()
    served.order("stop", headers={"X-Operator": "माया".encode()})
    data = served.http.get("/api/v1/events?format=spreadsheet").content
    assert data.startswith(b"\xef\xbb\xbf")
    rows = list(csv.DictReader(data.decode("utf-8-sig").splitlines()))
    assert (rows[0]["time"], rows[0]["local_time"]) == (
        "2027-01-01T00:00:00Z",
        "2027-01-01 05:45:00",
    )
    assert any(row["who"].startswith("माया") for row in rows)
    assert served.http.get("/api/v1/events?format=csv").text.startswith("id,time,kind")


@pytest.mark.parametrize(
    "damage",
    [
        "message = CAST(x'74ff65' AS TEXT)",
        "kind = 'ordeq'",
        "code = NULL",
        "who = x'ff'",
        """"values" = '{"case": "of'""",
        """"values" = '[1]'""",
        "time = 'x'",
    ],
)
def test_a_damaged_row_raises_an_alarm_and_hides_no_other(serve, damage):
    served = serve()
    for mode in ("off", "auto"):
        served.order("circuits/2", "PUT", mode=mode)
    with served.historian.database.using() as connection:
        connection.execute(f"UPDATE events SET {damage} WHERE message LIKE '%to off'")
        connection.commit()
        waiting = [event.code for event in events.unpublished(connection, 100)]
    assert waiting[-2:] == ["damaged", "circuit"]
    served.crash(loop_too=False)
    assert served.orders() == ["Circuit 2 set to auto"]
    assert served.http.get("/api/v1/events?format=spreadsheet").is_success
    (alarm,) = served.status()["alarms"]
    assert alarm["code"] == "storage" and "event log is damaged" in alarm["message"]


def test_an_emptied_history_raises_an_alarm(serve):
    served = serve()
    assert served.codes() == []
    served.historian.close()
    (served.folder / "history.sqlite").write_bytes(b"")
    served.start_service()
    (alarm,) = served.status()["alarms"]
    assert alarm["code"] == "storage" and "found empty" in alarm["message"]
