"""Prints every comparison. docs/developer/validation.md gives the worst of each."""

from benchmarks.support import table
from tests.studies import experiments, published, resonance_values
from tests.support import plant


def dc_bench() -> None:
    rows = []
    for lamps, pulse_us, _, mean_a, rms_a, _, printed_w in published.DC_BENCH:
        our_mean_a, our_rms_a, point = published.dc_bench(lamps, pulse_us)
        pairs = (
            (rms_a, our_rms_a, 3),
            (mean_a, our_mean_a, 3),
            (printed_w, 193 * our_mean_a, 0),
            (pulse_us, point["pulse_us"], 0),
        )
        rows.append(
            [lamps, *(f"{a:.{n}f}, {b:.{n}f}, {round(b - a, n) + 0:+.{n}f}" for a, b, n in pairs)]
        )
    header = ("Lamps", "Dump RMS, A", "Dump mean, A", "Dump power, W", "Pulse for 193 V, µs")
    table("DC bench: measured, computed, difference", header, rows)


def against_simulation() -> None:
    pairs = [
        (
            f"`{preset}`: the `gain_scale` at which hunting starts",
            experiments.modes_of(plant(preset))["hunting_gain_scale"],
            experiments.hunting_scale(preset),
        )
        for preset in ("village", "pico", "lab", "dc-bench")
    ]
    for case in experiments.TIED_CASES:
        found, rows = experiments.predicted_step(*case), experiments.shared_step(*case)
        _, hertz, _, *shares_w = rows[-500:].mean(axis=0)
        name = f"`village` tied to `{case[0]}`"
        pairs += [
            (f"{name}: {which} share, W", 1000 * unit["share"], share_w)
            for which, unit, share_w in zip(
                ("first", "second"), found["units"], shares_w, strict=True
            )
        ]
        pairs.append((f"{name}: final Δf, Hz", found["frequency_hz"] - 50, hertz))
        pairs.append((f"{name}: peak Δf, Hz", found["areas"][0]["peak_hz"] - 50, rows[:, 1].min()))
    for case in experiments.SHAFT_CASES:
        (mode,) = experiments.modes_of(plant(), experiments.two_masses(*case))["torsion"]
        name = "A shaft of {} Hz with {} % damping: growth, 1/s".format(*case)
        pairs.append((name, mode["growth_per_s"], experiments.twist_growth_per_s(*case)))
    rows = [(name, f"{a:.4g}", f"{b:.4g}", f"{100 * (a / b - 1):+.2f} %") for name, a, b in pairs]
    table("Against the time simulation", ("", "Study", "Simulated", "Difference"), rows)


def main() -> None:
    for title, values in published.groups().items():
        header = ("", "Published", "Recomputed", "Tailrace", "Difference")
        table(title, header, map(published.cells, values))
    header = ("", "Published", "Recomputed", "Tailrace")
    table("Resonance: eigenvalues", header, [pole.cells for pole in resonance_values.poles()])
    table(
        "Resonance: the rest", header, map(resonance_values.other_cells, resonance_values.others())
    )
    dc_bench()
    against_simulation()


if __name__ == "__main__":
    main()
