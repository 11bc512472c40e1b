"""Published values, and how the studies compute each. `make validation` prints these rows.

`recomputed` is an independent recomputation from the source's parameters, where it differs.
"""

from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from studies import aggregate, dispatch
from studies.grid import plants as grid
from studies.grid.settings import GridFile
from studies.modes import shaft
from studies.voltage import alternator as voltage
from studies.voltage import chopper
from tailrace import load_plant
from tailrace.files.study import load_study
from tests.support import plant

STEAM = {"model": "steam", "servo_s": 0.2, "chest_s": 0.25}
REHEAT = STEAM | {"reheat_s": 4, "reheat_lead_s": 2}
HYDRO = {
    "model": "hydro",
    "governor": "transient-droop",
    "servo_s": 0.6,
    "dashpot_s": 6,
    "transient_droop_pct": 50,
    "water_time_s": 1,
}


class Value(NamedTuple):
    """Numbers are text, which keeps the digits that were given."""

    name: str
    computed: float
    published: str = ""
    recomputed: str = ""

    @property
    def expected(self):
        return self.recomputed or self.published


def digits(text):
    return len(text.partition(".")[2])


def rows(names, computed, published="", recomputed=""):
    """The published and recomputed numbers are separated by spaces, with - for none."""
    given = [
        [word if word != "-" else "" for word in text.split()] or [""] * len(names)
        for text in (published, recomputed)
    ]
    return [Value(*row) for row in zip(names, computed, *given, strict=True)]


def area(name, load_step, unit, **keys):
    """One of Fera's: per unit, D = 1, 2H = 10 s and R = 0.05."""
    units = [{"name": name, "rating": 1, "inertia_s": 5} | unit]
    return {"name": name, "load_step": load_step, "damping_pu": 1, "units": units} | keys


def tied(*areas, power_per_rad=2 / 60, **keys):
    """What `grid` gives for these areas in a line."""
    ties = [
        {"between": [a["name"], b["name"]], "power_per_rad": power_per_rad}
        for a, b in pairwise(areas)
    ]
    data = {"frequency_hz": 60, "areas": list(areas), "ties": ties} | keys
    return grid.study(GridFile.model_validate(data), load_plant).to_dict()


def two_hydro_areas():
    control = {"mode": "tie-line-bias", "gain_per_s": 0.125, "bias_pu": 20}
    return tied(area("1", 0.2, HYDRO, secondary=control), area("2", 0.1, HYDRO, secondary=control))


def terminal_voltage():
    lab, values = voltage.FixedField(plant("lab").model), []
    for power_w, published, recomputed in (
        (380, "215 220 223.5", "219.82 223.57 227.31"),
        (3800, "215 220 223.5", "215.6 219.4 223.2"),
    ):
        names = [f"{power_w} W at {hertz} Hz, V" for hertz in (59, 60, 61)]
        volts = [lab.point(power_w, 1, hertz)["voltage_v"] for hertz in (59, 60, 61)]
        values += rows(names, volts, published, recomputed)
    names = [f"380 W at power factor {factor}, V" for factor in (0.85, 0.7)]
    volts = [lab.point(380, factor, 60)["voltage_v"] for factor in (0.85, 0.7)]
    return values + rows(names, volts, "", "223.04 222.69")


# Lamps, pulse in µs, main current, dump mean and RMS current, main and printed dump power.
DC_BENCH = (
    (4, 0, 1.730, 0, 0, 334, 0),
    (3, 52, 1.296, 0.447, 0.590, 250, 114),
    (2, 156, 0.862, 0.894, 1.022, 166, 197),
    (1, 260, 0.428, 1.125, 1.319, 83, 254),
    (0, 380, 0, 1.600, 1.600, 0, 308),
)


def dc_bench(lamps, pulse_us):
    """The currents at the measured pulse, and the point that the study would choose."""
    model = plant("dc-bench").model
    return *chopper.currents_a(model, 193, pulse_us / 380), chopper.point(
        model, 193, 83.5 * lamps, 219
    )


def load_frequency_control():
    values = []
    for name, unit, gain, published, recomputed in (
        ("Steam", STEAM, 0, "-0.0185 -0.0143 0.3440", ""),
        ("Steam", STEAM, 1.5, "-0.0182 0.0000 0.3584", "-0.0183 - 0.3586"),
        ("Hydro", HYDRO, 0, "-0.0937 -0.0143 0.3278", "-0.0939 - 0.3279"),
        ("Hydro", HYDRO, 1.5, "-0.0690 0.0000 0.3810", "-0.0920 - 0.4247"),
        ("Reheat", REHEAT, 0, "-0.0245 -0.0143 0.3163", "-0.0261 - 0.3293"),
        ("Reheat", REHEAT, 1.5, "-0.0239 0.0000 0.336", "-0.0256 - 0.3509"),
    ):
        control = {"secondary": {"mode": "flat-frequency", "gain_per_s": gain}} if gain else {}
        (found,) = tied(area(name, 0.3, unit, **control))["areas"]
        label = name + f", k {gain}" * bool(gain)
        names = [f"{label}: {figure}" for figure in ("peak Δf", "final Δf", "peak ΔPg")]
        figures = [found[key] for key in ("peak_speed_pu", "speed_pu", "peak_generation")]
        values += rows(names, figures, published, recomputed)
    areas = grid.study(load_study("grid", GridFile, "two-areas")[0], load_plant).data["areas"]
    names = [f"Two areas: peak Δf of {found['name'].lower()}" for found in areas]
    peaks = [found["indices"]["speed_peak"] for found in areas]
    return values + rows(names, peaks, "0.0100 0.0104", "0.0104 0.0097")


def gas_turbines():
    heavy, values = {"model": "gas"}, []
    damped, one_spool = heavy | {"turbine_damping_pu": 0.3}, heavy | {"kind": "aeroderivative"}
    first = "-0.0115 -0.0094 0.2225 0.1906"
    for name, unit, step, gain, published, recomputed in (
        ("Heavy-duty", heavy, 0.2, 0, first, "-0.01556 -0.00929 0.2780 0.1907"),
        ("Dt 0.3", damped, 0.2, 0, first, "-0.01575 -0.00938 0.2794 0.1906"),
        (
            "Dt 0.3, step 0.1",
            damped,
            0.1,
            0,
            "-0.0058 -0.0047 0.1115 0.0953",
            "-0.00787 -0.00469 0.1397 0.0953",
        ),
        (
            "Heavy-duty, k 3",
            heavy,
            0.2,
            3,
            "-0.0112 0 0.2535 0.2",
            "-0.01532 0.00000 0.3056 0.2000",
        ),
        (
            "One spool",
            one_spool,
            0.1,
            0,
            "-0.0068 -0.0053 0.1132 0.0946",
            "-0.00873 -0.00400 0.1531 0.0960",
        ),
        (
            "Two spools, k 3",
            heavy | {"kind": "two-spool"},
            0.1,
            3,
            "-0.005 0 0.1315 0.1",
            "-0.00626 0.00000 0.1278 0.1000",
        ),
        ("Combined", heavy | {"boiler": {}}, 0.2, 0, "", "-0.01843 -0.00929 0.2362 0.1907"),
    ):
        control = {"secondary": {"mode": "flat-frequency", "gain_per_s": gain}} if gain else {}
        (found,) = tied(area(name, step, unit, **control))["areas"]
        names = [f"{name}: {what}" for what in ("peak Δf", "final Δf", "peak ΔP", "final ΔP")]
        figures = [
            found[key] for key in ("peak_speed_pu", "speed_pu", "peak_generation", "generation")
        ]
        values += rows(names, figures, published, recomputed)
    (found,) = tied(area("Oil", 0.2, heavy | {"fuel_feedback": 1}))["areas"]
    return [*values, Value("Kf 1: final Δf", found["speed_pu"], "-0.0094", "-0.01738")]


def one_area_without_control():
    control = {"mode": "tie-line-bias", "gain_per_s": 0.75, "bias_pu": 50}
    areas = area("Steam", 0.2, STEAM), area("Reheat", 0.1, REHEAT, secondary=control)
    return tied(*areas, power_per_rad=4 / 60)


def other_figures():
    def lone(unit, **secondary):
        control = {"secondary": {"mode": "flat-frequency"} | secondary} if secondary else {}
        return tied(area("1", 0.3, unit, **control))["areas"][0]

    key, values = "speed_time_abs_integral", []
    for name, unit, recomputed in (
        ("Steam", STEAM, "12.18 0.0364 2.696"),
        ("Hydro", HYDRO, "0.333 7.05 16.50"),
    ):
        best, usual = lone(unit, tune_by=key), lone(unit, gain_per_s=1.5)
        names = [f"{name}: {what}" for what in ("best k", "its ∫t·abs(Δf)", "that at k 1.5")]
        values += rows(
            names, [best["gain_per_s"], best["indices"][key], usual["indices"][key]], "", recomputed
        )
    for gain, published, recomputed in (
        ({}, "-0.0245 0.3163", "-0.02456 0.3168"),
        ({"gain_per_s": 1.5}, "-0.0239 0.336", "-0.02395 0.3368"),
    ):
        found, name = (
            lone(REHEAT | {"servo_s": 0.1}, **gain),
            "Reheat, servo 0.1 s" + ", k 1.5" * bool(gain),
        )
        figures = [found["peak_speed_pu"], found["peak_generation"]]
        values += rows([f"{name}: peak Δf", f"{name}: peak ΔPg"], figures, published, recomputed)
    blocked, drooping = (
        tied(area("1", 20, {"model": "steam", "rating": 2000} | governor, damping_pu=0.5))["areas"][
            0
        ]
        for governor in ({"governor": "blocked"}, {"droop_pct": 4})
    )
    names = [f"Blocked: {what}" for what in ("final Δf, Hz", "initial slope, Hz/s", "settled, s")]
    figures = [60 * blocked["speed_pu"], blocked["initial_slope_hz_per_s"], blocked["settling_s"]]
    values += rows(names, figures, "-1.2 -0.06 60", "-1.2 -0.060 59.9")
    steam = grid.study(load_study("grid", GridFile, "two-areas")[0], load_plant).data["areas"][0]
    keys = ("turbine_damping_pu", "closing_rate_pu_per_s", "opening_rate_pu_per_s")
    units = [
        HYDRO | {"name": str(own), "rating": 1} | dict(zip(keys, own, strict=True))
        for own in ((0.5, -0.13, 0.092), (0.45, -0.12, 0.095))
    ]
    pair = aggregate.study(aggregate.AggregateFile(base=1, units=units)).data
    values += rows(
        [f"Equivalent: `{key}`" for key in keys],
        [pair[key] for key in keys],
        "0.95 -0.125 0.094",
        "- - 0.0935",
    )
    leading = voltage.FixedField(plant("lab").model).point(380, 0.85, 60, leading=True)
    return [
        *values,
        Value("4 % droop: settled, s", drooping["settling_s"], "1.2", "1.17"),
        Value("Two areas: steam's inadvertent interchange, s", steam["inadvertent"], "", "-0.0667"),
        Value(
            "One area with no control: final Δf",
            one_area_without_control()["areas"][0]["speed_pu"],
            "0",
            "-0.00282",
        ),
        Value("380 W at 0.85 leading, V", leading["voltage_v"], "", "224.09"),
    ]


def sharing():
    def steam(rating):
        return STEAM | {"name": f"{rating} MW", "rating": rating, "inertia_s": 5}

    units = [steam(rating) for rating in (300, 220, 100)]
    one = tied({"name": "1", "load_step": 80, "units": units})
    names = ["Three units: frequency, Hz", *(f"Share of {unit['name']}" for unit in units)]
    figures = [one["frequency_hz"], *(unit["share"] for unit in one["units"])]
    values = rows(names, figures, "59.613 38.7 28.4 12.9")
    # At 5 % droop and 60 Hz, β in MW/Hz is a third of the rating.
    areas = [
        {"name": str(beta), "load_step": step, "units": [steam(3 * beta)]}
        for beta, step in ((2000, 200), (3300, 0), (900, 100))
    ]
    three = tied(*areas, power_per_rad=100)
    names = ["Three areas: frequency, Hz", *(f"Export of β = {a['name']}, MW" for a in areas)]
    figures = [three["frequency_hz"], *(found["export"] for found in three["areas"])]
    return values + rows(names, figures, "59.9516 -103.2 159.7 -56.5")


def economic_dispatch():
    small, large = (
        dispatch.study(load_study("dispatch", dispatch.DispatchFile, name)[0]).data
        for name in ("dump-load", "interchange")
    )
    first, second = large["areas"]
    figures = {
        "Governor, W": (small["units"][0]["power"], "123.08"),
        "Dump load, W": (small["units"][1]["power"], "256.92"),
        "Area 1 apart: λ": (first["incremental_cost_apart"], "17.856"),
        "Area 2 apart: λ": (second["incremental_cost_apart"], "16.185"),
        "Area 1 apart: cost": (first["cost_apart"], "13677.2"),
        "Area 2 apart: cost": (second["cost_apart"], "18569.2"),
        "Together: λ": (large["incremental_cost"], "16.990"),
        "Together: cost": (large["cost"], "31984.8"),
        "Flow to area 1, MW": (second["export"], "295.4"),
        "Each area's saving": (first["saving"], "130.8"),
    }
    return [Value(name, computed, "", given) for name, (computed, given) in figures.items()]


def equivalents():
    values = []
    for name, keys, published in (
        (
            "hydro",
            ("droop_pct", "transient_droop_pct", "dashpot_s", "servo_s", "water_time_s"),
            "1.9 40 3.810 0.323 1.714",
        ),
        ("steam", ("droop_pct", "servo_s", "reheat_lead_s", "reheat_s"), "2.3 0.122 1.594 6.894"),
    ):
        file = load_study("aggregate", aggregate.AggregateFile, f"{name}-pair")[0]
        found = aggregate.study(file).data
        names = [f"{name.title()} start: `{key}`" for key in keys]
        values += rows(names, [found["start"][key] for key in keys], published)
    omega = np.geomspace(0.01, 10, 61)
    theirs = aggregate.first_guess(file)[0].model_copy(
        update=dict(zip(keys[1:], (0.103, 2.385, 8.505), strict=True))
    )
    ratio = aggregate.response(theirs, omega) / sum(
        aggregate.response(u, omega) for u in file.units
    )
    return [
        *values,
        Value("Steam: error of the fit", found["fit"]["error"], "", "0.042"),
        Value("Steam: error of the published fit", abs(np.log(ratio)).max(), "", "0.37"),
    ]


def torsion():
    modes = shaft.study(load_study("modes", shaft.ShaftFile, "first-benchmark")[0], None)
    first = modes.data["torsion"][0]["shape"]
    hertz = [mode["frequency_hz"] for mode in modes.data["torsion"]]
    names = [f"Mode {number}, Hz" for number in range(1, 6)]
    return rows(names, hertz, "", "15.71 20.21 25.55 32.29 47.46") + rows(
        [f"First shape: {name}" for name in first],
        first.values(),
        "-0.7770 -0.5837 -0.3424 0.1117 0.3731 1.0000",
    )


@cache
def groups():
    return {
        "Terminal voltage": terminal_voltage(),
        "Load-frequency control": load_frequency_control(),
        "Gas turbines": gas_turbines(),
        "Other figures": other_figures(),
        "Sharing": sharing(),
        "Dispatch": economic_dispatch(),
        "Equivalents": equivalents(),
        "Torsion": torsion(),
    }


def cells(value):
    """A row of `make validation`. The difference is from the published value, if there is one."""
    places = digits(value.expected) + 1
    difference = round(value.computed - float(value.published or value.recomputed), places) + 0
    figures = (
        f"{value.computed + 0:.{places}f}",
        f"{difference:+.{places}f}" if difference else "0",
    )
    return value.name, value.published, value.recomputed, *figures
