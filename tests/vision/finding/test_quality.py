import numpy as np
import pytest
from PIL import Image, ImageFilter

from dlrr_face.errors import LowQualityError
from fitting.augment import hand, noise
from tests.faces import FACE_SETS, needs_face_sets
from tests.pictures import KNOWN, face_in, frame, model, png, portrait, reader

ADA = KNOWN[1]


def shaken(picture, pixels):
    shifted = [np.roll(np.asarray(picture, float), step - pixels // 2, axis=1) for step in range(pixels)]
    return Image.fromarray(np.mean(shifted, axis=0).astype(np.uint8))


@pytest.mark.parametrize(
    ("spoil", "reason", "detect"),
    [
        (lambda picture: frame((160, 120), (picture.resize((32, 39)), (60, 40))), "small", True),
        (lambda picture: picture.filter(ImageFilter.GaussianBlur(4)), "blurred", True),
        (lambda picture: shaken(picture, 15), "blurred", True),
        (lambda picture: picture.point(lambda level: level // 24), "dark", False),
        (lambda picture: picture.point(lambda level: 240 + level // 16), "bright", False),
    ],
)
def test_a_spoilt_photo_gets_its_reason_and_no_match(spoil, reason, detect):
    picture = spoil(portrait(ADA))
    (verdict,) = model().judge([face_in(picture, detect=detect)], false_accept_rate=0.5)
    assert (verdict.flaw and verdict.flaw.reason, verdict.match, verdict.candidates) == (reason, False, ())
    with pytest.raises(LowQualityError) as refusal:
        reader().read_for_enrolment(png(picture), detect=detect)
    assert refusal.value.reason == reason


def test_enrolment_is_stricter_than_the_door():
    distant = frame((160, 120), (portrait(ADA).resize((48, 58)), (60, 30)))
    assert face_in(distant).flaw is None
    with pytest.raises(LowQualityError, match="closer"):
        reader().read_for_enrolment(png(distant))


@needs_face_sets
@pytest.mark.parametrize("name", ["Mikhail_Gorbachev", "Sherry_Fisher"])
def test_a_bystander_in_profile_is_turned_and_the_face_beside_them_is_not(name):
    faces = reader().read((FACE_SETS / "lfw" / name / f"{name}_0001.jpg").read_bytes(), face="center")
    assert [face.flaw and face.flaw.reason for face in faces] == [None, "turned"]


@pytest.mark.parametrize("seed", range(12))
def test_what_is_no_face_never_matches_even_if_declared_one(seed):
    rng = np.random.default_rng(seed)
    blank = Image.new("RGB", (96, 112), (seed * 23,) * 3)
    for picture in (noise((96, 112), rng), hand(noise((120, 120), rng), rng), blank):
        (verdict,) = model().judge([face_in(picture, detect=False)], false_accept_rate=0.5)
        assert (verdict.match, verdict.flaw is not None) == (False, True)
