"""The questions of `tailrace init --ask`. Scripts rely on their order, so a new one goes last."""

from dataclasses import replace
from typing import TypeVar

from studies.sizing.owner import EFFICIENCY, GRAVITY, Flywheel, Known, Tables
from tailrace.commands.answers import choice, number, quantity, say, voltage
from tailrace.commands.battery_questions import with_chemistry
from tailrace.commands.water_questions import METRES, shut_off_tables, water_tables

KINDS = {"alternator": "synchronous", "motor": "induction capacitors imag", "battery": "charger dc"}
YES_OR_NO = {"yes": "y", "no": "n none"}
FIELDS = {"brushes": "brush brushed", "brushless": "", "magnets": "magnet permanent pm pma pmg"}
DRIVES = {"direct": "stiff shaft", "belt": "belts pulley pulleys", "coupling": "flexible"}
WATTS = {"w": 1, "watts": 1, "kw": 1e3, "mw": 1e6, "hp": 745.7}
KILOWATTS = {"kw": 1.0} | {unit: watts / 1e3 for unit, watts in WATTS.items()}
FLOWS = {
    "l/s": 1,
    "lps": 1,
    "l/min": 1 / 60,
    "m3/s": 1e3,
    "m³/s": 1e3,
    "m3/h": 1 / 3.6,
    "cfs": 28.32,
    "cfm": 0.4719,
    "gpm": 0.06309,
    "us gpm": 0.06309,
    "imperial gpm": 0.07577,
}
HEADS = METRES | {"psi": 0.7031, "bar": 10.2, "kpa": 0.102}
RPM = {"rpm": 1}
# The volt-amperes of a machine whose nameplate gives only a watt.
VA_PER_W = {"alternator": 1.25, "motor": 1.45}

Value = TypeVar("Value")


class Interview:
    def __init__(self) -> None:
        self.assumed: list[str] = []
        self.read: list[tuple[str, str]] = []
        self._head_m: float | None = None

    def known(self) -> Known:
        say("Answer from the nameplate. Enter takes what is in brackets. You may type don't know.")
        question = "Is it an alternator, a motor with capacitors, or a battery charger"
        kind = self._or(choice(question, KINDS, "alternator"), "alternator", "the generator's kind")
        known = self._battery() if kind == "battery" else self._alternating(kind)
        question = "How many consumer circuits have a contactor of their own"
        while (count := number(question, {"": 1}, (1, 8), 1) or 1) % 1:
            say("Type a whole number.")
        known = replace(known, circuits=int(count))
        if kind == "battery":
            known = replace(with_chemistry(known), cooling=self._cooling())
            return self._with_water(known, shut_off_tables())
        if kind == "alternator":
            question = "Has it brushes, is it brushless, or has it permanent magnets"
            known = replace(known, rotor=choice(question, FIELDS, None, optional=True))
        question = "Does the turbine drive it directly, by a belt, or by a flexible coupling"
        known = replace(known, drive=choice(question, DRIVES, None, optional=True))
        known = replace(known, flywheel=self._flywheel(known))
        if known.own_avr == "no" and known.rotor in ("brushes", "brushless"):
            question = (
                "Does it regulate itself, with a capacitor or a compound transformer? Say no "
                "only if its field has terminals that Tailrace may drive"
            )
            usual = "no" if known.rotor == "brushes" else "yes"
            given = choice(question, YES_OR_NO, None, optional=True)
            itself = self._or(given, usual, "whether it regulates itself") == "yes"
            known = replace(known, own_avr="itself" if itself else "no")
        question = "The largest motor that a consumer has, in kW or as in 10 hp, or 0 for none"
        motor_kw = number(question, KILOWATTS, (0, 1000), optional=True)
        known = replace(known, motor_w=motor_kw and round(1000 * motor_kw))
        known = self._with_water(known, water_tables(self._head_m, known.flow_l_per_s))
        return replace(known, cooling=self._cooling())

    def _with_water(self, known: Known, water: Tables) -> Known:
        if "valve_time_s" not in water.get("turbine", {}) and "flow_valve" not in water:
            self.assumed.append("that a trip shuts the water in 5 s")
        return replace(known, water=water)

    def _cooling(self) -> str | None:
        places = {"air": "", "water": "tank immersion"}
        question = "Are the ballast's heaters in air, or in a tank of water"
        if not (given := choice(question, places, None, optional=True)):
            self.assumed.append("heaters in a tank, until ballast.cooling says otherwise")
        return given

    def _or(self, given: Value | None, usual: Value, name: str) -> Value:
        if given is None:
            self.assumed.append(f"{name} ({usual})")
        return usual if given is None else given

    def _alternating(self, kind: str) -> Known:
        given = choice(
            "How many phases go to the consumers", {"1": "one single", "3": "three"}, "1"
        )
        phases = int(self._or(given, "1", "the number of phases"))
        usual_v, between = (400, " between two phases") if phases == 3 else (230, "")
        plate = voltage(f"The voltage{between}, in V", phases, usual_v, kind == "alternator")
        volts = self._or(plate and plate[0], usual_v, "the volts")
        hertz = int(
            self._or(choice("The frequency, in Hz", {"50": "", "60": ""}, "50"), "50", "the Hz")
        )
        sizes = {"kva": 1, "va": 1e-3} | {u: w * VA_PER_W[kind] / 1e3 for u, w in WATTS.items()}
        kva = number("The generator's size, in kVA, or as in 5 kW", sizes, (0.05, 1200))
        rpm = number("Its speed, in rpm", RPM, (50, 20_000), 30 * hertz)
        water_w, flow = self._water()
        while not (kva or water_w):
            say(
                "A ballast cannot be sized with neither the generator's size nor the water's power."
            )
            water_w, flow = self._water()
        question = "Does it hold its own voltage, with an AVR"
        return Known(
            kind,
            water_w,
            flow,
            phases=phases,
            voltage_v=volts,
            split_phase=bool(plate and plate[1]),
            frequency_hz=hertz,
            rating_va=kva and round(1000 * kva),
            rpm=self._or(rpm, 30 * hertz, "the rpm"),
            own_avr=choice(question, YES_OR_NO, "yes") if kind == "alternator" else "no",
        )

    def _battery(self) -> Known:
        volts = {"48": "", "24": "", "12": ""}
        while not (nominal := choice("The battery's nominal voltage", volts, "48")):
            say("A wrong voltage ruins a battery. Measure it, and type the nearest of those.")
        capacity_ah = number("Its capacity, in Ah", {"ah": 1}, (1, 100_000))
        while not (water := self._water())[0]:
            say("A ballast cannot be sized without the water's power. Estimate it generously.")
        capacity_ah = self._or(capacity_ah, 100, "the battery's Ah")
        return Known("battery", *water, voltage_v=int(nominal), capacity_ah=capacity_ah)

    def _water(self) -> tuple[float | None, float | None]:
        """Its power at the terminals, and the flow if that was given."""
        question = "The net head in metres, or the power if you know it, as in 5 kW"
        given = quantity(question, [(HEADS, 0.5, 1000), (WATTS, 10, 1e6)])
        if not given or given[0]:
            return given and given[1], None
        self._head_m = given[1]
        flow = number("The flow, in litres a second", FLOWS, (0.1, 50_000))
        if flow:
            self.read.append(
                ("Water", f"{_short(flow)} l/s, with a net head of {_short(given[1])} m.")
            )
        return flow and max(EFFICIENCY * GRAVITY * given[1] * flow, 10), flow

    def _flywheel(self, known: Known) -> Flywheel | None:
        if choice("Has it a flywheel", YES_OR_NO, None, optional=True) != "yes":
            return None
        mass_kg = number("Its mass, in kg", {"kg": 1, "lb": 0.4536}, (0.5, 20_000), optional=True)
        sizes = {"cm": 1, "mm": 0.1, "m": 100, "in": 2.54}
        diameter_cm = mass_kg and number("Its diameter, in cm", sizes, (5, 300), optional=True)
        rpm, on_generator = known.rpm, "yes"
        if diameter_cm and known.drive != "direct":
            on_generator = choice("Is it on the generator's own shaft", YES_OR_NO, None, True) or ""
        if on_generator == "no":
            rpm = number("Its speed, in rpm", RPM, (20, 20_000), optional=True) or 0
        if not (mass_kg and diameter_cm and rpm and on_generator):
            self.assumed.append("the flywheel (left out, until tailrace tune measures it)")
            return None
        return Flywheel(mass_kg, diameter_cm / 100, rpm, on_generator == "yes")


def _short(value: float) -> str:
    return f"{float(f'{value:.3g}'):g}"
