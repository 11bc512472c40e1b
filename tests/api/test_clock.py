"""A clock that was wrong, and has been put right."""

import struct

import pytest

from api.timetable import keep_hours
from tailrace.processes import system_clock
from tests.api.test_rationing import MILL
from tests.served import NEW_YEAR

pytestmark = pytest.mark.usefixtures("in_kathmandu")
YEAR_S = 365 * 86400


def recorded(served):
    with served.historian.database.using() as connection:
        query = "SELECT sum(seconds), max(time) FROM telemetry GROUP BY step"
        tiers = [tuple(row) for row in connection.execute(query)]
        return tiers, connection.execute("SELECT max(time) FROM events").fetchone()[0]


def assert_all_is_in_the_present(served, at_least_s):
    served.run(2)
    keep_hours(MILL.design, served.loop_client, served.historian)
    served.run(1)
    status, (tiers, last_event) = served.status(), recorded(served)
    assert status["time"] == pytest.approx(served.get("clock")["time"], abs=2)
    assert "clock" not in served.codes() and status["circuit_states"][1] == "out_of_hours"
    assert last_event <= status["time"] and all(last < status["time"] + 900 for _, last in tiers)
    assert all(
        seconds == pytest.approx(tiers[0][0]) and seconds > at_least_s for seconds, _ in tiers
    )


@pytest.mark.parametrize("while_off", [False, True])
@pytest.mark.parametrize("right_at_first_s", [0, 20])
def test_ten_seconds_a_year_ahead_leave_no_trace(serve, right_at_first_s, while_off):
    served = serve(MILL, wall=NEW_YEAR + YEAR_S * (not right_at_first_s))
    served.run(right_at_first_s)
    served.wall += YEAR_S * bool(right_at_first_s)
    served.run(10)
    served.wall -= YEAR_S
    if while_off:
        served.historian.close()
        served.start_service()
    assert_all_is_in_the_present(served, right_at_first_s + 10)
    served.crash(loop_too=True)
    assert_all_is_in_the_present(served, right_at_first_s + 10)


def test_a_clock_that_falls_behind_for_no_reason_is_right_only_if_the_operator_says_so(serve):
    served = serve(MILL, wall=NEW_YEAR + 1800)
    served.run(10)
    served.wall -= 1800
    served.run(1)
    assert served.codes() == ["clock"]
    assert served.order("clock", "PUT", time=NEW_YEAR + 600).status_code == 409
    assert served.order("clock", "PUT", time=served.get("clock")["time"] + 30).is_success
    assert_all_is_in_the_present(served, 10)
    served.crash(loop_too=True)
    assert_all_is_in_the_present(served, 10)


@pytest.fixture
def rtc(monkeypatch, tmp_path):
    """Stands in for the system's two calls, and keeps what they were given."""
    calls = []
    monkeypatch.setattr(system_clock, "RTC", tmp_path / "rtc0")
    monkeypatch.setattr(system_clock.time, "clock_settime", lambda _, time: calls.append(time))
    monkeypatch.setattr("fcntl.ioctl", lambda _, *arguments: calls.append(arguments))
    return calls


def test_setting_the_clock_writes_the_real_time_clock_in_utc(rtc):
    assert system_clock.set_clock(NEW_YEAR) is None and rtc == [NEW_YEAR]  # There is none.
    system_clock.RTC.touch()
    assert system_clock.set_clock(NEW_YEAR + 32 * 86400 + 3723) is None
    write, size, kind, number = 1, struct.calcsize("9i"), ord("p"), 0x0A
    request = write << 30 | size << 16 | kind << 8 | number
    assert rtc[-1] == (request, struct.pack("9i", 3, 2, 1, 2, 1, 127, 0, 0, 0))


def test_the_operator_is_told_if_that_cannot_be_written(serve, rtc):
    system_clock.RTC.mkdir()
    answer = serve(set_clock=system_clock.set_clock).order("clock", "PUT", time=NEW_YEAR)
    assert answer.status_code == 409 and "until the next power cut" in answer.text
