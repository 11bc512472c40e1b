"""Publishes the status and the events to a broker. It subscribes to nothing."""

import json
import logging
import re
import socket
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from hashlib import sha256
from typing import Any

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from api.broker_watch import CLOSES, BrokerWatch
from api.historian import Historian
from api.site import Broker
from api.status import Status
from api.storage import events
from api.storage.database import StoreError

STATUS_S, POLL_S, KEEPALIVE_S = 5.0, 0.25, 30
UNREACHABLE = "no connection, or a bad certificate. Check --mqtt, --mqtt-ca and the network"
# Home Assistant's sensors: the status's key, a name, a device class and a unit.
SENSORS = (
    ("frequency_hz", "Frequency", "frequency", "Hz"),
    ("voltage_v", "Voltage", "voltage", "V"),
    ("consumer_w", "Consumers", "power", "W"),
    ("ballast_w", "Ballast", "power", "W"),
    ("spare_w", "Spare power", "power", "W"),
    ("heatsink_c", "Heatsink", "temperature", "°C"),
    ("consumed_kwh", "Energy consumed", "energy", "kWh"),
    ("dumped_kwh", "Energy dumped", "energy", "kWh"),
)
# Only for a plant that has a forebay.
WATER_SENSORS = (
    ("level_m", "Forebay level", "distance", "m"),
    ("valve_pct", "Flow valve", "", "%"),
)

log = logging.getLogger("tailrace")


def discovery(topic: str, plant: str, water: bool = False) -> Iterator[tuple[str, dict[str, Any]]]:
    node = re.sub(r"[^-\w]", "_", topic, flags=re.ASCII)

    def entity(kind: str, key: str, name: str, template: str, **more: str) -> tuple[str, Any]:
        return f"homeassistant/{kind}/{node}/{key}/config", more | {
            "name": name,
            "unique_id": f"{node}_{key}",
            "state_topic": f"{topic}/status",
            "availability_topic": f"{topic}/availability",
            "value_template": f"{{{{ {template} }}}}",
            "device": {"identifiers": [node], "name": plant, "manufacturer": "Tailrace"},
        }

    for key, name, device_class, unit in SENSORS + WATER_SENSORS * water:
        energy = device_class == "energy"
        yield entity(
            *("sensor", key, name),
            f"value_json.{key}" + ("" if energy else " if value_json.link.connected else None"),
            **({"device_class": device_class} if device_class else {}),
            unit_of_measurement=unit,
            state_class="total_increasing" if energy else "measurement",
        )
    yield entity("sensor", "state", "State", "value_json.state")
    alarm = "'ON' if value_json.alarms else 'OFF'"
    yield entity("binary_sensor", "alarm", "Alarm", alarm, device_class="problem")


def client_id(topic: str) -> str:
    """The same each time, so that a new session ends the old before it says `online`."""
    return "tailrace" + sha256(f"{socket.gethostname()} {topic}".encode()).hexdigest()[:15]


class Publisher:
    """Events go out from the stored log, so an outage or a restart loses none.

    The status has a thread of its own, so that it goes out while the disk is stalled.
    """

    def __init__(self, broker: Broker, historian: Historian, status: Callable[[], Status]) -> None:
        self._broker, self._historian, self._status = broker, historian, status
        self._closing, self._delivered = threading.Event(), threading.Event()
        self._status_due = 0.0
        self._complaint = self._refusal = ""
        self._watch, self._watching = BrokerWatch(broker.discovery), threading.Lock()
        self._client = client = Client(CallbackAPIVersion.VERSION2, client_id(broker.topic))
        if broker.user:
            client.username_pw_set(broker.user, broker.password)
        if broker.tls:
            client.tls_set(str(broker.authorities) if broker.authorities else None)
        client.will_set(f"{broker.topic}/availability", "offline", qos=1, retain=True)
        client.reconnect_delay_set(1, 30)
        client.on_connect, client.on_publish = self._connected, self._acknowledged
        client.on_connect_fail = lambda *_: self._failed(UNREACHABLE)
        client.on_disconnect = lambda *_: self._failed(self._refusal or CLOSES)
        self._acknowledgements: deque[int] = deque(maxlen=100)
        self._thread = threading.Thread(target=self._publish_events, daemon=True)
        client.connect_async(broker.host, broker.port, KEEPALIVE_S)
        client.loop_start()
        self._thread.start()
        threading.Thread(target=self._publish_status, daemon=True).start()

    def close(self) -> None:
        """The process is about to end, and the broker then sends the last will."""
        self._closing.set()
        self._thread.join(1)

    def _in_words(self, problem: str) -> str:
        return f"MQTT to {self._broker.host}:{self._broker.port}: {problem}"

    def _failed(self, problem: str) -> None:
        with self._watching:
            self._watch.failed(problem, time.monotonic())
        if problem != self._complaint:
            log.warning("%s. Retrying.", self._in_words(problem))
        self._complaint, self._refusal = problem, ""

    def _connected(self, client: Client, _: Any, __: Any, reason: Any, ___: Any) -> None:
        if reason.is_failure:  # The disconnection follows.
            self._refusal = f"{str(reason).lower()}. Check --mqtt and its password"
            return
        with self._watching:
            self._watch.connected(time.monotonic())
        self._announce()
        client.publish(f"{self._broker.topic}/availability", "online", retain=True)
        self._status_due = 0.0

    def _announce(self) -> None:
        with self._watching:
            due = self._watch.should_announce(time.monotonic())
        if due:
            water = self._historian.has_forebay
            for topic, config in discovery(self._broker.topic, self._status().plant, water):
                self._client.publish(topic, json.dumps(config), retain=True)

    def _acknowledged(self, _: Client, __: Any, number: int, *___: Any) -> None:
        self._acknowledgements.append(number)
        self._delivered.set()

    def _publish_events(self) -> None:
        database = self._historian.database
        while not self._closing.wait(POLL_S):
            with suppress(StoreError):
                with database.using() as connection:
                    waiting = events.unpublished(connection, limit=200)
                self._historian.heed_damage(waiting)
                for event in waiting:
                    if not (self._client.is_connected() and self._deliver(event)):
                        break
                    with database.using() as connection:
                        events.mark_published(connection, event.id)
                    self._status_due = 0.0

    def _publish_status(self) -> None:
        topic = self._broker.topic
        while not self._closing.wait(POLL_S):
            with self._watching:
                self._watch.review(time.monotonic())
                problem = self._watch.problem
                if self._watch.is_sound:
                    self._complaint = ""
            self._historian.broker_problem = problem and self._in_words(problem)
            self._announce()
            if self._client.is_connected() and time.monotonic() >= self._status_due:
                self._status_due = time.monotonic() + STATUS_S
                energy = self._historian.energy()
                status = self._status().model_dump() | (energy.model_dump() if energy else {})
                self._client.publish(f"{topic}/status", json.dumps(status))
                # In case the will of an earlier host, under another name, has come late.
                self._client.publish(f"{topic}/availability", "online", retain=True)

    def _deliver(self, event: events.Event) -> bool:
        """The client sends it again after each reconnection, until the broker has it."""
        self._acknowledgements.clear()
        sent = self._client.publish(f"{self._broker.topic}/event", event.model_dump_json(), qos=1)
        while sent.mid not in self._acknowledgements:
            if self._closing.is_set():
                return False
            self._delivered.wait(POLL_S)
            self._delivered.clear()
        return True
