import json
import subprocess
import tomllib

import pytest

from commissioning.tuning.experiment import Experiment
from commissioning.tuning.identify import identify
from firmware_bridge.address import Address
from firmware_bridge.errors import RunError
from simulator.scenarios.scenario import Start
from simulator.scenarios.setups import virtual
from tailrace.commands.tune import rows_of
from tailrace.commands.tuning import Tuning, tuned
from tailrace.files.record import Entry
from tailrace.files.rewrite import rewritten
from tailrace.files.toml import locate
from tailrace.output import commissioning
from tests.processes import TAILRACE, tailrace
from tests.support import plant


def on(file, true, address=None, load_pct=50):
    setup = virtual(file, Start(load_pct=load_pct), 0, address, true.model)
    return setup, Experiment(file.design, setup.settings, setup.connect(), setup.clock, setup.pause)


@pytest.mark.parametrize("preset", ["village", "pico"])
@pytest.mark.parametrize("inertia_s", [0.15, 2])
@pytest.mark.parametrize("sensors_pct", [100, 0])
def test_inertia_is_found_with_or_without_current_sensors(preset, inertia_s, sensors_pct):
    file = plant(preset)
    setup, experiment = on(file, plant(preset, rating={"inertia_s": inertia_s}))
    faults = {"consumer_sensor_pct": sensors_pct, "ballast_sensor_pct": sensors_pct}
    setup.plant.faults = setup.plant.faults.model_copy(update=faults)
    trace = experiment.run()
    found = identify(file.design, trace)
    assert found.inertia_s == pytest.approx(inertia_s, rel=0.1) and trace.duration_s < 120
    assert found.delay_s == 0.02 and (found.fine_w is None) == (not sensors_pct)


def test_stages_that_are_not_quite_equal_do_not_spoil_the_inertia():
    stages = [{"power_w": power_w} for power_w in (5040, 4416) * 2]
    true = plant(rating={"inertia_s": 1}, ballast={"stages": stages})
    found = identify(plant().design, on(plant(), true, Address("serial"))[1].run())
    assert found.inertia_s == pytest.approx(1, rel=0.05)


def test_a_slow_link_is_measured_too():
    file = plant()
    found = identify(file.design, on(file, file, Address("serial", baud=9600))[1].run())
    assert (found.inertia_s, found.delay_s) == pytest.approx((0.5, 0.1), rel=0.1)


def test_a_stage_that_does_not_fit_in_the_surplus_is_not_guessed():
    file = plant("pico")
    assert identify(file.design, on(file, file, load_pct=80)[1].run()).stages_w == [None, None]


def test_it_stops_at_once_when_the_speed_leaves_two_per_cent():
    setup, experiment = on(plant("pico"), plant("pico"), load_pct=80)
    setup.plant.at(5, lambda: setattr(setup.plant.consumers, "demand_pu", 0))
    with pytest.raises(RunError, match="left ±2%"):
        experiment.run()
    assert setup.clock() < 5.06


def test_it_will_not_step_a_ballast_that_is_nearly_off():
    with pytest.raises(RunError, match="lighter load"):
        on(plant(), plant(), load_pct=98)[1].run()


def test_a_real_link_is_tuned_and_the_file_keeps_its_comments(processes):
    path, true = processes.folder / "site.toml", processes.folder / "true.toml"
    tailrace("init", path, "--plant", "lab")
    text = path.read_text()
    true.write_text(
        text.replace("inertia_s = 0.5", "inertia_s = 1.5").replace("= 80 }", "= 76 }", 1)
    )
    original = f"# Usina São João\n{text}".replace("\n", "\r\n").encode("cp1252")
    path.write_bytes(original)
    assert tailrace("tune", "--plant", path).returncode == 0 and path.read_bytes() == original
    _, url = processes.device("modbus-tcp", "--plant", true)
    found = json.loads(tailrace("tune", "--plant", path, "--link", url, "--write", "--json").stdout)
    assert found["after"]["recovery_s"] <= found["before"]["recovery_s"]
    written = tomllib.loads(path.read_text("cp1252"))
    assert written["rating"]["inertia_s"] == pytest.approx(1.5, rel=0.1)
    powers = [stage["power_w"] for stage in written["ballast"]["stages"]]
    assert powers == pytest.approx([76, 80, 80, 80], rel=0.02)
    lines = zip(original.split(b"\r\n"), path.read_bytes().split(b"\r\n"), strict=True)
    assert all(a.partition(b"#")[2] == b.partition(b"#")[2] for a, b in lines)
    assert path.with_name("site.toml.bak").read_bytes() == original


@pytest.mark.parametrize("transient_pu", [0.07, 0.3])
def test_the_reactance_is_measured_and_written(transient_pu):
    file, keys = plant(), dict.fromkeys(("xd_transient_pu", "xq_transient_pu"), transient_pu)
    found = identify(file.design, on(file, plant(generator=keys))[1].run())
    written = tomllib.loads(rewritten(locate("village", "plant").read_text(), file, found))
    assert written["generator"]["xq_transient_pu"] == pytest.approx(transient_pu, rel=0.3)


def test_a_reactance_that_does_not_show_is_not_guessed():
    setup, experiment = on(plant(), plant())
    setup.plant.set.load_angle = lambda load: 0.0  # A device that reads the shaft.
    assert identify(plant().design, experiment.run()).reactance_pu is None


def test_a_slow_link_does_not_show_the_drive():
    file = plant()
    assert (
        identify(file.design, on(file, file, Address("serial", baud=9600))[1].run()).drive is None
    )


def test_what_the_last_trial_does_not_confirm_is_not_to_be_written():
    path = locate("village", "plant")
    setup, experiment = on(plant(), plant())
    trial = experiment.trial

    def with_another_exciter(design):
        setup.plant.set._exciter_s = 0.3
        return trial(design)

    experiment.trial = with_another_exciter
    assert "nothing is written" in tuned(plant(), path.read_text(), path, experiment, None).problem


@pytest.mark.parametrize("size", ["1\n230\n50\n3.2\n1500\n40\n5", "3\n400\n50\n11\n1500\n60\n18"])
def test_an_induction_set_from_the_interview_is_tuned(tmp_path, size):
    path = tmp_path / "site.toml"
    asked = [TAILRACE, "init", path, "--ask"]
    subprocess.run(asked, input=f"motor\n{size}\n\n\n\n", text=True, check=True, timeout=60)
    assert tomllib.loads(path.read_text())["generator"]["model"] == "induction"
    found = json.loads(tailrace("tune", "--plant", path, "--write", "--json").stdout)
    assert found["written"] and found["after"]["passed"]


def test_the_response_is_plotted_against_its_fit(tmp_path):
    assert (
        "from the model" in tailrace("tune", "--plant", "pico", "--plot", tmp_path / "a.svg").stdout
    )
    assert "Measured" in (tmp_path / "a.svg").read_text()


def test_stages_that_cannot_be_told_apart_get_a_reason_whose_remedy_works():
    """With half the power in the ballast, no second stage fits, and the first cannot go."""
    file = plant("crossflow", ballast={"fine_w": 12_000, "stages": [{"power_w": 6000}] * 4})

    def recorded(load_pct):
        trace = on(file, file, load_pct=load_pct)[1].run()
        rows = rows_of(file, Tuning(trace, identify(file.design, trace), ""))
        found = {"rows": rows, "written": True, "problem": None, "curves": None}
        section = commissioning.tuning([Entry(step="tuning", time=0, link="", found=found)])
        return commissioning.state(section), section.data["left_out"], rows[-1][2]

    state, left_out, why = recorded(50)
    assert state == "done IN PART" and "Stage 1" in left_out and "load by about 3 kW" in why
    assert not [name for name in recorded(38)[1] if "tage" in name]
