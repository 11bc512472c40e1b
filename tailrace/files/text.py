"""Text as editors and spreadsheets really save it."""

import codecs
import logging
from pathlib import Path

from firmware_bridge.errors import InputError

# UTF-32 comes first because its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_text(path: Path, max_bytes: int, encoding: str | None = None, remedy: str = "") -> str:
    """The file's text, with plain newlines and no byte-order mark. `remedy` is for a large one."""
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read ({reason}). Check the path.") from None
    if len(data) > max_bytes:
        limit = f"{path}: is larger than the limit of {max_bytes // 1_000_000} MB."
        raise InputError(f"{limit} {remedy}".strip())
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path}: is a workbook or a document. Save it as CSV or plain text.")
    encoding = encoding or _marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"{path}: {encoding!r} is no known encoding. Try 'cp1252'.") from None
    except UnicodeError:
        if encoding:
            raise InputError(f"{path}: is not valid {encoding}. Save it as UTF-8.") from None
        # Keys and numbers read the same in every Windows code page. Only names can differ.
        logging.getLogger("tailrace").warning(
            "%s is not UTF-8, and was read as Windows-1252. If names look odd, save it as UTF-8.",
            path,
        )
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{path}: is not a text file. Save it as UTF-8 text.")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def encode_like(original: bytes, text: str) -> bytes:
    """`text` with the encoding and the line ends of the file that it was read from."""
    encoding = _marked_encoding(original)
    if not encoding:
        encoding = "utf-8" if original.decode(errors="ignore").encode() == original else "cp1252"
    text = text.replace("\n", "\r\n") if b"\r" in original else text
    return text.encode("utf-8-sig" if original.startswith(codecs.BOM_UTF8) else encoding, "replace")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark shows itself by the zero half of each ASCII character.
    even, odd = data[0:200:2].count(0), data[1:200:2].count(0)
    if max(even, odd) > min(len(data), 200) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
