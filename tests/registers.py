"""What a board makes of the host's registers."""

from dataclasses import replace

from firmware_bridge.board_settings import places
from firmware_bridge.registers import SETTINGS_START


def decoded(words):
    """The fields of settings, by name."""
    values = {}
    for index, entry in places(words[0]):
        unit, own = entry.metadata["unit"], words[index : index + entry.metadata["words"]]
        if len(own) > 2:
            values[entry.name] = tuple(word * unit for word in own if word)
        else:
            values[entry.name] = (own[0] << 16 | own[1] if len(own) == 2 else own[0]) * unit
    return values


def as_stored(settings):
    """With each value rounded to its register."""
    return replace(settings, **decoded(settings.encode()))


def settings_on(board):
    return decoded(board.read(SETTINGS_START, 64) + (0,) * 64)
