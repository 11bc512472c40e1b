"""/metrics, in Prometheus's base units."""

from collections.abc import Iterator
from typing import get_args

from fastapi import APIRouter
from fastapi.responses import PlainTextResponse
from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from api.context import Context
from api.storage import queries
from controller.oversight.advice import CHECKS
from controller.realtime.reports import State

READINGS = {
    "frequency_hz": ("frequency_hertz", "The generator's frequency."),
    "voltage_v": ("voltage_volts", "RMS, phase to neutral."),
    "consumer_w": ("consumer_power_watts", "What the consumers take."),
    "ballast_w": ("ballast_power_watts", "What the ballast takes."),
    "spare_w": ("spare_power_watts", "How much more load the plant can take."),
    "duty": ("ballast_duty_ratio", "The share of the whole ballast that is on."),
    "ballast_left": (
        "ballast_left_ratio",
        "What it can still take, over the rated power.",
    ),
    "heatsink_c": ("heatsink_temperature_celsius", "The heatsink's temperature."),
    "bearing_c": ("bearing_temperature_celsius", "The bearing's temperature."),
    "winding_c": ("winding_temperature_celsius", "The winding's temperature."),
    "battery_c": ("battery_temperature_celsius", "The battery's temperature."),
    "level_m": ("forebay_level_meters", "The forebay's level."),
}


class PlantCollector(Collector):
    def __init__(self, context: Context) -> None:
        self._context = context

    def collect(self) -> Iterator[Metric]:
        """A stale reading is left out, so that it cannot pass for a steady one."""
        context = self._context
        status, rating, orders = (
            context.status(),
            context.site.design.rating,
            context.loop_client.latest.orders,
        )
        gauges = [
            ("link_up", "1 while fresh samples arrive.", status.link.connected),
            (
                "loop_delay_seconds",
                "From a sample to its answer taking effect.",
                status.loop.delay_s,
            ),
            ("rated_frequency_hertz", "From the plant file.", rating.frequency_hz),
            ("rated_voltage_volts", "From the plant file.", rating.voltage_v),
            ("rated_power_watts", "From the plant file.", rating.power_w),
            ("setpoint_frequency_hertz", "As ordered.", orders.frequency_hz),
            ("setpoint_voltage_volts", "As ordered.", orders.voltage_v),
        ]
        if status.link.connected:
            gauges += [(*words, getattr(status, key)) for key, words in READINGS.items()]
        if status.valve_pct is not None:
            gauges.append(
                ("valve_opening_ratio", "As the flow valve tells.", status.valve_pct / 100)
            )
        for name, text, value in gauges:
            if value is not None:
                yield GaugeMetricFamily(f"tailrace_{name}", text, value)
        circuits = status.circuits if status.link.connected else []
        measured = enumerate((each.measured_w for each in status.ballast), 1)
        standing = {alarm.code for alarm in status.alarms}
        for name, label, text, values in (
            ("plant_info", "plant", "The plant's name.", {status.plant: True}),
            (
                "state",
                "state",
                "1 for the present state.",
                {s: s == status.state for s in get_args(State)},
            ),
            (
                "alarm_active",
                "code",
                "1 while it stands.",
                {code: code in standing for code in CHECKS},
            ),
            (
                "phase_consumer_power_watts",
                "phase",
                "What its consumers take.",
                dict(zip("ABC", status.phase_w or (), strict=False)),
            ),
            (
                "phase_voltage_volts",
                "phase",
                "RMS, to neutral.",
                dict(zip("ABC", status.phase_v or (), strict=False)),
            ),
            (
                "phase_ballast_power_watts",
                "phase",
                "What its ballast takes.",
                dict(zip("ABC", status.phase_ballast_w or (), strict=False)),
            ),
            (
                "stage_power_watts",
                "stage",
                "What it was measured to take. The fine stage is the last.",
                {number: watts for number, watts in measured if watts is not None},
            ),
            ("circuit_connected", "circuit", "1 while on.", dict(enumerate(circuits, 1))),
        ):
            family = GaugeMetricFamily(f"tailrace_{name}", text, labels=[label])
            for key, value in values.items():
                family.add_metric([str(key)], value)
            yield family
        counters: list[tuple[str, str, float]] = [
            ("samples", "Samples answered.", status.loop.samples),
            ("missed_samples", "Samples not answered.", status.loop.missed_samples),
        ]
        if energy := context.historian.energy():
            counters += [
                (f"{name}_energy_joules", "Since the history began.", kwh * queries.JOULES_PER_KWH)
                for name, kwh in (("consumed", energy.consumed_kwh), ("dumped", energy.dumped_kwh))
            ]
        for name, text, count in counters:
            yield CounterMetricFamily(f"tailrace_{name}", text, count)


def routes(context: Context) -> APIRouter:
    router, collector = APIRouter(tags=["Now"]), PlantCollector(context)

    @router.get("/metrics", response_class=PlainTextResponse)
    def metrics() -> PlainTextResponse:
        return PlainTextResponse(generate_latest(collector), media_type="text/plain; version=0.0.4")

    return router
