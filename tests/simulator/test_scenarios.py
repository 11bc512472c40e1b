import pytest

from simulator.plant.plant import Truth
from simulator.scenarios.figures import Judge, Target
from simulator.scenarios.scenario import Scenario
from tests.support import plant, run, scenario, span, within


@pytest.mark.parametrize("preset", ["village", "pico", "lab"])
@pytest.mark.parametrize("name", ["rejection", "acceptance", "steps", "motor-start", "host-loss"])
def test_ac_plants_pass(preset, name):
    verdict, trace = run(plant(preset), name)
    rated_hz = plant(preset).rating.frequency_hz
    assert verdict.passed, [check for check in verdict.checks if not check.passed]
    assert 0.93 * rated_hz < span(trace)[0] and span(trace)[1] < 1.1 * rated_hz
    assert within(trace[-100:], rated_hz, 0.0025 * rated_hz)


@pytest.mark.parametrize(
    ("preset", "peak_pct", "recovery_s"), [("village", 2.25, 0.3), ("pico", 5.6, 0.6)]
)
@pytest.mark.parametrize("name", ["rejection", "acceptance"])
def test_the_targets_are_met(preset, peak_pct, recovery_s, name):
    verdict, _ = run(plant(preset), name, link="serial?baud=115200")
    assert verdict.frequency.peak_deviation_pct <= peak_pct
    assert verdict.frequency.recovery_s <= recovery_s
    assert verdict.frequency.steady_band_pct <= 0.1
    assert verdict.voltage.peak_deviation_pct <= 10 and verdict.voltage.steady_error_pct <= 1


def test_the_dc_bench_holds_193_v_half_a_second_after_each_event():
    verdict, trace = run(plant("dc-bench"), "lamps")
    assert verdict.passed and verdict.frequency is None
    assert within([t for t in trace if (t.time_s - 1) % 2 > 0.5], 193, 1.93, "voltage_v")


def test_without_a_controller_the_village_runs_away():
    verdict, trace = run(plant(), "rejection", controller=False)
    assert not verdict.passed
    assert trace[-1].frequency_hz == pytest.approx(1.8 * 50, rel=0.005)


def judged(frequency_at, events):
    judge = Judge(Scenario(duration_s=10), plant().model, Target(50, True), Target(230, True))
    judge.origin_s = 0
    for step in range(1, 1001):
        judge.add(Truth(step / 100, 0.01, frequency_at(step / 100), 230, 0, 0, 0, 0))
        if step / 100 in events:
            judge.mark(step / 100, settled=True)
    return judge.verdict([]).frequency


def test_recovery_counts_the_worst_event_until_the_value_stays_in_the_band():
    def frequency_at(t):
        return 51 if 1 < t <= 1.2 else 48.5 if 5 < t <= 5.1 or 5.5 < t <= 5.7 else 50

    figures = judged(frequency_at, events=(1, 5))
    assert (figures.rise_pct, figures.dip_pct, figures.peak_deviation_pct) == pytest.approx(
        (2, 3, 3)
    )
    assert figures.recovery_s == pytest.approx(0.7)


def test_a_value_that_never_returns_has_no_recovery_time():
    figures = judged(lambda t: 50 + t / 10, events=(1,))
    assert figures.recovery_s is None
    assert figures.steady_band_pct == pytest.approx(0.198)


def test_a_village_that_stays_dark_is_no_pass():
    verdict, trace = run(plant(), scenario(3, load_pct=400))
    assert "circuits never served" in [check.name for check in verdict.checks if not check.passed]
    assert not trace[-1].consumer_w
