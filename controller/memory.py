"""All that a controller carries from one sample to the next. A fault record holds a copy."""

from dataclasses import dataclass, field

from controller.law.charging import Charger
from controller.law.delay import DelayMeter
from controller.law.easing import Easing
from controller.law.excitation import FieldRegulator
from controller.law.handover import Handover
from controller.law.hunting import Hunting
from controller.law.manual import Manual
from controller.law.references import References
from controller.law.regulator import Regulator
from controller.law.ripple import Ripple
from controller.oversight.contactors import Contactors
from controller.oversight.oversight import OVERSEE_S, Oversight
from firmware_bridge.messages import Command

# Raise this with any change that makes a stored record replay differently.
LAW_VERSION = 8


@dataclass(slots=True)
class Memory:
    counter: int | None = None  # Of the last sample.
    command: Command | None = None
    references: References = field(default_factory=References)
    handover: Handover = field(default_factory=Handover)
    regulator: Regulator = field(default_factory=Regulator)
    excitation: FieldRegulator = field(default_factory=FieldRegulator)
    ripple: Ripple = field(default_factory=Ripple)
    easing: Easing = field(default_factory=Easing)
    charger: Charger = field(default_factory=Charger)
    manual: Manual = field(default_factory=Manual)
    delay: DelayMeter = field(default_factory=DelayMeter)
    hunting: Hunting = field(default_factory=Hunting)
    contactors: Contactors = field(default_factory=Contactors)
    oversight: Oversight = field(default_factory=Oversight)
    turbine: float = 1.0  # The observer's estimate of its power, before any survey of the ballast.
    unfed: bool = False  # Whether it does without feed-forward for the present.
    since_oversight_s: float = OVERSEE_S  # The time since the oversight's last observation.
