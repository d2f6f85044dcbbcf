"""A roster that is run again adds no second copy of a photo."""

import numpy as np
import pytest
from PIL import Image

from dlrr_face.vision.pixels.crop import Crop, png_bytes
from dlrr_face.vision.reader import FaceReader
from dlrr_face_service.people.roster_entry import RosterOptions, enroll_entry
from dlrr_face_service.store import photos, subjects
from tests.service.cast import VISITOR
from tests.service.databases import on_sqlite
from tests.service.steps import BY


def rounded_differently(crop):
    pixels = np.array(Crop.from_png(crop).image)
    pixels[100:104, 100:104] ^= 1
    return png_bytes(Image.fromarray(pixels))


def statuses_after_storing(service, database, changed, corrections=2):
    """Of Dee's first two photos in a roster, once the first is stored with a changed crop."""
    first, second = (path.read_bytes() for path in VISITOR[:2])
    crop, reader = FaceReader(corrections=corrections).read_for_enrolment(first).crop, FaceReader()
    views = reader.describe(crop)
    photo = photos.NewPhoto(changed(crop), views.to_bytes(), views.covering, reader.fingerprint)
    with database.change() as connection:
        photos.add(connection, subjects.add(connection, "dee", photo.created_at).id, photo)
    result = enroll_entry(service.gallery, "dee", [first, second], {}, RosterOptions(), None, BY)
    return [each.status for each in result.photos]


@on_sqlite
@pytest.mark.parametrize("corrections", [1, 2])
def test_a_photo_that_another_processor_cropped_is_known(service, database, corrections):
    assert statuses_after_storing(service, database, rounded_differently, corrections) == ["duplicate", "added"]


@on_sqlite
def test_a_photo_whose_crop_is_damaged_comes_again(service, database):
    assert statuses_after_storing(service, database, lambda crop: crop[:200]) == ["added", "added"]
