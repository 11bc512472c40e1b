"""`make words`: collects every text into tailrace.pot, and brings each catalogue up to date."""

import ast
import re
from html.parser import HTMLParser
from pathlib import Path

from babel.messages.catalog import Catalog
from babel.messages.extract import extract_from_file
from babel.messages.pofile import read_po, write_po

from api.ordering import LATE, OVERTAKEN
from api.words import FOLDER
from api.words.phrases import NAMES, PHRASES, TITLES, USUAL_NAMES
from controller.oversight.advice import CHECKS, OF_KIND

PAGE, ROUTES = FOLDER.parent / "page", FOLDER.parent / "routes"


class _Texts(HTMLParser):
    """Those that words.js translates: each text node, and each aria-label."""

    def __init__(self) -> None:
        super().__init__()
        self.found: list[str] = []

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.handle_data(dict(attrs).get("aria-label") or "")

    def handle_data(self, data: str) -> None:
        if re.search("[a-z]{2}", data) and data.strip() != "Tailrace":
            self.found.append(data.strip())


def texts() -> list[str]:
    page = _Texts()
    page.feed((PAGE / "index.html").read_text(encoding="utf-8"))
    scripts = (
        str(message)
        for path in sorted(PAGE.glob("*.js"))
        for _, message, *_ in extract_from_file(
            "javascript",
            path,
            {"t": None},
            options={"template_string": True, "parse_template_string": True},
        )
    )
    tables = (PHRASES, TITLES, NAMES, CHECKS, *OF_KIND.values())
    tabled = (text for each in tables for text in each.values())
    return list(dict.fromkeys([*tabled, *USUAL_NAMES, *page.found, *scripts, *_refusals()]))


def _refusals() -> list[str]:
    """The fixed sentences with which the page's orders may be refused."""
    calls = (
        node.args
        for name in ("orders", "tie", "clock")
        for node in ast.walk(ast.parse((ROUTES / f"{name}.py").read_text(encoding="utf-8")))
        if isinstance(node, ast.Call) and ast.unparse(node.func) == "HTTPException"
    )
    fixed = [
        str(text.value)
        for status, text in calls
        if isinstance(text, ast.Constant) and ast.unparse(status) in ("409", "503")
    ]
    return [LATE, OVERTAKEN, *fixed]


def _write(path: Path, catalog: Catalog) -> None:
    for message in catalog:
        message.flags.discard("python-format")  # Babel takes "% of" for one.
    with path.open("wb") as file:
        write_po(file, catalog, width=0, no_location=True, ignore_obsolete=True)


def main() -> None:
    header = "# The texts of Tailrace's page and alerts. Keep each {placeholder} as it is."
    template = Catalog(project="Tailrace", version="1", header_comment=header, fuzzy=False)
    for text in texts():
        template.add(text)
    _write(FOLDER / "tailrace.pot", template)
    for path in FOLDER.glob("*.po"):
        with path.open("rb") as file:
            catalog = read_po(file)
        catalog.update(template, no_fuzzy_matching=True, update_creation_date=False)
        _write(path, catalog)


if __name__ == "__main__":
    main()
