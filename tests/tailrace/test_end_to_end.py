"""Real processes in real time. The limits are loose, because a test machine may be busy."""

import csv
import json
import os
import signal
import subprocess
import time
from contextlib import ExitStack, closing

import pytest

from firmware_bridge.address import parse_address
from tests.plc import Plc
from tests.processes import TOKEN, eventually, tailrace
from tests.support import need


def near(host, frequency_hz):
    return eventually(lambda: abs(host.status()["frequency_hz"] - frequency_hz) < 0.05)


@pytest.mark.parametrize("listen", ["serial", "modbus-rtu", "modbus-tcp"])
def test_two_processes_hold_a_rejection_and_curl_moves_the_frequency(processes, listen):
    device, url = processes.device(listen, "--scenario", "rejection", "--csv", "run.csv")
    host = processes.host(url)
    assert "PASSED" in device.stdout.readline()
    rows = list(csv.DictReader((processes.folder / "run.csv").read_text().splitlines()))
    assert float(rows[0]["consumer_w"]) > 21000 and float(rows[-1]["ballast_w"]) > 23000
    host.reaches("regulating")
    curl = [need("curl"), "-sf", "--noproxy", "*", "-X", "PATCH", "-d", '{"frequency_hz": 51}']
    authorised = ["-H", f"Authorization: Bearer {TOKEN}", f"{host.url}/api/v1/setpoints"]
    subprocess.run(curl + authorised, check=True)
    assert near(host, 51)


def test_the_host_regulates_a_device_that_knows_only_the_map(processes):
    with Plc() as plc:
        host = processes.host(plc.url)
        host.reaches("regulating")
        plc.consumer_w = 6000
        eventually(lambda: abs(host.status()["ballast_w"] - 18000) < 200)
        assert near(host, 50) and plc.speed == pytest.approx(1, abs=0.005)
        assert set(plc.writes) == {32, 40, 64}


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_stopped_host_leaves_the_board_regulating(processes, stop):
    _, url = processes.device("modbus-tcp")
    host = processes.host(url)
    host.reaches("regulating")
    with closing(parse_address(url).connect()) as watcher:
        host.process.send_signal(stop)
        samples = [watcher.read(1) for _ in range(100)]
    assert host.process.wait(10) == 0
    assert samples[-1].fallback and min(sample.ballast_w for sample in samples) > 10000


def test_streams_are_capped_and_do_not_hold_up_a_shutdown(processes):
    host = processes.host()
    host.reaches("regulating")
    with ExitStack() as stack:
        streams = [
            stack.enter_context(host.http.stream("GET", "/api/v1/stream")) for _ in range(65)
        ]
        assert [stream.status_code for stream in streams] == [200] * 64 + [429]
        line = next(streams[0].iter_lines())
        assert json.loads(line.removeprefix("data: "))["plant"] == "village"
        streams[1].close()
        eventually(
            lambda: stack.enter_context(host.http.stream("GET", "/api/v1/stream")).is_success
        )
        host.process.terminate()
        assert host.process.wait(10) == 0


def test_the_loop_does_not_notice_a_crashed_api_which_restarts(processes):
    host = processes.host()
    before = host.reaches("regulating")["loop"]["samples"]
    host.http.patch("/api/v1/setpoints", json={"frequency_hz": 49})
    os.kill(host.service(), signal.SIGKILL)
    assert host.reaches("regulating")["loop"]["samples"] > before + 50
    assert near(host, 49)


def test_a_token_is_generated_once_and_kept_private(processes):
    path = processes.folder / "data" / "token"
    host = processes.host(TAILRACE_TOKEN="")
    host.reaches("regulating")
    assert host.http.patch("/api/v1/setpoints", json={}).status_code == 401
    bearer = {"Authorization": f"Bearer {path.read_text().strip()}"}
    assert host.http.patch("/api/v1/setpoints", json={}, headers=bearer).is_success
    assert path.stat().st_mode & 0o077 == 0


def test_a_run_that_never_finds_its_board_fails(tmp_path):
    link = f"serial://{tmp_path}/ttyUSB0"
    options = ["--http", "off", "--duration", 0.5, "--data", tmp_path]
    done = tailrace("run", "--plant", "pico", "--link", link, *options)
    assert done.returncode == 1 and "does not exist" in done.stderr


@pytest.mark.parametrize("length", [5000, 900_000, 5_000_000])
def test_a_huge_token_is_refused_in_one_line(tmp_path, length):
    (tmp_path / "token").write_text("x" * length)
    done = tailrace("pair", "--data", tmp_path, "--http", "127.0.0.1:8000")
    assert done.returncode == 2 and len(done.stderr.splitlines()) == 1 and "token" in done.stderr


@pytest.mark.parametrize("state", ["stopped", "tripped"])
def test_a_simulated_plant_that_was_off_stays_dark_through_a_restart(processes, state):
    host = processes.host()
    host.reaches("regulating")
    if state == "stopped":
        host.http.post("/api/v1/stop")
    else:
        host.http.patch("/api/v1/simulation", json={"fault": "heatsink"})
    host.reaches(state)
    eventually(lambda: host.http.get("/api/v1/report").json()["outages"])
    host.kill()
    restarted, host = time.time(), processes.host()
    status = eventually(lambda: (s := host.status())["loop"]["samples"] > 250 and s)
    assert (status["state"], status["stop_ordered"]) == (state, state == "stopped")
    points = host.http.get(f"/api/v1/history?start={restarted + 1}").json()["points"]
    assert points and all(point["consumer_max_w"] < 200 for point in points)
    (outage,) = host.http.get("/api/v1/report").json()["outages"]
    assert outage["start"] + outage["duration_s"] > restarted + 1
