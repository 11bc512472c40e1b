"""`tailrace check --link`: listens to a board, and writes nothing to it."""

import time
from contextlib import closing
from statistics import median
from typing import Any

from commissioning import wiring
from commissioning.listening import listen
from controller.controller import Learnt
from controller.law.gains import FASTEST_DELAY
from controller.realtime.board_settings import adapted, board_settings
from firmware_bridge.address import Address
from firmware_bridge.messages import COUNTER_MODULUS, BoardTrip, Capability, Measurement
from plant_file.tables import PlantFile

LISTEN_S = 1.0
PINGS = 9


def probe(address: Address, plant: PlantFile | None) -> dict[str, Any]:
    with closing(address.connect()) as link:
        heard = listen(link, LISTEN_S, time.perf_counter)
        round_trip_s = median(link.ping() for _ in range(PINGS))
    samples, last, span_s = heard.samples, heard.last, heard.duration_s
    expected_crc = None
    if plant:
        settings = board_settings(plant.design, *address.timing)
        learnt = Learnt(held_off=last.held_off)
        expected_crc = adapted(settings, plant.design, learnt, last.capabilities).crc
    # A pushed sample and its command are 66 bytes, and a ping and its answer 18.
    exchange_s = round_trip_s + (48 * address.byte_s if address.scheme == "serial" else 0)
    return {
        "firmware_version": last.firmware_version or None,
        "state": _state(last),
        "has_settings": bool(last.settings_crc) if last.can(Capability.SETTINGS) else None,
        "settings_match": last.settings_crc == expected_crc
        if plant and last.settings_crc
        else None,
        "bench_strap": last.bench_strap,
        "frequency_hz": None if last.no_crossings else last.frequency_hz or None,
        "voltage_v": median(sample.voltage_v for sample in samples),
        "consumer_w": median(sample.consumer_w for sample in samples),
        "ballast_w": median(sample.ballast_w for sample in samples),
        "heatsink_c": last.heatsink_c,
        "supply_v": heard.details[-1].supply_v if heard.details else None,
        "problems": wiring.problems(heard, plant.design if plant else None)
        if last.settings_crc or not last.can(Capability.SETTINGS)
        else [],
        "running": bool(plant and last.voltage_v > wiring.LIVE_PU * plant.rating.voltage_v),
        "consumers_checked": not wiring.unchecked(heard),
        "sample_rate_hz": round((last.counter - samples[0].counter) % COUNTER_MODULUS / span_s, 1),
        "received_rate_hz": round((len(samples) - 1) / span_s, 1),
        "round_trip_s": round(round_trip_s, 5),
        "delay_s": round((FASTEST_DELAY + exchange_s // last.interval_s) * last.interval_s, 4),
    }


def _state(sample: Measurement) -> str:
    if sample.tripped and sample.trip_cause == BoardTrip.HOST:
        return "stopped or tripped by a host"
    if sample.tripped:
        return f"tripped: {BoardTrip.describe(sample.trip_cause)}"
    return "following a host" if sample.host_in_control else "regulating alone"


def rows(found: dict[str, Any]) -> list[tuple[str, str]]:
    def shown(key: str, unit: str, missing: str = "") -> str:
        return missing if found[key] is None else f"{found[key]:.6g} {unit}".strip()

    settings = {True: "this plant's", False: "differ from this plant's", None: "stored"}
    if found["has_settings"] is False:
        stored = "none, so it reads no volts or watts until `tailrace run` sends them"
    else:
        stored = settings[found["settings_match"]] if found["has_settings"] else "not reported"
    verdicts = [("PROBLEM", f"{problem}.") for problem in found["problems"]]
    verdicts = verdicts or [("Verdict", "No problem was found.")]
    if not found["running"]:
        verdicts.append(("Not checked", "The sensors, which need a running plant and its file."))
    elif not found["consumers_checked"]:
        verdicts.append(("Not checked", "The consumers' sensors, which need some load."))
    return [
        ("Firmware", shown("firmware_version", "", "not Tailrace's, or not reported")),
        ("State", found["state"] + (", in bench mode" if found["bench_strap"] else "")),
        ("Settings", stored),
        ("Frequency", shown("frequency_hz", "Hz", "no crossings")),
        ("Voltage", shown("voltage_v", "V")),
        ("Consumers", shown("consumer_w", "W")),
        ("Ballast", shown("ballast_w", "W")),
        ("Supply", shown("supply_v", "V", "not reported")),
        ("Heatsink", shown("heatsink_c", "°C", "no sensor")),
        (
            "Samples",
            f"{found['sample_rate_hz']:.0f} a second, {found['received_rate_hz']:.0f} read",
        ),
        ("Round trip", f"{found['round_trip_s'] * 1000:.1f} ms"),
        ("Loop delay", f"about {found['delay_s'] * 1000:.0f} ms"),
        *verdicts,
    ]
