"""Reading a table as spreadsheets save it: any usual encoding and separator, with titles and blank rows."""

import codecs
import csv
import io
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path

from dlrr_face.errors import InvalidValueError

MAX_TABLE_BYTES = 32 * 2**20

# Windows and Mac code pages, the commonest first.
CODE_PAGES = ("cp1252", "mac_roman", "cp850", "cp1250", "cp1251", "cp932", "gb18030", "cp949", "cp950")
_SEPARATORS = ",;\t|"
_MAX_TITLE_ROWS = 50
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\x1a"))

Record = tuple[int, dict[str, str]]
"""A line number, and that line's cells by column name."""


def readings(path: Path, encoding: str | None = None) -> dict[str, str]:
    """The file's text under each encoding that it could be in. There are several only for an old code page."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_TABLE_BYTES + 1)
    except OSError as error:
        raise InvalidValueError(f"{path} cannot be read: {error.strerror}.") from error
    if len(data) > MAX_TABLE_BYTES:
        raise InvalidValueError(f"{path} is over the limit of {MAX_TABLE_BYTES >> 20} MiB for a table.")
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InvalidValueError(f"{path} is a workbook or an archive. Save the sheet as CSV.")
    known = encoding or unicode_form(data)
    texts = _decoded(data, [known or "utf-8"]) or ({} if known else _decoded(data, CODE_PAGES))
    if not texts:
        raise InvalidValueError(f"{path} is not text in {known or 'a known encoding'}. Save it as CSV in UTF-8.")
    return texts


def unicode_form(data: bytes) -> str | None:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > 4:  # UTF-16 without its mark: every other byte of Latin text is zero.
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decoded(data: bytes, encodings: Collection[str]) -> dict[str, str]:
    texts = {}
    for encoding in encodings:
        try:
            texts[encoding] = data.decode(encoding).translate(_INVISIBLE).rstrip("\0")
        except UnicodeError:
            continue
        except LookupError:
            raise InvalidValueError(f"No encoding is called {encoding!r}. Try cp1252 or utf-8.") from None
    return texts


def records(text: str, columns: Mapping[str, Collection[str]], optional: Collection[str] = ()) -> list[Record]:
    """The rows under the header, which is the first line to hold a name for each of `columns`.

    It may lack those in `optional`, whose cells are then empty.
    """
    required = [column for column in columns if column not in optional]
    for separator in _SEPARATORS:
        rows = _rows(text, separator)
        for _, (_, cells) in zip(range(_MAX_TITLE_ROWS), rows, strict=False):
            header = [cell.casefold() for cell in cells]
            places = {column: _place(header, names) for column, names in columns.items()}
            if all(places[column] >= 0 for column in required):
                return [
                    (line, {column: row[place] if 0 <= place < len(row) else "" for column, place in places.items()})
                    for line, row in rows
                    if [cell.casefold() for cell in row] != header  # Joined files repeat it.
                ]
    raise InvalidValueError(f"No header was found. Start the table with the line: {','.join(required)}")


def _place(header: list[str], names: Collection[str]) -> int:
    return next((header.index(name) for name in names if name in header), -1)


def _rows(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            if any(cells := [cell.strip() for cell in row]):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InvalidValueError(f"Line {reader.line_num} cannot be read as CSV ({error}). Check its quotes.") from error
