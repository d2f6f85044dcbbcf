"""An office's ordinary mistakes, through the service, with LFW's people and each set of networks."""

import io
import runpy

import numpy as np
import pytest
from PIL import Image

from dlrr_face.errors import ImageError
from tests.faces import FACE_SETS, NETWORKS, needs_face_sets
from tests.pictures import with_both_sets
from tests.service.databases import on_sqlite
from tests.service.steps import BY

pytestmark = [needs_face_sets, with_both_sets, on_sqlite]


def photos_of(name):
    return [path.read_bytes() for path in sorted((FACE_SETS / "lfw" / name).iterdir())]


def people(count):
    folders = sorted((FACE_SETS / "lfw").iterdir())
    many = (folder.name for folder in folders if len(list(folder.iterdir())) >= 10)
    return {name: photos_of(name) for name, _ in zip(many, range(count), strict=False)}


@pytest.fixture
def office(open_service, networks):
    return open_service(networks=networks, networks_dir=NETWORKS)


def enroll(office, name, *images):
    return office.gallery.enroll(name, images, face="center", by=BY).photos


def named(office, image):
    return office.door.identify(image, face="center", by=BY).verdicts[0].subject


def findings(office, kind):
    return office.gallery.review(kind=kind, by=BY).items


def test_one_person_under_three_names_locks_nobody_out_and_is_reported(office):
    (double, doubled), *others = everyone = list(people(3).items())
    for name, photos in everyone:
        enroll(office, name, *photos[:3])

    def let_in():
        office.trainer.train(by=BY)
        return sum(named(office, photo) == name for name, photos in others for photo in photos[3:6])

    before = let_in()
    for badge in (1, 2):
        added = enroll(office, f"badge {badge}", *doubled[2 + 2 * badge : 4 + 2 * badge])
        assert any(photo.looks_like for photo in added)
    assert let_in() >= before >= 5
    (finding,) = findings(office, "same_person")
    assert set(finding.subjects) == {double, "badge 1", "badge 2"}
    for remedy in finding.remedies[:2]:
        office.gallery.merge(remedy.subject, remedy.into, by=BY)
    assert (findings(office, "same_person"), named(office, doubled[8])) == ((), double)


def test_twins_leave_the_review_once_each_is_confirmed(office):
    (photos,) = people(1).values()
    for name, theirs in (("castor", photos[:2]), ("pollux", photos[2:4])):
        enroll(office, name, *theirs)
    office.trainer.train(by=BY)
    (finding,) = findings(office, "same_person")
    for remedy, left in zip(finding.remedies[1:], (1, 0), strict=True):
        office.gallery.confirm_photo(remedy.image, by=BY)
        assert (remedy.action, len(findings(office, "same_person"))) == ("confirm", left)
    enroll(office, "new badge", *photos[4:6])
    office.trainer.train(by=BY)
    assert [len(finding.subjects) for finding in findings(office, "same_person")] == [3]


def test_a_strangers_photo_is_held_and_opens_no_door(office):
    everyone = list(people(8).items())
    staff, strangers = everyone[:4], [photos for _, photos in everyone[4:]]
    misfiled = []
    for (name, photos), stranger in zip(staff, strangers, strict=True):
        enroll(office, name, photos[0])
        misfiled += enroll(office, name, stranger[0])
    office.trainer.train(by=BY)
    assert all("unlike the person's others" in " ".join(photo.warnings) for photo in misfiled)
    assert [finding.images for finding in findings(office, "unlike_photo")] == [(photo.id,) for photo in misfiled]
    assert {named(office, photo) for photos in strangers for photo in photos[:2]} == {None}
    office.gallery.confirm_photo(misfiled[0].id, by=BY)
    office.trainer.train(by=BY)
    assert named(office, strangers[0][0]) == staff[0][0]


def spoilt(effect, photos):
    spoil, rng = runpy.run_path(FACE_SETS.with_name("bin") / "camera.py")[effect], np.random.default_rng(0)
    return [spoil(Image.open(io.BytesIO(photo)), rng) for photo in photos]


def test_a_useless_photo_is_refused_and_a_poor_one_reported(office):
    photos = photos_of("Alejandro_Toledo")
    with pytest.raises(ImageError):
        enroll(office, "Toledo", *spoilt("unfocused", photos[5:6]))
    enrolled = enroll(office, "Toledo", *spoilt("blocky", photos[:4]))
    assert all("This photo is poor" in photo.warnings[-1] for photo in enrolled)
    assert {finding.images[0] for finding in findings(office, None)} == {photo.id for photo in enrolled}

    office.trainer.train(by=BY)
    strangers = [photos[0] for name, photos in people(9).items() if name != "Alejandro_Toledo"]
    assert {named(office, picture) for picture in spoilt("blocky", strangers)} == {None}


def test_a_mask_that_could_be_a_muzzle_is_warned_of(office):
    """The face sets hold no animal, so a real mask of which the detector is unsure stands in."""
    unsure, sure = (FACE_SETS / "mfr2" / "GaryHerbert" / f"GaryHerbert_000{number}.png" for number in (6, 1))
    enrolled = enroll(office, "Herbert", unsure.read_bytes(), sure.read_bytes())
    assert [photo.covering for photo in enrolled] == ["lower", "lower"]
    assert ["may not show a person's face" in " ".join(photo.warnings) for photo in enrolled] == [True, False]
