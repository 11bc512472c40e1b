"""Levels that the host and the board must agree on. `make layout` gives them to the firmware.

A `_PU` value is a share of the rated voltage, unless its comment says otherwise.
"""

# Under this voltage, the terminals count as dead.
DEAD_VOLTAGE_PU = 0.05
# Under this voltage no consumer is served, and an induction generator has lost its excitation.
UNEXCITED_PU = 0.3
# An induction generator has this long to build up again.
REBUILD_S = 1.5
# Above this voltage or speed the set is running. Under it, with consumers on, it has collapsed.
RUNNING_PU = 0.7
# Above this voltage, a collapse is over.
RECOVERED_PU = 0.85
# Boards see crossings from 25 Hz up. The rest is a margin.
LOWEST_HZ = 27.0
# Of the generator's rated current. IEC 60034-1 has it bear 1.5 times that for 30 s.
OVERCURRENT = 1.25
# The board raises its `supply` alarm under this.
LOW_SUPPLY_MV = 4650

# A fuse has this long to clear a fault, before a feeder is dropped.
FUSE_S = 0.12
# After a contactor's contacts part, the arc lasts until the current's zero. The voltage's phase
# then jumps, which spoils one more cycle's frequency.
SETTLE_S = 0.03
# A dip lasts while the voltage is under this share of what it was, and this much load has come.
DIPPED, LEAST_MOTOR_PU = 0.98, 0.15
# For each unit of its active power, a locked rotor lowers the voltage by more than this, per unit
# of the generator's rating. Loads with a power factor of 0.8 lower it by about half as much.
MOTOR_SAG = 0.6
# The rotor is still locked while it keeps this share of its load from one reading to the next.
LOCKED = 0.9
# The feeders go once this voltage is foreseen. A slow exciter carries it some 2 % further.
FORESEEN_PU = 1.18
# The motor returns with the other loads of its feeder. So for this long, any dip by this factor
# is taken for it.
WARY_S, WARY_FALL = 10.0, 1.12
# No circuit is connected while the voltage is further than this from rated.
NEAR_PU = 0.11
# How long a contactor is taken to need, where nothing says.
SLOW_CONTACTOR_S = 0.1

# No connected consumer may see this much more or less frequency, or this much more voltage, for
# longer than this. The board's own trips are at these levels.
HARMFUL_FREQUENCY_PU, HARMFUL_VOLTAGE_PU, EXPOSURE_S = 0.15, 0.2, 0.5
# Such times add up. A sum that has almost reached its limit takes this long to fade.
FADING_S = 10.0
# A board's trips stay this far past the host's.
BEYOND_PU = 0.03

# The burden of a 4 to 20 mA loop.
LOOP_OHMS = 220
# A wish for another flow must last about this long before the valve moves.
WISH_S = 3.0

# The reflex takes a command for out of date once it answers a sample from before this many.
REMEMBERED = 3
