"""The catalogues."""

import re

import pytest
from babel.messages.pofile import read_po

from api.words import FOLDER, LANGUAGES
from api.words.extract import texts
from api.words.phrases import PHRASES
from api.words.translator import Translator
from controller.oversight.advice import CHECKS, OF_KIND, advice
from tests.support import plant


def read(name):
    with (FOLDER / name).open("rb") as file:
        return {each.id: each for each in read_po(file) if each.id}


@pytest.mark.parametrize("language", ["es", "pt", "id", "ne"])
def test_every_text_is_translated_and_keeps_its_placeholders(language):
    found = read(f"{language}.po")
    assert language in LANGUAGES and found.keys() == read("tailrace.pot").keys() == set(texts())
    for text, each in found.items():
        assert each.string not in ("", text) and not each.fuzzy, text
        assert sorted(re.findall(r"{\w*}", each.string)) == sorted(re.findall(r"{\w*}", text))


def test_every_alarm_has_one_short_sentence():
    assert CHECKS.keys() <= PHRASES.keys()
    assert all(len(PHRASES[code]) < 60 and PHRASES[code].count(".") == 1 for code in CHECKS)


@pytest.mark.parametrize("kind", sorted({*OF_KIND} - {"alternator"}))
def test_a_plant_with_no_avr_is_not_told_to_check_one(kind):
    assert not any("AVR" in advice(code, kind) for code in CHECKS)


def test_a_phrase_names_the_plants_own_parts():
    words = Translator("es", plant("peltric").design)
    assert words.phrase("shed", {"case": "named", "circuits": [2]}).endswith(": Enchufes.")
    assert words.phrase("ballast", {"case": "open", "stages": [1, "fine"]}).endswith(
        ": Etapa 1, Etapa fina."
    )
    assert words.phrase("heatsink", {"celsius": 97}).endswith("caliente. (97 °C)")
