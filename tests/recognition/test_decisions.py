import io
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from dlrr_face.errors import InvalidValueError
from dlrr_face.recognition.comparison import compare
from dlrr_face.recognition.training import Sample
from tests.pictures import KNOWN, STRANGERS, covered, face_in, gallery, model, png, probe, reader, trained

ADA, BOB = KNOWN[1:3]


def judged(face, by=None, **options):
    return (by or model()).judge([face], **options)[0]


def test_known_people_are_named_and_strangers_refused():
    known = [(name, judged(probe(name, number))) for name in KNOWN for number in (3, 4)]
    assert all(verdict.candidates[0].subject == name for name, verdict in known)
    assert sum(verdict.subject == name for name, verdict in known) >= 22
    for verdict in (judged(probe(name, number)) for name in STRANGERS for number in range(3)):
        assert (verdict.match, verdict.subject, len(verdict.candidates)) == (False, None, 5)


def test_a_match_is_a_score_that_reaches_the_rate_asked_for():
    score = judged(probe(ADA, 3)).score
    assert judged(probe(ADA, 3), false_accept_rate=10 ** -(score - 0.01)).match
    assert not judged(probe(ADA, 3), false_accept_rate=10 ** -(score + 0.01)).match


@pytest.mark.parametrize("rate", [0, 1, -1, float("nan")])
def test_an_impossible_rate_is_refused(rate):
    with pytest.raises(InvalidValueError, match="false_accept_rate"):
        judged(probe(ADA, 3), false_accept_rate=rate)


def test_each_view_moves_the_score():
    face, other = probe(ADA, 3), probe(STRANGERS[0], 0).views
    for swapped in (replace(face.views, texture=other.texture), replace(face.views, embeddings=other.embeddings)):
        assert model().verify(replace(face, views=swapped), ADA).score < judged(face).score - 0.3


@pytest.mark.parametrize("covering", ["lower", "eyes", "both"])
def test_a_covering_is_named_and_seen_past(covering):
    verdicts = {name: judged(face_in(covered(name, 3, covering, seed))) for seed, name in enumerate(KNOWN[:10])}
    assert sum(verdict.covering == covering for verdict in verdicts.values()) >= 9
    assert all(verdict.subject in (name, None) for name, verdict in verdicts.items())
    if covering != "both":
        assert sum(verdict.candidates[0].subject == name for name, verdict in verdicts.items()) >= 9


@pytest.mark.parametrize("seed", range(3))
def test_wearing_the_same_mask_as_an_enrolled_person_opens_nothing(seed):
    masked = Sample("masked", ADA, reader().read_for_enrolment(png(covered(ADA, 0, "lower", seed))).views)
    strangers = [face_in(covered(name, 0, "lower", seed)) for name in STRANGERS[:6]]
    for by in (trained([masked]), trained([masked, *gallery(KNOWN[2:6])])):
        assert judged(face_in(covered(ADA, 0, "lower", seed + 10)), by).subject == ADA
        assert not any(judged(face, by).match for face in strangers)


def test_a_door_can_refuse_covered_faces():
    masked = face_in(covered(ADA, 0, "lower"))
    assert judged(masked).match
    for verdict in (judged(masked, refuse_covered=True), model().verify(masked, ADA, refuse_covered=True)):
        assert (verdict.match, verdict.flaw.reason) == (False, "covered")
    assert judged(probe(ADA, 3), refuse_covered=True).match


def test_one_person_goes_to_one_face_of_a_frame():
    weaker, stronger, other = model().judge([probe(ADA, 3), probe(ADA, 0), probe(BOB, 3)])
    assert (weaker.subject, stronger.subject, other.subject) == (None, ADA, BOB)
    assert weaker.score < 3


def test_verify_agrees_with_identify():
    assert model().verify(probe(ADA, 3), ADA).score == judged(probe(ADA, 3)).score
    assert [model().verify(probe(ADA, 3), name).match for name in (ADA, BOB, "nobody")] == [True, False, False]


def test_two_faces_compare_without_a_gallery():
    scores = [compare(probe(ADA, 0), probe(name, 1), fingerprint=reader().fingerprint) for name in (ADA, BOB)]
    assert scores[0] > 3 > scores[1]


def test_the_error_picture_lights_up_the_covering():
    def redness(face):
        explanation = model().explain(face)
        pictures = [Image.open(io.BytesIO(data)) for data in vars(explanation).values()]
        assert {picture.size for picture in pictures} == {(224, 256)}
        red, green, _ = np.asarray(pictures[2], float).transpose(2, 0, 1)
        return (red - green)[:90].mean(), (red - green)[150:].mean()

    upper, lower = redness(face_in(covered(ADA, 0, "lower")))
    assert lower > 2 * max(upper, redness(probe(ADA, 0))[1])
