"""The failures that the command line reports in one line. Any package may import these."""


class InputError(Exception):
    """Bad input. The message names the file or option, the cause and the remedy."""


class RunError(Exception):
    """Good input, but the job could not be done."""


class SolverError(Exception):
    """The plant's equations have no trustworthy solution."""


class EmulatorError(Exception):
    """The emulator cannot be built, or the firmware crashed in it."""
