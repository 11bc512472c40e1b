"""Reads the --mqtt option."""

import os
import re
import ssl
import zlib
from pathlib import Path
from urllib.parse import unquote, urlsplit

from api.site import Broker
from firmware_bridge.errors import InputError

PASSWORD_VARIABLE = "TAILRACE_MQTT_PASSWORD"
PORTS = {"mqtt": 1883, "mqtts": 8883}


def parse_broker(url: str, authorities: Path | None, plant: str, discovery: bool = True) -> Broker:
    """A message never repeats the URL, which may hold a password."""
    try:
        parts = urlsplit(url)
        host, port = (
            (parts.hostname or "").encode("idna").decode(),
            parts.port or PORTS[parts.scheme],
        )
        if not host or parts.scheme not in PORTS or parts.query:
            raise ValueError
    except (ValueError, KeyError):
        raise InputError(
            "--mqtt is no broker's URL. Write mqtt[s]://USER@HOST:PORT/TOPIC."
        ) from None
    if parts.password:
        raise InputError(
            f"others can read a command line. Put the password in {PASSWORD_VARIABLE}."
        )
    topic = unquote(parts.path).strip("/") or f"tailrace/{_slug(plant)}"
    if parts.fragment or not re.fullmatch(r"[-\w/]{1,200}", topic, re.ASCII):
        raise InputError("the MQTT topic may hold up to 200 letters, digits, and - _ / signs.")
    if authorities and parts.scheme != "mqtts":
        raise InputError("--mqtt-ca is for TLS. Write mqtts:// in --mqtt.")
    user = unquote(parts.username) if parts.username else None
    password = os.environ.get(PASSWORD_VARIABLE)
    tls = parts.scheme == "mqtts"
    return Broker(host, port, topic, tls, authorities, user, password, discovery)


def check_authorities(broker: Broker) -> None:
    if path := broker.authorities:
        try:
            ssl.create_default_context(cafile=path)
        except OSError:
            raise InputError(f"{path}: holds no certificate. Give a PEM file.") from None


def _slug(name: str) -> str:
    slug = re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-")
    return slug if slug and name.isascii() else f"{slug or 'plant'}-{zlib.crc32(name.encode()):08x}"
