"""The people who may come in: enrol, list, rename and erase them."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import sqlalchemy as sa
from PIL import Image

from dlrr_face.names import clean_name
from dlrr_face.vision.face import FaceChoice
from dlrr_face_service.access.audit import note_change
from dlrr_face_service.errors import (
    ForbiddenError,
    PhotoNotFoundError,
    StorageError,
    SubjectExistsError,
    UnavailableError,
)
from dlrr_face_service.people.enrolment import Enrolled, EnrolledPhoto, read_all
from dlrr_face_service.people.look_alikes import LookAlikes
from dlrr_face_service.settings import Settings
from dlrr_face_service.store import photos, subjects
from dlrr_face_service.store.database import Database, count, read_counters
from dlrr_face_service.store.records import Caller, Page, Photo, Subject
from dlrr_face_service.store.schema import now
from dlrr_face_service.training.artifacts import Artifacts
from dlrr_face_service.training.live_model import LiveModel
from dlrr_face_service.training.networks import Networks

THUMBNAIL_PIXELS = 160


def _count_erasure(connection: sa.Connection) -> None:
    count(connection, "revision", "amendments", "erasures")


class Gallery:
    def __init__(
        self, settings: Settings, database: Database, artifacts: Artifacts, networks: Networks, models: LiveModel
    ) -> None:
        self._settings = settings
        self._database = database
        self._artifacts = artifacts
        self._networks = networks
        self._look_alikes = LookAlikes(database, networks, models, settings.false_accept_rate)

    def enroll(
        self, name: str, images: Sequence[bytes], *, detect: bool = True, face: FaceChoice | None = None, by: Caller
    ) -> Enrolled:
        """Store every picture or none. They are on disk when this returns."""
        name = clean_name(name)
        enrolments = read_all(self._networks.reader, images, detect=detect, face=face)
        alikes = [self._look_alikes.find(each.face, name) for each in enrolments]
        fingerprint = self._networks.fingerprint
        new = [photos.NewPhoto(each.crop, each.views.to_bytes(), each.covering, fingerprint) for each in enrolments]
        with self._database.change() as connection:
            known = subjects.find(connection, name)
            subject = known or subjects.add(connection, name, now())
            stored = []
            for enrolment, photo, alike in zip(enrolments, new, alikes, strict=True):
                alike = photos.other_owner(connection, subject.id, photo) or alike
                same = photos.add(connection, subject.id, photo)
                stored.append(EnrolledPhoto(same or photo.id, enrolment.box, enrolment.covering, bool(same), alike))
            added = sum(not photo.duplicate for photo in stored)
            if added:
                count(connection, "revision")
            note_change(connection, by, "enroll", subject=subject.name, detail=f"new photos: {added}")
            return Enrolled(subject.name, known is None, subjects.describe(connection, name).photos, tuple(stored))

    def add_subject(self, name: str, *, by: Caller) -> Subject:
        """A name with no photos yet."""
        name = clean_name(name)
        with self._database.change() as connection:
            if known := subjects.find(connection, name):
                raise SubjectExistsError(
                    f"{known.name!r} is already enrolled. Add photos to them, or use another name."
                )
            subjects.add(connection, name, now())
            note_change(connection, by, "enroll", subject=name, detail="new photos: 0")
            return subjects.describe(connection, name)

    def subjects(self, *, search: str = "", offset: int = 0, limit: int | None = 50) -> Page[Subject]:
        """In the order of their names; `search` is any part of a name."""
        with self._database.read() as connection:
            return subjects.page(connection, search, offset, limit)

    def subject(self, name: str) -> Subject:
        with self._database.read() as connection:
            return subjects.describe(connection, name)

    def names(self) -> list[str]:
        with self._database.read() as connection:
            return subjects.names(connection)

    def photos(self, *, subject: str | None = None, offset: int = 0, limit: int | None = 50) -> Page[Photo]:
        """Oldest first."""
        with self._database.read() as connection:
            subject_id = None if subject is None else subjects.require(connection, subject).id
            return photos.page(connection, subject_id, offset, limit)

    def photo(self, photo_id: str) -> Photo:
        with self._database.read() as connection:
            return photos.require(connection, photo_id)

    def crop(self, photo_id: str) -> bytes:
        """The stored face, as a PNG."""
        with self._database.read() as connection:
            crop = photos.crop(connection, photos.require(connection, photo_id).id)
        if crop is None:
            raise PhotoNotFoundError(f"Image {photo_id} came from an artifact, which holds no pictures.")
        return crop

    def thumbnail(self, photo_id: str) -> bytes:
        """The stored face, as a small JPEG."""
        picture = Image.open(io.BytesIO(self.crop(photo_id)), formats=["PNG"]).convert("RGB")
        picture.thumbnail((THUMBNAIL_PIXELS, THUMBNAIL_PIXELS))
        picture.save(jpeg := io.BytesIO(), "JPEG", quality=85)
        return jpeg.getvalue()

    def rename(self, name: str, new_name: str, *, merge: bool = False, by: Caller) -> Subject:
        """With `merge`, a name that is taken receives the photos and keeps its spelling."""
        new_name = clean_name(new_name)
        with self._erasing() as connection:
            subject, taken = subjects.require(connection, name), subjects.find(connection, new_name)
            if taken is None or taken.id == subject.id:
                subjects.rename(connection, subject.id, new_name)
                note_change(connection, by, "rename", subject=new_name, detail=f"was {subject.name}")
            elif merge:
                if photos.move(connection, subject.id, taken.id):
                    _count_erasure(connection)
                subjects.delete(connection, subject.id)
                note_change(connection, by, "merge", subject=taken.name, detail=f"took in {subject.name}")
            else:
                raise SubjectExistsError(f"{taken.name!r} is already enrolled. Choose another name.")
            if new_name != subject.name:
                count(connection, "revision", "amendments")
            return subjects.describe(connection, new_name)

    def erase_subject(self, name: str, *, by: Caller) -> Subject:
        with self._erasing() as connection:
            erased = subjects.describe(connection, name)
            subject_id = subjects.require(connection, name).id
            self._erase_photos(connection, subject_id)
            subjects.delete(connection, subject_id)
            note_change(connection, by, "erase_subject", subject=erased.name, detail=f"photos: {erased.photos}")
            return erased

    def erase_photo(self, photo_id: str, *, by: Caller) -> Photo:
        with self._erasing() as connection:
            erased = photos.require(connection, photo_id)
            photos.delete(connection, photo_id)
            _count_erasure(connection)
            note_change(connection, by, "erase_image", subject=erased.subject, detail=photo_id)
            return erased

    def erase_photos(self, name: str | None, *, by: Caller) -> int:
        """Erase one subject's photos, or with None everyone's, and keep the names. Returns how many photos."""
        if name is None:
            self._check_erase_all()
        with self._erasing() as connection:
            subject_id, shown = (None, None) if name is None else subjects.require(connection, name)
            erased = self._erase_photos(connection, subject_id)
            note_change(connection, by, "erase_images", subject=shown, detail=f"photos: {erased}")
            return erased

    def erase_everyone(self, *, by: Caller) -> int:
        """Returns how many subjects."""
        self._check_erase_all()
        with self._erasing() as connection:
            self._erase_photos(connection, None)
            erased = subjects.delete(connection, None)
            note_change(connection, by, "erase_everyone", detail=f"subjects: {erased}")
            return erased

    def _check_erase_all(self) -> None:
        if not self._settings.allow_erase_all:
            raise ForbiddenError("Erasing everyone is turned off. Name one subject, or set DLRR_ALLOW_ERASE_ALL=true.")

    @staticmethod
    def _erase_photos(connection: sa.Connection, subject_id: int | None) -> int:
        erased = photos.delete_all(connection, subject_id)
        if erased:
            _count_erasure(connection)
        return erased

    @contextmanager
    def _erasing(self) -> Iterator[sa.Connection]:
        """A change, after which the bytes of whatever it erased leave the files."""
        with self._database.change() as connection:
            before = read_counters(connection).erasures
            yield connection
            erased = read_counters(connection).erasures > before
        if erased:
            try:
                self._artifacts.scrub()
            except UnavailableError as error:
                raise StorageError(
                    f"The erasure counts, but its bytes are still on disk; the service keeps trying. {error}"
                ) from error
