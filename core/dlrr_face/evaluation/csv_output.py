"""CSV files that a spreadsheet opens as written: no text becomes a formula, and no accent is garbled."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path

_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a table. Numbers stay numbers, and None is an empty cell."""
    # Excel reads UTF-8 only after a byte-order mark. Quotes keep a cell whole where ";" is the separator.
    with path.open("w", encoding="utf-8-sig", errors="backslashreplace", newline="") as file:
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
        writer.writerow(map(_inert, header))
        writer.writerows(map(_inert, row) for row in rows)


def _inert(cell: object) -> object:
    if isinstance(cell, str | Path) and str(cell).lstrip().startswith(_FORMULA_STARTS):
        return f"'{cell}"
    return cell
