"""What the use cases' tests do again and again."""

from functools import cache

from dlrr_face.vision.reader import FaceReader
from dlrr_face_service.records import Caller, Role
from dlrr_face_service.store import photos
from dlrr_face_service.store.schema import now
from dlrr_face_service.transfer import PortablePhoto
from tests.service.cast import HOUSEHOLD
from tests.service.traces import pieces_of

BY = Caller("front desk", Role.ADMIN, "0123456789ab")
ADA, BOB, CYD = (HOUSEHOLD[name][0] for name in ("ada", "bob", "cyd"))


@cache
def household_crops():
    reader = FaceReader()
    return [
        PortablePhoto(photos.new_id(), name, now(), reader.read_for_enrolment(path.read_bytes()).crop)
        for name, paths in HOUSEHOLD.items()
        for path in paths[:2]
    ]


def enroll(service, name, *paths):
    return service.gallery.enroll(name, [path.read_bytes() for path in paths], by=BY)


def verdict_on(service, path, **options):
    return service.door.identify(path.read_bytes(), by=BY, **options).verdicts[0]


def who(service, path):
    return verdict_on(service, path).subject


def traces_of(service, name):
    """Pieces of a subject's crops and vectors."""
    crops = [service.gallery.crop(photo.id) for photo in service.gallery.photos(subject=name).items]
    return pieces_of(*crops) | pieces_of(*(service.reader.describe(crop).to_bytes() for crop in crops), step=200)
