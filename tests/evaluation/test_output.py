import csv
import sys

import pytest

from dlrr_face.evaluation.csv_output import as_text, csv_pieces, write_csv
from dlrr_face.evaluation.plotting import MissingExtraError, new_figure


def test_text_is_never_a_formula_and_numbers_stay_numbers(tmp_path):
    write_csv(tmp_path / "t.csv", ["=head"], [["=1+1", " @x", "\t-2", "Zoë;=1", -2.5, None]])
    rows = list(csv.reader((tmp_path / "t.csv").read_text("utf-8-sig").splitlines()))
    assert rows == [["'=head"], ["'=1+1", "' @x", "'\t-2", "Zoë;=1", "-2.5", ""]]


def test_a_missing_matplotlib_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    with pytest.raises(MissingExtraError, match="pip install matplotlib"):
        new_figure()


def test_a_name_that_a_spreadsheet_would_change_is_marked_as_text():
    changed = ["0042", "1e5", "3-4", "1/2/03", "12:30 PM", "1.10", "5%", "TRUE", "Mar-1", "123456789012", "'t Hart"]
    kept = ["1042", "0", "Ada", "May", "April", "E1042", "badge-7", "R2-D2", "1" + "mar" * 60 + "!", "", None]
    assert list(map(as_text, changed + kept)) == [f"'{name}" for name in changed] + kept


def test_a_long_table_comes_in_pieces():
    pieces = list(csv_pieces(["n"], ([f"é{number}"] for number in range(20_000))))
    assert len(pieces) > 2
    assert b"".join(pieces).decode("utf-8-sig").split() == ['"n"', *(f'"é{number}"' for number in range(20_000))]
