"""Alerts through Apprise to real servers on this host, some of which are unwell."""

import json
import threading
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from apprise.plugins.telegram import NotifyTelegram

from api.delivery import ANSWER_S, MAX_CALLS, Address, by_apprise
from tests.processes import eventually

SLOW_S = 5


class Receiver(BaseHTTPRequestHandler):
    """What it does depends on a word in the path, or in the body."""

    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"])).decode()
        self.server.heard.append((self.path, body, time.monotonic()))
        if "slow" in self.path:
            time.sleep(SLOW_S)
        with suppress(OSError):
            self.send_response(403 if "refusing" in self.path + body else 200)
            dripping = "dripping" in self.path
            self.send_header("Content-Length", 10**6 if dripping else 2)
            self.end_headers()
            while dripping and not self.server.ended.wait(0.5):
                self.wfile.write(b" ")
            self.wfile.write(b"{}")

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Receiver) as server:
        server.heard, server.ended = [], threading.Event()
        server.at = f"127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.ended.set()
        server.shutdown()


def test_a_sound_address_hears_of_each_trip_once_beside_unwell_ones(
    processes, server, record_property
):
    urls = [f"json://{server.at}/{name}" for name in ("dripping", "slow")]
    urls.append(f"json://{server.at}/refusing,json://{server.at}/sound")
    options = [word for url in urls for word in ("--notify", url)]
    host = processes.host("sim", *options, no_proxy="127.0.0.1")
    host.reaches("regulating")

    def trips(path):
        return [t for at, body, t in server.heard if at == path for _ in range(body.count("Trip:"))]

    delays_s = []
    for count in (1, 2):
        host.http.patch("/api/v1/simulation", json={"fault": "heatsink"})
        host.reaches("tripped")
        tripped_s = time.monotonic()
        eventually(lambda: len(trips("/sound")) == count)  # noqa: B023
        delays_s.append(trips("/sound")[-1] - tripped_s)
        host.http.patch("/api/v1/simulation", json={"fault": "none"})
        eventually(lambda: host.http.post("/api/v1/reset").is_success)
    record_property("delays_s", delays_s)
    eventually(lambda: len(trips("/slow")) == 2)
    assert len(trips("/sound")) == 2 and trips("/refusing") and len(trips("/dripping")) == 1


def test_a_server_that_takes_five_seconds_has_taken_the_message(server):
    (send,) = by_apprise(f"json://{server.at}/slow")
    assert send("Valley", "Trip")


def test_each_receiver_of_one_url_is_an_address_of_its_own(server):
    senders = by_apprise(f"ntfy://{server.at}/sound/refusing?mode=private")
    assert sorted(send("Valley", "Trip") for send in senders) == [False, True]
    assert sorted(json.loads(body)["topic"] for _, body, _ in server.heard) == ["refusing", "sound"]


def test_a_clock_that_is_set_back_holds_no_message_up(server, monkeypatch):
    from apprise import url

    class YearAhead(url.datetime):
        @classmethod
        def now(cls, tz=None):
            return cls.fromtimestamp(time.time() + 365 * 86400, tz)

    monkeypatch.setattr(NotifyTelegram, "notify_url", f"http://{server.at}/")
    (send,), pauses = by_apprise("tgram://123456789:abcdefg_hijklmnop/12345"), []
    monkeypatch.setattr(url.time, "sleep", pauses.append)
    with monkeypatch.context() as wrong:
        wrong.setattr(url, "datetime", YearAhead)
        send("Valley", "Trip")
    send("Valley", "Trip")
    assert len(server.heard) == 2 and sum(pauses) < 60


def test_a_name_stays_text_in_telegram(server, monkeypatch):
    monkeypatch.setattr(NotifyTelegram, "notify_url", f"http://{server.at}/")
    (send,) = by_apprise("tgram://123456789:abcdefg_hijklmnop/12345")
    send("<Valley>", "Off: <Mill> & shop.\nSecond line")
    text = json.loads(server.heard[0][1])["text"]
    assert "&lt;Mill&gt; &amp; shop" in text and "&lt;Valley&gt;" in text and "\nSecond" in text


def test_an_address_that_never_answers_is_tried_hourly_on_a_few_threads():
    calls, ended = [], threading.Event()
    address = Address(lambda *_: calls.append(1) or ended.wait(), ["Trip"])
    began = []
    for now in range(1, 6 * 3600, 10):
        address.collect(now)
        began += [now] * bool(address.call("Valley", now))
    ended.set()
    assert began == [1 + turn * (ANSWER_S + 3600) for turn in range(MAX_CALLS)]
    assert address.failing_since and address.lines == ["Trip"]
