from dataclasses import replace
from datetime import UTC, datetime

import pytest

from dlrr_face.errors import ImageError, InvalidValueError
from dlrr_face_service.archive.transfer import Imported
from dlrr_face_service.errors import ConflictError
from tests.service.steps import BY, household_crops

LONG_AGO = datetime(2001, 2, 3, 4, 5, 6, 7, UTC)


def test_ids_times_and_empty_subjects_survive_and_a_repeat_adds_nothing(service):
    transfer, crops = service.transfer, household_crops()
    assert transfer.add([("Ada", LONG_AGO), ("eve", LONG_AGO)], iter(crops), by=BY) == Imported(4, 6, 0)
    assert [(each.name, each.created_at) for each in transfer.subjects()][::3] == [("Ada", LONG_AGO), ("eve", LONG_AGO)]
    assert [replace(photo, subject=photo.subject.lower()) for photo in transfer.photos()] == crops
    assert transfer.add([], [crops[0], replace(crops[1], id="another-id")], by=BY) == Imported(0, 0, 2)


def test_one_bad_photo_imports_nothing(service):
    first, second, third = household_crops()[::2]
    service.transfer.add([], [first], by=BY)
    for bad, error in [
        (replace(third, crop=b"junk"), ImageError),
        (replace(third, id="../up"), InvalidValueError),
        (replace(third, subject="\n"), InvalidValueError),
        (replace(third, created_at=datetime.max), InvalidValueError),
        (replace(third, id=first.id), ConflictError),
    ]:
        with pytest.raises(error):
            service.transfer.add([("eve", LONG_AGO)], [second, bad], by=BY)
    assert (service.gallery.names(), list(service.transfer.photos())) == (["ada"], [first])
