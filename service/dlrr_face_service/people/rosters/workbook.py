"""The roster in an xlsx workbook, with each cell as the text that it shows."""

import io
import re
import warnings
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, time
from typing import Any
from zipfile import ZipFile

from openpyxl import load_workbook
from openpyxl.utils import range_boundaries

from dlrr_face_service.people.rosters.roster import NotARosterError, RosterError
from dlrr_face_service.people.rosters.table import MAX_COLUMNS, MAX_ROWS, Table, filled, table_of
from dlrr_face_service.people.rosters.zips import open_zip

MAX_XML_BYTES = 32 * 2**20

_MAX_CELLS = 2 * MAX_ROWS * MAX_COLUMNS  # counting the empty ones
_LAST_ROW = 2**20
_EXACT_BELOW = 1e15  # Excel keeps 15 digits.


def workbook_table(data: bytes) -> Table:
    """From the first visible worksheet that has a roster's header."""
    archive = open_zip(io.BytesIO(data))
    parts = [member for member in archive.infolist() if not member.filename.startswith("xl/media/")]
    if sum(member.file_size for member in parts) > MAX_XML_BYTES:
        raise RosterError(f"Its sheets unpack to over the limit of {MAX_XML_BYTES >> 20} MiB. Save the roster alone.")
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and other things that are not read
            return _first_table(data, archive)
    except RosterError:
        raise
    except Exception as error:  # openpyxl raises many unrelated types on bad data.
        raise NotARosterError("It is damaged, or is not an xlsx workbook. Save it again as xlsx or CSV.") from error


def _first_table(data: bytes, archive: ZipFile) -> Table:
    book = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    sheets: list[Any] = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    refusals = []
    for sheet in sheets:
        with archive.open(sheet._worksheet_path) as part:
            xml = part.read(MAX_XML_BYTES)
        try:
            table = table_of(filled(_rows(sheet, xml)))
        except NotARosterError as refusal:
            refusals.append(refusal)
            continue
        if later := [repr(other.title) for other in sheets[len(refusals) + 1 :]]:
            return replace(table, warnings=(f"Only the sheet {sheet.title!r} is read, and not {', '.join(later)}.",))
        return table
    raise refusals[0]


def _rows(sheet: Any, xml: bytes) -> Iterator[tuple[int, list[str]]]:
    # Reading row by row, openpyxl tells neither of these. Both would leave an end date empty.
    uncomputed = re.search(rb'<c r="(\w+)"(?![^<>]*t="str")[^<>]*><f[^<>]*>[^<]*</f>(<v ?/>|<v></v>)?</c>', xml)
    if uncomputed:
        raise RosterError(f"The formula in {uncomputed[1].decode()} has no result. Open the file and save it again.")
    merged: dict[int, list[tuple[int, int]]] = {}
    for found in re.finditer(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"', xml):
        left, top, _, bottom = (int(bound or 0) for bound in range_boundaries(found[1].decode()))
        merged.setdefault(top, []).append((left - 1, bottom))

    sheet.reset_dimensions()  # Some writers state them wrongly.
    carried: dict[int, tuple[str, int]] = {}  # by column: a merged cell's text, and its last row
    seen = 0
    for number, row in enumerate(sheet.iter_rows(), 1):
        seen += len(row)
        if seen > _MAX_CELLS or number > _LAST_ROW:
            raise RosterError(f"It has over the limit of {_MAX_CELLS:,} cells, counting empty ones. Save it as CSV.")
        if not any(cells := [_text(cell) for cell in row]):
            continue
        for column, bottom in merged.get(number, ()):
            if column < min(len(cells), MAX_COLUMNS):
                carried[column] = cells[column], bottom
        for column, (text, bottom) in carried.items():
            if number <= bottom:
                cells += [""] * (column + 1 - len(cells))
                cells[column] = text
        yield number, cells


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime):
        return value.date().isoformat() if value.time() == time() else value.isoformat(timespec="seconds")
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    if abs(value) >= _EXACT_BELOW:
        return f"{value:.14E}"
    if value != int(value):
        return f"{value:.15g}"
    # A format such as 00000 shows the zeros that an id starts with.
    return str(int(value)).zfill(len(cell.number_format) if set(cell.number_format) == {"0"} else 0)
