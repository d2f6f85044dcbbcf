"""The optional `group` column, from the CSV to the report."""

import csv
import json
from pathlib import Path

import pytest
from scipy.stats import binomtest

from dlrr_face.evaluation.outcome import Outcome
from dlrr_face.evaluation.protocol import Protocol, Row, read_protocol
from dlrr_face.evaluation.report import Report
from dlrr_face.evaluation.trial import Results
from dlrr_face.recognition.verdict import Candidate
from dlrr_face.vision.liveness.meter import GREY


@pytest.fixture
def read(tmp_path):
    def read(*lines, header="subject,role,Group"):
        for number in range(len(lines)):
            (tmp_path / str(number)).touch()
        body = "".join(f"{number},{line}\n" for number, line in enumerate(lines))
        (tmp_path / "p.csv").write_text(f"path,{header}\n{body}", "utf-8")
        protocol = read_protocol(tmp_path / "p.csv")
        return [row.group for row in protocol.rows], protocol.notes

    return read


def test_a_group_is_one_however_it_is_spelt(read):
    lines = ["ada,enroll,Équipe A", "ada,probe, E\u0301QUIPE\u00a0 a", ',stranger,"équipe\nA"']
    assert read(*lines) == (["Équipe A"] * 3, ())


def test_without_the_column_no_other_is_taken_for_it(read):
    assert read("ada,enroll,x", "ada,probe,y", header="subject,role,note") == (["", ""], ())


def test_an_empty_cell_takes_the_group_that_the_persons_enrolled_photos_agree_on(read):
    ada = ["ada,probe", "ada,enroll,women", "ada,enroll,", "ada,probe,night"]
    bob = ["bob,enroll,", "bob,probe,night", "bob,probe,"]
    cyd = ["cyd,enroll,day", "cyd,enroll,night", "cyd,probe,"]
    groups, (note,) = read(*ada, *bob, *cyd, ",stranger,")
    assert groups == ["women", "women", "women", "night", "", "night", "", "day", "night", "", ""]
    assert "no group count only in the overall figures: 3," in note


def seen(subject, role, group, first, score):
    return Outcome(Row(Path("photo"), subject, role, group), (Candidate(first, score),), first if score >= 3 else None)


def report_on(probes, strangers, refused=()):
    results = Results([], list(refused), probes, strangers, [], 1.0, [0.1])
    return Report(Protocol("trial", ()), results, {}, [])


def test_each_group_has_its_own_figures_and_intervals(tmp_path):
    probes = [seen(f"a{n}", "probe", "A", f"a{n}", 9) for n in range(20)]
    probes += [seen(f"b{n % 2}", "probe", "=B", f"b{n % 2}", 9 if n < 5 else 1) for n in range(20)]
    strangers = [seen(f"s{n}", "stranger", "A" if n < 50 else "", "a0", 0.5 if n < 50 else 4) for n in range(100)]
    report = report_on(probes, strangers, [Outcome(Row(Path("wall"), "b0", "enroll", "=B"), problem="No face.")])

    found = json.loads(report.as_json())
    figures = ("rank1", "known_accepted", "strangers_accepted", "enrolments_refused")
    assert [found[name] for name in figures] == [100, 62.5, 50, 1]
    assert {group: [each[name] for name in figures] for group, each in found["groups"].items()} == {
        "A": [100, 100, 0, 0],
        "=B": [100, 25, None, 1],
    }
    wilson = 100 * binomtest(0, 50).proportion_ci(method="wilson").high
    assert found["groups"]["A"]["intervals"]["strangers_accepted"] == pytest.approx([0, wilson], abs=0.01)
    assert found["groups"]["=B"]["counts"] == {"probes": 20, "probe_people": 2, "strangers": 0, "stranger_people": 0}
    assert found["notes"][-1].endswith("unsure: =B.")

    text = " ".join(" ".join(report.as_lines()).split())
    assert "Group A: 20 probes of 20 people; 50 photos of 50 strangers rank1 100.00 83.89 - 100.00" in text
    report.write_table(tmp_path / "table.csv")
    table = csv.DictReader((tmp_path / "table.csv").read_text("utf-8-sig").splitlines())
    assert {row["group"] for row in table} == {"A", "'=B", ""}


def test_without_groups_the_table_has_no_column_for_them(tmp_path):
    report = report_on([seen("ada", "probe", "", "ada", 9)], [])
    report.write_table(tmp_path / "table.csv")
    assert json.loads(report.as_json())["groups"] == {}
    assert (tmp_path / "table.csv").read_text("utf-8-sig").splitlines()[0].endswith('"problem"')


def test_liveness_is_reported_for_each_group(tmp_path):
    def shown(role, group, *figures):
        return [Outcome(Row(Path(f"{group}{n}"), "", role, group), liveness=each) for n, each in enumerate(figures)]

    real = shown("stranger", "day", 0.9, 0.5, 0.8, 0.2) + shown("stranger", "night", 0.1, GREY, None)
    attacks = shown("attack", "print", 0.7, 0.1, None) + shown("attack", "screen", 0.0, GREY)
    report = Report(Protocol("trial", ()), Results([], [], [], real, [], 1.0, [0.1], attacks, True), {}, [])
    found = json.loads(report.as_json())
    assert (found["apcer"], found["bpcer"], found["counts"]["attacks"]) == (25, 50, 5)
    assert {name: (each["apcer"], each["bpcer"]) for name, each in found["groups"].items()} == {
        "day": (None, 25),
        "night": (None, 100),
        "print": (50, None),
        "screen": (0, None),
    }
    assert found["notes"][-1].endswith("count as not live: 2 grey.")
    assert "strangers; 3 attacks" in "".join(report.as_lines())
    report.write_table(tmp_path / "table.csv")
    table = csv.DictReader((tmp_path / "table.csv").read_text("utf-8-sig").splitlines())
    assert [row["liveness"] for row in table if row["group"] == "night"] == ["0.1", "grey", ""]
    assert "bpcer" not in report_on([seen("ada", "probe", "", "ada", 9)], []).as_json()
