import csv
import sys

import pytest

from dlrr_face.evaluation.csv_output import write_csv
from dlrr_face.evaluation.plotting import MissingExtraError, new_figure


def test_text_is_never_a_formula_and_numbers_stay_numbers(tmp_path):
    write_csv(tmp_path / "t.csv", ["=head"], [["=1+1", " @x", "\t-2", "Zoë;=1", -2.5, None]])
    rows = list(csv.reader((tmp_path / "t.csv").read_text("utf-8-sig").splitlines()))
    assert rows == [["'=head"], ["'=1+1", "' @x", "'\t-2", "Zoë;=1", "-2.5", ""]]


def test_a_missing_matplotlib_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    with pytest.raises(MissingExtraError, match="pip install matplotlib"):
        new_figure()
