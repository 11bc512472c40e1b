"""Reads the catalogues, and puts an alarm into a language. The page's words.js does the same."""

from functools import cache

from babel.messages.pofile import read_po

from api.words import FOLDER
from api.words.phrases import NAMES, PHRASES, UNITS, USUAL_NAMES
from controller.kinds.design import Design
from controller.oversight.alarms import Values


@cache
def catalogue(language: str) -> dict[str, str]:
    """A text that is missing, in doubt, or has the wrong placeholders stays in English."""
    if language == "en":
        return {}
    with (FOLDER / f"{language}.po").open("rb") as file:
        messages = [each for each in read_po(file) if each.id and each.string and not each.fuzzy]
    pairs = ((str(each.id), str(each.string)) for each in messages)
    return {text: own for text, own in pairs if placeholders(text) == placeholders(own)}


def placeholders(text: str) -> list[str]:
    return sorted(part.partition("}")[0] for part in text.split("{")[1:])


class Translator:
    def __init__(self, language: str, design: Design) -> None:
        self._texts = catalogue(language)
        self._names = {
            "circuits": [circuit.name for circuit in design.circuits],
            "stages": [stage.name for stage in design.ballast.stages],
        }

    def __call__(self, text: str, **values: object) -> str:
        own = self._texts.get(text, text)
        for key, value in values.items():
            own = own.replace(f"{{{key}}}", str(value))
        return own

    def phrase(self, code: str, values: Values | None) -> str:
        values = values or {}
        text = PHRASES.get(f"{code}.{values.get('case')}") or PHRASES[code]
        names = {
            key: ", ".join(self._name(key, n) for n in values.get(key, ())) for key in self._names
        }
        readings = [
            f"{', '.join(map(str, value)) if isinstance(value, list) else value} {unit}".strip()
            for key, unit in UNITS.items()
            if (value := values.get(key)) is not None
        ]
        return self(text, **names) + f" ({', '.join(readings)})" * bool(readings)

    def _name(self, kind: str, number: int | str) -> str:
        if isinstance(number, str):
            return self(NAMES["fine"])
        name = "".join(self._names[kind][number - 1 : number])
        if name in ("", NAMES[kind].format(number=number)):
            return self(NAMES[kind], number=number)
        return self(name) if name in USUAL_NAMES else name
