"""With no Docker engine: the files are validated, and their commands run outside a container."""

import re
import shlex
import subprocess
from pathlib import Path

import yaml

from tests.processes import TAILRACE, Host
from tests.support import need

ROOT = Path(__file__).parents[1]


def compose(*profiles):
    options = [word for profile in profiles for word in ("--profile", profile)]
    return yaml.safe_load(
        subprocess.check_output([need("docker-compose"), *options, "config"], cwd=ROOT)
    )


def test_the_compose_file_is_valid_and_publishes_on_loopback_only():
    services = compose("serial", "monitoring")["services"]
    assert {"board", "controller", "plant"} <= set(services)
    ports = [str(port) for service in services.values() for port in service.get("ports", [])]
    assert ports and all("127.0.0.1" in port for port in ports)


def test_alerts_and_the_time_zone_reach_the_container(monkeypatch):
    given = {"TAILRACE_NOTIFY": "json://phone", "TAILRACE_LANGUAGE": "ne", "TZ": "Asia/Kathmandu"}
    for name, value in given.items():
        monkeypatch.setenv(name, value)
    services, image = compose("serial")["services"], (ROOT / "Dockerfile").read_text()
    for name in ("controller", "plant"):
        assert given.items() <= services[name]["environment"].items()
    assert "/source[alerts]" in image and "tzdata" in image


def test_its_commands_and_the_health_check_work(processes):
    services = compose()["services"]

    def command(name, **changes):
        text = services[name]["command"]
        for old, new in changes.items():
            text = re.sub(old, new, text)
        return [TAILRACE, *shlex.split(re.sub(r"0\.0\.0\.0:\d+", "127.0.0.1:0", text))]

    url = processes.start(*command("board")).stdout.readline().strip()
    host = Host(processes.start(*command("controller", **{r"modbus-tcp\S+": url, "/data": "data"})))
    host.reaches("regulating")
    check = re.search(r'"-c", "(.+)"\]', (ROOT / "Dockerfile").read_text())[1]
    python = Path(TAILRACE).with_name("python")
    check = check.replace("http://127.0.0.1:8000", host.url)
    assert subprocess.run([python, "-c", check], env={"no_proxy": "*"}).returncode == 0


def test_systemd_accepts_the_unit(tmp_path):
    unit = (ROOT / "deploy" / "tailrace.service").read_text()
    (tmp_path / "tailrace.service").write_text(unit.replace("/opt/tailrace/bin/tailrace", TAILRACE))
    command = [need("systemd-analyze"), "verify", tmp_path / "tailrace.service"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0 and "tailrace.service" not in done.stderr
