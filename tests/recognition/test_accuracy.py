"""A fixed part of the face sets, with bounds some points below the figures of docs/accuracy.md."""

import csv
import hashlib
import json
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import dlrr_face
from dlrr_face import ImageError
from dlrr_face.recognition.training import Sample, train
from dlrr_face.vision.networks.adapters import LATEST
from dlrr_face.vision.reader import FaceReader
from tests.faces import FACE_SETS, NETWORKS, needs_face_sets, needs_networks

pytestmark = [needs_face_sets, needs_networks]


@cache
def reader(networks):
    return FaceReader(networks=NETWORKS if networks == "modern" else None)


def rows(protocol, role):
    return [row for row in csv.DictReader((FACE_SETS / f"{protocol}.csv").open()) if row["role"] == role]


def sample(networks, path, subject):
    with suppress(ImageError):
        return Sample(path, subject, reader(networks).read_for_enrolment(read(path), face="center").views)
    return None


def read(path):
    return (FACE_SETS / path).read_bytes()


@cache
def probe(networks, path):
    return reader(networks).read(read(path), face="center")[0]


@pytest.mark.parametrize(
    ("networks", "protocol", "least_let_in"),
    [("modern", "men", 0.9), ("modern", "masks", 0.75), ("modern", "turned", 0.95), ("classic", "men", 0.85)],
)
def test_people_are_let_in_and_strangers_kept_out(networks, protocol, least_let_in):
    samples = [sample(networks, row["path"], row["subject"]) for row in rows(protocol, "enroll")]
    model = train(filter(None, samples), fingerprint=reader(networks).fingerprint)

    def verdicts(role, count):
        return [(row, model.judge([probe(networks, row["path"])])[0]) for row in rows(protocol, role)[:count]]

    named = [(verdict.subject, row["subject"]) for row, verdict in verdicts("probe", 90)]
    assert all(subject in (None, truth) for subject, truth in named)
    assert np.mean([subject == truth for subject, truth in named]) >= least_let_in
    scores = np.array([verdict.score for _, verdict in verdicts("stranger", 100)])
    assert np.sum(scores >= 3) == 0
    assert np.sum(scores >= 1) <= 18  # a tenth were asked for


def test_older_women_are_no_more_let_in_than_was_asked_for():
    """The background has these people's mean, so this only guards against a broken fit."""
    people = csv.DictReader((FACE_SETS / "fairface/people.csv").open())
    paths = [f"fairface/{row['file']}" for row in people if row["gender"] == "female" and row["age"] >= "60"]
    samples, scores = list(filter(None, (sample("modern", path, path) for path in paths))), []
    for start in range(0, len(samples) - 2, 3):
        model = train(samples[start : start + 3], fingerprint=reader("modern").fingerprint)
        strangers = [probe("modern", each.photo) for each in samples if each.photo not in model.owners]
        scores += [model.judge([face])[0].score for face in strangers]
    assert len(scores) > 150
    assert np.mean(np.array(scores) >= 2) <= 0.01


def test_shadow_above_a_scarf_is_seldom_taken_for_sunglasses():
    paths = [row["path"] for row in rows("disguise", "probe") if "scarf" in row["path"]][::3]
    coverings = np.array([reader("classic").read(read(path), detect=False)[0].views.covering for path in paths])
    assert np.mean(coverings == "lower") > 0.85
    assert np.mean(coverings == "both") < 0.08


def test_the_fitted_files_are_those_on_record():
    record = json.loads((Path(__file__).parents[2] / "fitting/record.json").read_text())
    files = Path(dlrr_face.__file__).parent.glob(f"**/fitted/{LATEST}/*.npz")
    digests = {file.name: hashlib.sha256(file.read_bytes()).hexdigest() for file in files}
    assert digests == {name: entry["sha256"] for name, entry in record.items()}


def test_three_people_from_one_camera_keep_out_its_strangers_at_the_rate_asked_for():
    """Such poor photos give the texture much weight, and three people cannot show how far it varies."""
    people, scores = [f"s{number}" for number in range(1, 41)], []
    samples = [sample("modern", f"orl/{name}/1.pgm", name) for name in people]
    for start in range(len(people) - 2):
        model = train(samples[start : start + 3], fingerprint=reader("modern").fingerprint)
        strangers = [probe("modern", f"orl/{name}/4.pgm") for name in people if name not in model.gallery.people]
        scores += [model.judge([face])[0].score for face in strangers]
    assert np.mean(np.array(scores) >= 2) <= 0.015
