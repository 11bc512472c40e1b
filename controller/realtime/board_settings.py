"""The settings that the host gives a board, so that it can carry on alone."""

from dataclasses import replace
from math import pi
from typing import Any

from controller.controller import Learnt
from controller.kinds.design import Design
from controller.law.allocation import FINE, SOUND, Allocator, Health
from controller.law.curtailing import curve_of
from controller.law.gains import FASTEST_DELAY, FieldGains, Gains
from controller.law.level import level_gains
from controller.settings import BEYOND_C, BEYOND_PCT, OVERSPEED_PU, OVERVOLTAGE_PU, UNDERSPEED_PU
from firmware_bridge.board_settings import BoardSettings, Trait, trims
from firmware_bridge.levels import LOW_SUPPLY_MV, OVERCURRENT
from firmware_bridge.solar import Inverter
from firmware_bridge.waterworks import Waterworks

TRIP_DELAY_S = 0.3
# No alternator needs much more, and a file that asked for it would fire far too much power.
MOST_ADVANCE_RAD = 0.35
HEATSINK_TRIP_C = 100.0
# The least that a register holds. Zero would mean that the stage is not there.
DEAD_STAGE_PU = 0.0001


def widened_trips(design: Design) -> list[str]:
    """The board's last-resort trips that the host's levels have pushed out, in words."""
    board = board_settings(design)
    limits = (
        (board.overspeed_pu > OVERSPEED_PU, f"{board.overspeed_pu - 1:+.0%} speed"),
        (board.underspeed_pu < UNDERSPEED_PU, f"{board.underspeed_pu - 1:+.0%} speed"),
        (board.overvoltage_pu > OVERVOLTAGE_PU, f"{board.overvoltage_pu - 1:+.0%} voltage"),
        (board.heatsink_trip_c > HEATSINK_TRIP_C, f"{board.heatsink_trip_c:.0f} °C"),
    )
    return [words for widened, words in limits if widened]


def lacking_headroom(design: Design, scale_v: float | None = None) -> str | None:
    """Why the voltage's input would clip before the board's overvoltage trip, if it would."""
    settings = board_settings(design)
    scale_v = scale_v or settings.voltage_full_scale_v
    # The ADC's range shrinks with the board's supply, which may be this low with no alarm.
    least_v = (
        design.crest_factor * settings.voltage_v * settings.overvoltage_pu * 5000 / LOW_SUPPLY_MV
    )
    if scale_v >= least_v:
        return None
    return (
        f"a voltage full scale of {scale_v:.0f} V leaves no headroom to "
        f"measure an overvoltage, which needs {least_v:.0f} V. Fit a larger upper resistor in the "
        "sensor's divider, and work out board.voltage_full_scale_v again"
    )


def board_settings(design: Design, byte_s: float = 0.0, gap_s: float = 0.0) -> BoardSettings:
    """A link that takes long for a byte, or pauses between requests, needs a longer lease."""
    rating, board, guard = design.rating, design.board, design.protection
    gains = design.regulation.gains(FASTEST_DELAY)
    field = _field_gains(design, 0)
    crest = design.crest_factor
    amps_per_w = crest / rating.voltage_v / rating.phases
    balanced = design.control.balance_phases and rating.phases == 3
    settings = BoardSettings(
        phases=rating.phases,
        regulate_voltage=design.regulates_voltage,
        feed_forward=design.control.feed_forward,
        square_detector=board.detector == "square",
        detector_delay_us=max(board.detector_delay_us, 0),
        detector_lead_us=max(-board.detector_delay_us, 0),
        clock_rate=1 + board.clock_trim_pct / 100,
        bandgap_v=board.bandgap_v or 0.0,
        calibration=board.calibrations % 0x10000,
        modbus_unit=board.modbus_unit,
        lease_s=board.lease_ms / 1000 if board.lease_ms else 0.1 + 250 * byte_s + 5 * gap_s,
        power_w=rating.power_w,
        voltage_v=rating.voltage_v,
        frequency_hz=rating.frequency_hz or 0.0,
        voltage_setpoint_v=design.voltage_setpoint_v,
        frequency_setpoint_hz=design.frequency_setpoint_hz or 0.0,
        voltage_full_scale_v=board.voltage_full_scale_v or 1.5 * crest * rating.voltage_v,
        consumer_full_scale_a=board.consumer_full_scale_a
        or design.consumer_range_pu * rating.power_w * amps_per_w,
        ballast_full_scale_a=board.ballast_full_scale_a
        or 1.5 * design.ballast.total_w * amps_per_w,
        chopper_period_us=design.ballast.chopper_period_us,
        circuit_count=len(design.circuits),
        **_in_registers(gains),
        reflex=design.control.feed_forward,
        firing_advance=min(design.firing_lag_rad, MOST_ADVANCE_RAD) / pi,
        field_gain=field.gain,
        field_tracking_s=field.tracking_s,
        field_limit=field.limit,
        field_start=field.start,
        knee_pu=field.knee,
        overspeed_pu=design.board_overspeed_pu,
        underspeed_pu=max(
            min(UNDERSPEED_PU, 1 - (guard.under_frequency.trip + BEYOND_PCT) / 100), 0
        ),
        overvoltage_pu=max(OVERVOLTAGE_PU, 1 + (guard.over_voltage.trip + BEYOND_PCT) / 100),
        trip_delay_s=TRIP_DELAY_S,
        heatsink_trip_c=max(HEATSINK_TRIP_C, guard.heatsink.trip + BEYOND_C),
        traits=Trait.BALANCED * balanced | Trait.RELAYS_ONLY * (not design.ballast.fine_w),
        stage_hold_pu=design.stage_hold_w / rating.power_w,
        overcurrent_pu=OVERCURRENT * design.rated_current_pu,
        voltage_trims=trims(board.voltage_b_trim_pct, board.voltage_c_trim_pct),
        ballast_trims=trims(board.ballast_b_trim_pct, board.ballast_c_trim_pct),
        contactor_s=design.contactor_s,
        fine_pu=design.ballast.fine_w / rating.power_w,
        stages_pu=tuple(stage.power_w / rating.power_w for stage in design.ballast.stages),
    )
    settings = _with_solar(_with_water(settings, design.water), design.solar)
    return design.for_board(_with_tie(settings, design, gains, SOUND))


def _with_tie(
    settings: BoardSettings, design: Design, gains: Gains, health: Health
) -> BoardSettings:
    if not (tie := design.tie):
        return settings
    tied = design.regulation.tied(gains)
    return replace(
        settings,
        tie_droop=tie.droop,
        tie_by_hand=tie.by_hand,
        tie_contactor_s=tie.contactor_s,
        tie_power_scale=tie.power_scale,
        tie_voltage_scale=tie.voltage_scale,
        tie_field_duty=tie.field_duty,
        tie_field_droop=tie.field_droop,
        tie_gain=tied.gain,
        tie_tracking_s=tied.tracking_s,
        tie_filter_s=tied.filter_s,
        tie_sharing_per_s=tied.sharing_per_s,
        tie_lead=tied.lead,
        tie_fine_headroom=1 - Allocator(design.ballast, health=health, tied=True).high_duty,
    )


def _with_solar(settings: BoardSettings, solar: Inverter | None) -> BoardSettings:
    if not solar:
        return settings
    curve = curve_of(solar)
    return replace(
        settings,
        export_pu=solar.most_export,
        curtail_first_pu=curve.first,
        curtail_last_pu=curve.last,
        curtail_per_power_s=curve.per_power_s,
        reserve_pu=curve.reserve,
    )


def _with_water(settings: BoardSettings, works: Waterworks) -> BoardSettings:
    settings = replace(settings, hand_valve=works.is_shut_by_hand)
    if forebay := works.forebay:
        level_m = forebay.level_m - forebay.sensor_zero_m
        settings = replace(settings, level_span_m=forebay.span_m, level_m=max(level_m, 0))
    if not (valve := works.valve):
        return settings
    gains = level_gains(works)
    return replace(
        settings,
        stroke_s=valve.stroke_s,
        jets=valve.jets or 0,
        valve_feedback=valve.feedback and not valve.jets,
        valve_step=min(works.pace.step, 2),
        valve_pause_s=works.pace.pause_s,
        level_lag_s=gains.lag_s,
        flow_per_m_per_lag=gains.flow_per_m_per_lag,
        refill_per_m=gains.refill_per_m,
        spill_per_m=gains.spill_per_m,
        flow_deadband=gains.deadband,
    )


def _in_registers(gains: Gains) -> dict[str, Any]:
    lone = {name: value for name, value in gains._asdict().items() if name != "lead"}
    return lone | {"tracking_s": max(gains.tracking_s, 0.001)}


def _field_gains(design: Design, halvings: int) -> FieldGains:
    """The protocol's way to say that the board has no field to drive is a gain of zero."""
    avr, limit = design.avr, design.avr.field_limit_pct / 100
    none = FieldGains(0.0, 0.0, limit, min(1 / avr.ceiling, limit), avr.knee_pct / 100)
    return design.regulation.field_gains(FASTEST_DELAY, halvings) or none


def adapted(settings: BoardSettings, design: Design, learnt: Learnt, board: int) -> BoardSettings:
    """With what the host has learnt, for a board with these capabilities."""
    gains = design.regulation.gains(FASTEST_DELAY, learnt.gain_halvings, board)
    field = _field_gains(design, learnt.gain_halvings)
    powers = [
        power and max(power * learnt.health.share(index), DEAD_STAGE_PU)
        for index, power in enumerate((*settings.stages_pu, settings.fine_pu))
    ]
    return replace(
        _with_tie(settings, design, gains, learnt.health).for_board(board),
        **_in_registers(gains),
        field_tracking_s=field.tracking_s,
        stages_pu=tuple(powers[:FINE]),
        fine_pu=powers[FINE],
        reflex=settings.reflex and not learnt.sensor_doubted,
        held_off=learnt.held_off,
    )
