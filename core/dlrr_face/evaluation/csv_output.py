"""CSV files that a spreadsheet opens as written: no text becomes a formula, and no accent is garbled."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path

_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")
_PIECE_LENGTH = 65_536
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*+"
# What a spreadsheet takes for a number, a date, a time or a truth value, quoted or not.
_NOT_TEXT = re.compile(rf"(?=.*\d)(?:[\d\s.,:/%()$€£+-]|(?<=\d)e|[ap]m|{_MONTH})++|true|false", re.IGNORECASE)
_SHOWN_AS_WRITTEN = re.compile(r"[1-9]\d{0,10}|0", re.ASCII)


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with path.open("wb") as file:
        file.writelines(csv_pieces(header, rows))


def csv_pieces(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[bytes]:
    """A table's file, in pieces. Numbers stay numbers, and None is an empty cell."""
    # Excel reads UTF-8 only after a byte-order mark. Quotes keep a cell whole where ";" is the separator.
    text = io.StringIO()
    text.write("\ufeff")
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    for row in chain([header], rows):
        writer.writerow(map(_inert, row))
        if text.tell() >= _PIECE_LENGTH:
            yield _drained(text)
    yield _drained(text)


def as_text(name: str | None) -> str | None:
    """With an apostrophe before a name that a spreadsheet would change, such as 0042, 1E5 or 3-4.

    A name's own apostrophe gets one too, so that a program can always drop the first.
    """
    if name and (name.startswith("'") or (_NOT_TEXT.fullmatch(name) and not _SHOWN_AS_WRITTEN.fullmatch(name))):
        return f"'{name}"
    return name


def _drained(text: io.StringIO) -> bytes:
    piece = text.getvalue().encode(errors="backslashreplace")
    text.seek(0)
    text.truncate()
    return piece


def _inert(cell: object) -> object:
    if isinstance(cell, str | Path) and str(cell).lstrip().startswith(_FORMULA_STARTS):
        return f"'{cell}"
    return cell
