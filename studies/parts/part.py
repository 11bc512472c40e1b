"""A row of the parts list."""

from typing import NamedTuple


class Part(NamedTuple):
    part: str
    quantity: int
    rating: str
    reason: str
