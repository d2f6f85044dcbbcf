"""Text whose encoding nothing states: a CSV's, and the names in an old zip."""

import codecs
import re
from collections.abc import Collection
from itertools import pairwise

from dlrr_face.evaluation.spreadsheet import CODE_PAGES, unicode_form
from dlrr_face_service.people.rosters.names import words_in
from dlrr_face_service.people.rosters.roster import NotARosterError, RosterError

_WESTERN = "cp1252"
_USUAL_SIGNS = "\xa0’‘“”–—…€£°§´"
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_ASK = "Save it as CSV in UTF-8, or name its encoding."


def decode_sheet(data: bytes, encoding: str | None, file_words: Collection[str]) -> tuple[str, str | None]:
    """The text, and a warning if any of it is a guess. The photos' names, `file_words`, can settle a code page."""
    if known := encoding or unicode_form(data):
        if (text := decoded(data, known, "encoding")) is None:
            raise NotARosterError(f"It is not text in {known}. {_ASK}", "encoding")
        return text, None
    text = data.decode("utf-8", "surrogateescape")
    strays = len(_STRAY_BYTE.findall(text))
    if not strays:
        return text, None
    # Other encodings seldom form valid UTF-8 by chance, so a few bad bytes among good ones were pasted in.
    if data.startswith(codecs.BOM_UTF8) or len(re.findall("[^\0-\x7f]", text)) >= 2 * strays:
        mended = _STRAY_BYTE.sub(lambda found: bytes([ord(found[0]) & 0xFF]).decode(_WESTERN, "replace"), text)
        return mended, f"It is UTF-8 but for {strays} stray byte{'s' * (strays > 1)}. {_first(text, mended)}"
    readings = {name: reading for name in CODE_PAGES if (reading := decoded(data, name, "encoding"))}
    confirmed = {
        name: sum(not word.isascii() and word in file_words for word in set(words_in(reading)))
        for name, reading in readings.items()
    }
    best = max(confirmed, key=confirmed.__getitem__, default=_WESTERN)
    if best not in readings or not (confirmed[best] or (best == _WESTERN and looks_western(readings[best]))):
        raise NotARosterError(f"Line {_place(text)[0]} is not UTF-8, and its code page is unclear. {_ASK}", "encoding")
    return readings[best], f"It is not UTF-8, and was read as {best}. {_first(text, readings[best])}"


def decoded(data: bytes, encoding: str, option: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeError:
        return None
    except LookupError:
        raise RosterError(f"No encoding is called {encoding!r}. Try cp1252 or utf-8.", option) from None


def looks_western(text: str) -> bool:
    """A wrong code page gives odd signs, runs of accented letters, or capitals in the middle of words."""
    odd = (letter for letter in set(text) if not (letter.isascii() or letter.isalpha() or letter in _USUAL_SIGNS))
    if any(odd) or re.search(r"[^\0-\x7f\W]{4}", text):
        return False
    return not any(before.islower() and letter.isupper() and not letter.isascii() for before, letter in pairwise(text))


def _place(escaped: str) -> tuple[int, int]:
    """The line of the first byte that is not UTF-8, and that byte."""
    start = next(_STRAY_BYTE.finditer(escaped)).start()
    return len(_lines(escaped[:start])), ord(escaped[start]) & 0xFF


def _first(escaped: str, reading: str) -> str:
    line, byte = _place(escaped)
    return f"Check line {line}, with the byte 0x{byte:02X}: {_lines(reading)[line - 1][:80]!r}."


def _lines(text: str) -> list[str]:
    return re.split("\r\n?|\n", text)
