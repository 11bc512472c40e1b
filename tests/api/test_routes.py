import re

import pytest

from tests.processes import BEARER

SETPOINTS = "/api/v1/setpoints"


def test_the_status_shows_the_plant(serve):
    status = serve().status()
    assert (status["state"], status["alarms"], status["link"]["connected"]) == (
        "regulating",
        [],
        True,
    )
    readings = [
        status[key] for key in ("frequency_hz", "voltage_v", "consumer_w", "ballast_w", "duty")
    ]
    assert readings == pytest.approx([50, 230, 12000, 12000, 12 / 28.8], rel=0.04)


def test_a_dc_plant_has_no_frequency(serve):
    served = serve("dc-bench")
    assert served.status()["frequency_hz"] is None
    assert served.http.get(SETPOINTS).json() == {"frequency_hz": None, "voltage_v": 193}
    assert (
        served.http.patch(SETPOINTS, json={"frequency_hz": 50}, headers=BEARER).status_code == 422
    )


def test_a_setpoint_moves_the_plant_and_leaves_the_other(serve):
    served = serve()
    reply = served.http.patch(SETPOINTS, json={"frequency_hz": 51}, headers=BEARER)
    assert (
        reply.json() == served.http.get(SETPOINTS).json() == {"frequency_hz": 51, "voltage_v": 230}
    )
    served.run(3)
    assert served.status()["frequency_hz"] == pytest.approx(51, abs=0.05)


@pytest.mark.parametrize(
    "body",
    [
        b'{"frequency_hz": 52.6}',
        b'{"frequency_hz": 51, "voltage_v": 400}',
        b'{"frequency_hz": NaN}',
        b'{"frequency_hz": 1e999}',
        b'{"frequency_hz": "51"}',
        b'{"frequency_hz": true}',
        b'{"frequency": 51}',
        b'{"\\ud800": 51}',
        b"[",
        b"",
    ],
)
def test_a_bad_setpoint_is_refused_whole(serve, body):
    http = serve().http
    assert http.patch(SETPOINTS, content=body, headers=BEARER).status_code == 422
    assert http.get(SETPOINTS).json() == {"frequency_hz": 50, "voltage_v": 230}


def test_a_voltage_too_low_for_the_ballast_to_hold_the_speed_is_refused(serve):
    reply = serve("pico").http.patch(SETPOINTS, json={"voltage_v": 208}, headers=BEARER)
    assert reply.status_code == 422 and "from 215.1 to 253" in reply.text


def test_the_mode(serve):
    served = serve()
    assert served.http.put("/api/v1/mode", json={"mode": "manual"}, headers=BEARER).is_success
    assert served.status()["state"] == "manual"
    assert served.http.get("/api/v1/mode").json() == {"mode": "manual", "duty": None}
    for body in ({"mode": "auto", "duty": 0.5}, {"mode": "manual", "duty": 2}):
        assert served.http.put("/api/v1/mode", json=body, headers=BEARER).status_code == 422


def test_a_stop_that_cannot_reach_the_board_shows_until_it_does(serve):
    served = serve()
    served.rig.fault(frozen_samples=True)
    served.run(1)
    assert [a["code"] for a in served.order("stop").json()["alarms"]] == ["link", "stop_pending"]
    served.rig.fault(frozen_samples=False)
    served.run(3)
    assert (served.status()["phase"], served.status()["alarms"]) == ("stopping", [])


def test_a_silent_loop_is_unhealthy(serve):
    served = serve()
    assert served.http.get("/healthz").status_code == 200
    served.now += 0.6
    assert served.http.get("/healthz").status_code == 503
    assert served.status()["state"] == "no_link"


@pytest.mark.parametrize("header", [b"", b"Bearer wrong", b"Basic test-token", b"Bearer \xe9"])
def test_a_write_needs_the_token_before_anything_else(serve, header):
    reply = serve().http.patch(SETPOINTS, content=b"[", headers={"Authorization": header})
    assert reply.status_code == 401


def test_beyond_loopback_reads_need_the_token_but_health_does_not(serve):
    http = serve(public_reads=False).http
    assert http.get("/api/v1/status").status_code == http.get("/api/v1/stream").status_code == 401
    assert http.get("/api/v1/status", headers=BEARER).status_code == 200
    assert http.get("/healthz").status_code == 200


@pytest.mark.parametrize(
    ("host", "code"),
    [
        ("localhost:8000", 200),
        ("[::1]:80", 200),
        ("Plant.example", 200),
        ("evil.example", 400),
        ("[", 400),
    ],
)
def test_the_host_header_is_checked(serve, host, code):
    http = serve(host_names=("plant.example",)).http
    assert http.get("/api/v1/status", headers={"Host": host}).status_code == code


@pytest.mark.parametrize("content", [b" " * 5000, iter([b" " * 3000] * 2)])
def test_a_long_body_is_refused(serve, content):
    assert serve().http.patch(SETPOINTS, content=content, headers=BEARER).status_code == 413


def test_the_docs_load_nothing_from_elsewhere(serve):
    http = serve().http
    assets = re.findall(r'(?:src|href)="([^"]+)"', http.get("/docs").text)
    assert len(assets) >= 2
    assert all(asset.startswith("/") and http.get(asset).is_success for asset in assets)
    assert SETPOINTS in http.get("/openapi.json").json()["paths"]


def test_the_other_phases_reach_the_status_the_metrics_and_the_history(serve):
    served = serve()
    served.rig.fault(bearing_c=61, winding_c=95)
    served.run(5)
    status, point = served.status(), served.get("history", last_s=3)["points"][-1]
    assert status["phase_v"][1:] == pytest.approx([230, 230], abs=1.5)
    assert status["phase_ballast_w"][1:] == pytest.approx([4000, 4000], rel=0.05)
    assert point["voltage_c_max_v"] == pytest.approx(230, abs=1.5)
    assert (point["winding_max_c"], status["bearing_c"]) == (95, 61)
    line = f'tailrace_phase_voltage_volts{{phase="B"}} {status["phase_v"][1]}'
    assert line in served.http.get("/metrics").text
