"""Turn a request's pictures into checked, stored photos."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import sqlalchemy as sa

from dlrr_face.errors import ImageError, InvalidValueError
from dlrr_face.recognition.model import Model
from dlrr_face.recognition.photo_checks import weakness_of
from dlrr_face.vision.covering import Covering
from dlrr_face.vision.face import Box, EnrolmentFace, FaceChoice
from dlrr_face.vision.reader import FaceReader
from dlrr_face_service.photo_checks.agreement import ViewCache, check_new, check_stored
from dlrr_face_service.photo_checks.look_alikes import LookAlikes, first_visible
from dlrr_face_service.photo_checks.suspended import evades_suspension
from dlrr_face_service.store import photos, subjects
from dlrr_face_service.store.database import Database, count
from dlrr_face_service.store.records import Caller, Photo, PhotoState, SubjectRecord

_WEAKNESSES = {
    "small": "the face is small",
    "dark": "the face is dark",
    "bright": "the face is washed out by light",
    "blurred": "the face is blurred",
    "turned": "the head is turned",
    "not_a_face": "it may not show a person's face",
}


def poor_photo(weakness: str) -> str:
    return f"This photo is poor: {_WEAKNESSES.get(weakness, 'little of the face can be made out')}."


@dataclass(frozen=True)
class EnrolledPhoto:
    id: str
    box: Box
    covering: Covering
    duplicate: bool
    """The subject had this photo already; `id` is the one it had."""
    alike: SubjectRecord | None
    state: PhotoState
    agreement: str | None
    weakness: str | None

    @classmethod
    def of(cls, photo: Photo, read: EnrolmentFace, duplicate: bool, alike: SubjectRecord | None) -> Self:
        return cls(photo.id, read.box, read.covering, duplicate, alike, photo.state, photo.agreement, photo.weakness)

    @property
    def looks_like(self) -> str | None:
        return self.alike.name if self.alike else None

    @property
    def is_plainly_theirs(self) -> bool:
        return self.state == PhotoState.CONFIRMED or (self.state == PhotoState.ACCEPTED and self.agreement == "alike")

    @property
    def warnings(self) -> tuple[str, ...]:
        found = []
        if self.alike:
            standing = "suspended" if self.alike.suspended else "already enrolled"
            found.append(f"This photo looks like {self.alike.called}, who is {standing}. Check who it shows.")
        if self.state == PhotoState.HELD:
            cause = "is unlike the person's others" if self.agreement == "unlike" else "may show someone else"
            found.append(f"This photo {cause}. It is held, and does not count until an operator confirms it.")
        elif self.state == PhotoState.ACCEPTED and self.agreement != "alike":
            found.append("This photo is somewhat unlike the person's others. Confirm it if it shows them.")
        if self.weakness and self.state != PhotoState.CONFIRMED:
            found.append(f"{poor_photo(self.weakness)} Add a better one.")
        return tuple(found)


class PhotoChecks:
    """What an enrolment needs: `prepare` before its change, and `store` within it."""

    def __init__(self, database: Database, false_accept_rate: float) -> None:
        self._database = database
        self.look_alikes = LookAlikes(database, false_accept_rate)

    def prepare(
        self, name: str, enrolments: Sequence[EnrolmentFace], reader: FaceReader, model: Model | None
    ) -> "PhotoBatch":
        """Do the slow work for new photos of this person, while no other change has to wait for it."""
        alikes = [self.look_alikes.find(each.views, name, model, reader.fingerprint) for each in enrolments]
        views = ViewCache(reader)
        with self._database.read() as connection:
            if known := subjects.find(connection, name):
                views.fill(connection, photos.of_subject(connection, known.id))
        return PhotoBatch(enrolments, alikes, views)


@dataclass(frozen=True)
class PhotoBatch:
    enrolments: Sequence[EnrolmentFace]
    alikes: Sequence[str | None]
    """For each, someone else whom it would be taken for."""
    views: ViewCache

    def store(self, connection: sa.Connection, subject_id: int, by: Caller) -> tuple[EnrolledPhoto, ...]:
        """Give the photos to this person, and hold any that show someone else.

        They are compared within the change, so that two enrolments at once cannot each be someone's first.
        """
        new = [_new_photo(each, self.views.fingerprint) for each in self.enrolments]
        self.views.update((photo.id, each.views) for photo, each in zip(new, self.enrolments, strict=True))
        check_stored(connection, subject_id, self.views)
        ids = [photos.add(connection, subject_id, photo) or photo.id for photo in new]
        theirs = {
            each.id: each for each in check_new(connection, photos.of_subject(connection, subject_id), self.views)
        }
        counting = {
            photo.id: alike
            for photo, alike in zip(new, self.alikes, strict=True)
            if photo.id in theirs and theirs[photo.id].state != PhotoState.HELD
        }
        if evades_suspension(connection, subject_id, counting.values()):
            for photo_id in counting:
                photos.set_state(connection, photo_id, PhotoState.HELD)
                theirs[photo_id] = replace(theirs[photo_id], state=PhotoState.HELD)
        stored = []
        for enrolment, photo, photo_id, alike in zip(self.enrolments, new, ids, self.alikes, strict=True):
            other = first_visible(connection, [photos.other_owner(connection, photo_id), alike], by)
            stored.append(EnrolledPhoto.of(theirs[photo_id], enrolment, photo_id != photo.id, other))
        if any(not photo.duplicate and photo.state != PhotoState.HELD for photo in stored):
            count(connection, "revision")
        return tuple(stored)


def _new_photo(enrolment: EnrolmentFace, fingerprint: str) -> photos.NewPhoto:
    weakness = enrolment.weakness.reason if enrolment.weakness else None
    views = enrolment.views
    return photos.NewPhoto(enrolment.crop, views.to_bytes(), views.covering, fingerprint, weakness=weakness)


def read_one(reader: FaceReader, image: bytes, *, detect: bool, face: FaceChoice | None) -> EnrolmentFace:
    """Raises an ImageError, also for a photo by which nobody could be known."""
    enrolment = reader.read_for_enrolment(image, detect=detect, face=face)
    return replace(enrolment, weakness=weakness_of(enrolment, reader.fingerprint))


def read_all(
    reader: FaceReader, images: Sequence[bytes], *, detect: bool, face: FaceChoice | None
) -> list[EnrolmentFace]:
    """One enrolment for each picture, or the first one's error, which says which picture it was."""
    if not images:
        raise InvalidValueError("There is no picture to enrol. Send at least one.")
    enrolments = []
    for number, image in enumerate(images, 1):
        try:
            enrolments.append(read_one(reader, image, detect=detect, face=face))
        except ImageError as error:
            if len(images) > 1:
                error.args = (f"Picture {number} of {len(images)}: {error}",)
            raise
    return enrolments
