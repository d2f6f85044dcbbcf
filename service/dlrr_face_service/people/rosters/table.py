"""A sheet's rows as text, under the header that is found among its first ones."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice

from dlrr_face_service.people.rosters.columns import Columns
from dlrr_face_service.people.rosters.roster import NotARosterError, RosterError

MAX_SHEET_BYTES = 16 * 2**20
MAX_ROWS = 20_000
MAX_COLUMNS = 100

_MAX_TITLE_ROWS = 50
_SEPARATORS = ",;\t|"
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\x1a\0"))
_END = "\0end"

Row = tuple[int, list[str]]
"""Its number as a spreadsheet shows it, and its cells up to the last that is filled."""


@dataclass(frozen=True)
class Table:
    columns: Columns
    rows: list[Row]
    warnings: tuple[str, ...] = ()


def filled(rows: Iterable[tuple[int, Iterable[str]]]) -> Iterator[Row]:
    for number, row in rows:
        cells = [cell.translate(_INVISIBLE).strip() for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield number, cells


def table_of(rows: Iterator[Row]) -> Table:
    top = list(islice(rows, _MAX_TITLE_ROWS))
    place, columns = _header(top)
    if not columns.name_people:
        seen = f"Row {top[place][0]} has {', '.join(map(repr, columns.headers[:8]))[:200]}" if top else "It is empty"
        raise NotARosterError(f"No column is headed as an id or a name, such as 'Badge ID' or 'Name'. {seen}.")
    if len(columns.headers) > MAX_COLUMNS:
        raise RosterError(f"It has over the limit of {MAX_COLUMNS} columns. Delete those that are not needed.")
    body = list(islice(chain(top[place + 1 :], rows), MAX_ROWS + 1))
    if len(body) > MAX_ROWS:
        raise RosterError(f"It has over the limit of {MAX_ROWS:,} rows. Split it.")
    return Table(columns, [row for row in body if row[1] != columns.headers])  # Joined files repeat the header.


def csv_table(text: str) -> Table:
    text = text.translate(_INVISIBLE)
    if declared := re.match(r'(?i)"?sep=([^"\r\n ])"?[,;\t]*(\r\n?|\n)', text):
        text, separator = text[declared.end() :], declared[1]
    else:
        start = text[:65_536]
        separator = max(_SEPARATORS, key=lambda each: _merit(_header(_top(start, each))[1]))
    table = table_of(filled(_csv_rows(text, separator)))
    width = len(table.columns.headers)
    for number, cells in table.rows:
        # Two stray quotes make one cell of the rows between them.
        if width > 2 and any(line.count(separator) >= width - 1 for cell in cells for line in cell.split("\n")[1:]):
            raise RosterError(f"A quote in row {number} takes in the rows after it. Remove or close it.")
    return table


def _header(top: list[Row]) -> tuple[int, Columns]:
    candidates = enumerate(Columns.under(cells[: MAX_COLUMNS + 1]) for _, cells in top)
    return max(candidates, key=lambda candidate: _merit(candidate[1]), default=(0, Columns.under([])))


def _merit(columns: Columns) -> tuple[bool, int, int]:
    return columns.name_people, len(columns.places), 0 if columns.name_people else len(columns.headers)


def _top(start: str, separator: str) -> list[Row]:
    rows = csv.reader(io.StringIO(start, newline=None), delimiter=separator, skipinitialspace=True)
    return list(islice(filled(enumerate(rows)), _MAX_TITLE_ROWS))


def _csv_rows(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    # The csv module is silent about a quote that never closes, but that swallows this last line too.
    number, lines = 0, io.StringIO(f"{text}\n{_END}", newline=None)
    try:
        for number, row in enumerate(csv.reader(lines, delimiter=separator, skipinitialspace=True), 1):
            if row == [_END]:
                return
            if row and row[-1].endswith(_END):
                raise RosterError(f"A quote in row {number} is never closed. Remove or close it.")
            if row:
                yield number, row
    except csv.Error as error:
        raise RosterError(f"Row {number + 1} cannot be read as CSV ({error}). Check its quotes.") from error
