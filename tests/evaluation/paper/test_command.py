import csv
import json

import pytest
import typer
from PIL import Image
from typer.testing import CliRunner

from dlrr_face.errors import InvalidValueError
from dlrr_face.evaluation.paper.methods import Method
from dlrr_face_service.cli.reproduce import reproduce
from tests.evaluation.paper.trees import LAMBDAS, write_ar, write_yale

app = typer.Typer()
app.command()(reproduce)
EVERY_LAMBDA = [f"--lam={lam}" for lam in LAMBDAS]


def run(*arguments):
    outcome = CliRunner().invoke(app, ["--splits=1", *map(str, arguments)], catch_exceptions=False)
    assert outcome.exit_code == 0, outcome.output
    return outcome.stdout


def test_a_table_is_printed_beside_the_papers_and_written_with_its_pictures(tmp_path):
    write_yale(tmp_path / "yale", shots=36)
    printed = run(tmp_path / "yale", "--table=7", *EVERY_LAMBDA, "--output", tmp_path / "out")

    cells = json.loads((tmp_path / "out/table-7.json").read_text())["cells"]
    assert {cell["method"] for cell in cells} == set(Method) - {Method.LRR_CR}
    assert min(cell["accuracy"] for cell in cells if cell["corrupted"] == 10) > 70
    assert f"{cells[0]['accuracy']:.2f} (95.83)" in next(row for row in printed.splitlines() if "DLRR-CR" in row)
    with (tmp_path / "out/table-7.csv").open(encoding="utf-8-sig") as file:
        assert [(row["method"], float(row["accuracy"])) for row in csv.DictReader(file)] == [
            (cell["method"], round(cell["accuracy"], 3)) for cell in cells
        ]
    for name in ("accuracy", "recovery", "scatter", "residuals"):
        with Image.open(tmp_path / f"out/table-7-{name}.png") as picture:
            assert picture.convert("L").getextrema() == (0, 255)


def test_ar_runs_from_a_tree_of_files(tmp_path):
    write_ar(tmp_path, men=2, women=1)
    results = json.loads(run(tmp_path, "--table=3", "--lam=0.5", "--method=dlrr-cr", "--method=NN", "--json"))
    assert (results["training_images"], results["probe_images"]) == (27, 51)
    assert [cell["method"] for cell in results["cells"]] == ["DLRR-CR"] * 6 + ["NN"] * 6
    assert (results["cells"][0]["accuracy"], results["cells"][0]["paper"]) == (100, 55.82)


@pytest.mark.parametrize("lam", ["0", "-1", "nan", "inf"])
def test_a_useless_lambda_is_refused_before_any_work(tmp_path, lam):
    with pytest.raises(InvalidValueError, match="λ must be"):
        run(tmp_path, "--table=4", f"--lam={lam}")
