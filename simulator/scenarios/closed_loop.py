"""Runs the real control loop against a simulated plant, in simulated time."""

from contextlib import nullcontext
from pathlib import Path

from controller.controller import Controller
from controller.own_law import Law, LawError, OwnLaw
from controller.realtime.loop import Loop
from firmware_bridge.address import Address, parse_address
from firmware_bridge.errors import InputError
from firmware_bridge.link import LinkError
from firmware_bridge.messages import TICK_S
from simulator.plant.loads import Load
from simulator.plant.plant import Observer, Outputs, Plant
from simulator.scenarios import setups
from simulator.scenarios.described import Described
from simulator.scenarios.paired import simulate_pair
from simulator.scenarios.scenario import Start
from simulator.scenarios.scenario_file import ScenarioFile
from simulator.scenarios.trial import Result, Trial

# The longest wait for a board to answer.
LINK_WAIT_S = 10.0


def simulate(
    plant: Described,
    scenario: ScenarioFile,
    *,
    seed: int = 0,
    link: str = "sim",
    controller: bool = True,
    observer: Observer | None = None,
    firmware: str | Path | None = None,
    bench: bool = False,
    law: Law | type | None = None,
    beside: Described | None = None,
) -> Result:
    """Run a scenario. Raises InputError or SolverError, and never returns a short result.

    `link` is "sim", or a protocol with its timing, such as "modbus-rtu?baud=9600".
    `observer` is called with the true values of each half-cycle.
    `firmware` is an ELF file to emulate as the board. With `bench`, the board is in bench mode.
    `law` is called with each reading, and returns the ballast's duty, or that and the field's.
    `beside` is a second plant, at the other end of a tie.
    """
    if callable(controller) or isinstance(controller, str):
        raise InputError("controller is True or False. Give a control law of your own as law=.")
    if law is not None and not callable(law):
        raise InputError(f"law is {law!r:.60}, but must be a function or a class.")
    if beside:
        if law or firmware or bench or link != "sim" or not controller:
            raise InputError(
                "--beside takes no --law, --firmware, --bench, --link or --controller."
            )
        return simulate_pair((plant, beside), scenario, seed, observer)
    script = scenario.on(plant, waveforms=bool(firmware) and not bench)
    start = script[0].start
    if controller:
        setup = _setup(plant, start, seed, link, firmware, bench)
        trial = Trial(plant, setup.plant, script, observer)
        closed_loop(plant, setup, trial, law)
    elif law:
        raise InputError("with the controller off, nothing would call the law. Drop one of them.")
    elif firmware or bench:
        raise InputError("with the controller off there is no board. Drop --firmware and --bench.")
    else:
        simulated = setups.build_plant(plant, start)
        trial = Trial(plant, simulated, script, observer)
        _open_loop(plant, simulated, trial)
    return trial.result(seed)


def _setup(
    file: Described, start: Start, seed: int, link: str, firmware: str | Path | None, bench: bool
) -> setups.Setup:
    try:
        address = None if link == "sim" else parse_address(link, needs_target=False)
    except ValueError:
        address = Address("", link)
    flash = setups.load_firmware(Path(firmware)) if firmware else None
    if bench and not flash:
        return setups.on_bench(file, start, seed, address)
    framed = address and (address.parity, address.stop_bits) != ("none", 1)
    if address and (address.target or address.on_network or framed):
        raise InputError(
            f"a simulation cannot use the link {link!r}. "
            "Write sim, serial?baud=115200 or modbus-rtu?baud=9600."
        )
    if not flash:
        return setups.virtual(file, start, seed, address)
    build = setups.on_bench if bench else setups.emulated
    return build(file, start, seed, address or Address("serial"), flash)


def closed_loop(
    file: Described, setup: setups.Setup, trial: Trial, law: Law | type | None = None
) -> None:
    setup.board.observer = trial.observe
    try:
        with OwnLaw(law, file.design.drives_field) if law else nullcontext() as own_law:
            _with_hosts(file, setup, trial, own_law)
    except LawError as error:
        trial.note_failure(error)
        while not trial.judge.finished:
            setup.pause(TICK_S)
            trial.note_trip(setup.board.trip_cause, None)


def _with_hosts(file: Described, setup: setups.Setup, trial: Trial, own_law: OwnLaw | None) -> None:
    board, judge, playback = setup.board, trial.judge, trial.playback
    kept = None
    while not judge.finished:
        # A host that returns knows only what it had stored, as after a power cut.
        controller = Controller(file.design, kept, own_law=own_law)
        loop = Loop(setup.connect(), controller, setup.settings, setup.clock, setup.pause)
        memory = controller.memory
        heard_s = setup.clock()
        while playback.host_on and not judge.finished:
            loop.cycle()
            if own_law and loop.sample:
                trial.note_sample(loop.sample.overriding)
            if not memory.since_oversight_s:
                trial.note_trip(board.trip_cause, memory.oversight.trip)
                trial.note_alarms(controller.alarms() + loop.phase_alarms())
            if not loop.problem:
                heard_s = setup.clock()
            elif setup.clock() - heard_s > LINK_WAIT_S:
                raise LinkError(f"{loop.problem}.")
        kept = controller.kept()
        while not (playback.host_on or judge.finished):
            setup.pause(TICK_S)
            trial.note_trip(board.trip_cause, kept.trip)


def _open_loop(file: Described, plant: Plant, trial: Trial) -> None:
    """No host and no board: the ballast is off, the field stays put, and nothing trips."""
    design = file.design
    if not trial.playback.started:  # A cold start has begun already.
        plant.settle(design.frequency_setpoint_hz or 0.0, design.voltage_setpoint_v)
        trial.playback.start(0)
    outputs = Outputs(0.0, 0, None, 0xFF, water_on=True)
    while not trial.judge.finished:
        trial.observe(plant.advance(plant.half_cycle_s(), outputs, Load()))
