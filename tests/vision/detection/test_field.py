"""Faults of real cameras, and heads that are turned, on people whom nothing was fitted on."""

import csv
from functools import cache

import numpy as np
import pytest
from PIL import Image, ImageOps

from dlrr_face import Recognizer
from dlrr_face.errors import InvalidValueError
from tests.faces import FACE_SETS, NETWORKS, needs_face_sets, needs_networks

pytestmark = [needs_face_sets, needs_networks]
FIELD = {
    "upside-down": "Arnold_Schwarzenegger",
    "sideways-frame": "Mahmoud_Abbas",
    "stretched": "Alvaro_Uribe",
    "crowd": "Alvaro_Uribe",
    "dim": "Al_Sharpton",
}


def photos_of(name):
    return sorted((FACE_SETS / "lfw" / name).glob("*.jpg"))


def rows_of(protocol, role):
    rows = csv.DictReader((FACE_SETS / f"{protocol}.csv").read_text().splitlines())
    return [(row["subject"], FACE_SETS / row["path"]) for row in rows if row["role"] == role]


@cache
def celebrities():
    return Recognizer(networks=NETWORKS).train({name: photos_of(name)[:3] for name in FIELD.values()}, face="center")


@cache
def studio():
    return Recognizer(networks=NETWORKS).train(rows_of("turned", "enroll")[:6])


def probes_of(protocol):
    enrolled = dict(rows_of("turned", "enroll")[:6])
    return [(name, path) for name, path in rows_of(protocol, "probe") if name in enrolled]


@pytest.mark.parametrize(("picture", "name"), FIELD.items())
def test_a_picture_from_the_field_matches(picture, name):
    assert celebrities().identify(FACE_SETS.with_name("field") / f"{picture}.jpg").subject == name


def test_a_sixteenth_of_the_light_is_enough():
    for name in set(FIELD.values()):
        dim = Image.open(photos_of(name)[3]).point(lambda level: level // 16)
        assert celebrities().identify(dim, face="center").subject == name


def test_a_three_quarter_view_matches_and_reports_its_yaw():
    verdicts = [(name, path, studio().identify(path)) for name, path in probes_of("turned")]
    assert all(10 < verdict.yaw < 60 for _, _, verdict in verdicts)
    # The one person whom docs/accuracy.md counts as missed.
    missed = {(name, path.stem): verdict.subject for name, path, verdict in verdicts if verdict.subject != name}
    assert missed == {("061", "neutral_right_3quarter"): None, ("061", "smiling_right_3quarter"): None}
    assert all(studio().identify(path).yaw < 15 for _, path in rows_of("turned", "enroll")[:6])


def test_a_profile_is_turned_and_not_covered_unless_the_limit_is_lifted():
    probes = probes_of("profile")
    verdicts = [studio().identify(path) for _, path in probes]
    assert all(verdict.flaw and not verdict.match for verdict in verdicts)
    assert sum((each.flaw.reason, each.covering) == ("turned", "none") for each in verdicts) >= 0.9 * len(probes)
    firsts = [studio().identify(path, max_yaw=90, top_k=1).candidates for _, path in probes]
    named = [[each.subject for each in first] == [name] for first, (name, _) in zip(firsts, probes, strict=True)]
    assert sum(named) >= 0.9 * len(probes)


def test_a_profile_near_the_limit_is_refused_from_either_side():
    picture = Image.open(FACE_SETS / "london/129/smiling_right_profile.jpg")
    assert [studio().identify(each).flaw.reason for each in (picture, ImageOps.mirror(picture))] == ["turned"] * 2


def test_most_profiles_match_once_the_limit_is_lifted_and_no_stranger_does():
    assert np.mean([studio().identify(path, max_yaw=90).subject == name for name, path in probes_of("profile")]) >= 0.6
    assert not any(studio().identify(path, max_yaw=90).match for _, path in rows_of("profile", "stranger"))


def test_a_stricter_limit_refuses_a_three_quarter_view():
    _, path = probes_of("turned")[0]
    assert studio().identify(path, max_yaw=10).flaw.reason == "turned"
    with pytest.raises(InvalidValueError, match="max_yaw"):
        studio().identify(path, max_yaw=float("nan"))
