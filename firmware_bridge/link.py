"""The interface between the control loop and any board."""

from typing import Protocol

from firmware_bridge.board_settings import BoardSettings
from firmware_bridge.messages import Command, Details, Measurement, WaterReading
from firmware_bridge.tie import TieReading


class LinkError(Exception):
    """The board cannot be reached or believed. The message names the cause and the remedy."""


class RefusedError(LinkError):
    """The device is there, and says no."""


class Link(Protocol):
    """A way to a board. It opens on first use, and opens again after a LinkError."""

    def read(self, timeout_s: float) -> Measurement | None:
        """The newest sample, if it is one not yet read; None if none comes in time."""

    def write(self, command: Command) -> None:
        """Send a command, which takes effect at the board's next zero crossing."""

    def configure(self, settings: BoardSettings) -> None:
        """Send the settings that the board measures and regulates alone with."""

    def details(self) -> Details:
        """Only a board that has the reflex answers. It moves no output."""

    def poll_details(self) -> Details | None:
        """The same for a loop, which cannot wait for a lost answer. Call it until they come."""

    def poll_water(self) -> WaterReading | None:
        """Asks for the level and the valve's opening. Returns the newest answer not yet taken."""

    def want_opening(self, opening: float) -> None:
        """Send the flow valve's opening, which counts while the commands have one."""

    def poll_tie(self) -> TieReading | None:
        """Asks for the tie's state. Returns the newest answer not yet taken."""

    def order_tie(self, word: int) -> None:
        """Send an order for the tie, as `TieOrder.after` makes it."""

    def has_rival(self) -> bool:
        """Whether another host has lately commanded the same board."""

    def ping(self) -> float:
        """The time of one exchange with the board, in seconds. It moves no output."""

    def close(self) -> None:
        """Let go of the board, leaving its outputs as they are."""
