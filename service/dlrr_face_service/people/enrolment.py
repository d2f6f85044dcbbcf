"""Turn a request's pictures into photos to store."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from dlrr_face.errors import ImageError, InvalidValueError
from dlrr_face.vision.covering import Covering
from dlrr_face.vision.face import Box, Enrolment, FaceChoice
from dlrr_face.vision.reader import FaceReader
from dlrr_face_service.store.records import PhotoState, Subject


@dataclass(frozen=True)
class EnrolledPhoto:
    id: str
    box: Box
    covering: Covering
    duplicate: bool
    """The subject had this photo already; `id` is the one it had."""
    looks_like: str | None
    state: PhotoState

    @property
    def warnings(self) -> tuple[str, ...]:
        if self.looks_like is None:
            return ()
        return (f"This photo looks like {self.looks_like}, who is already enrolled. Check that it is someone else.",)


@dataclass(frozen=True)
class Enrolled:
    subject: str
    created: bool
    total: int
    """How many photos the subject has now."""
    photos: tuple[EnrolledPhoto, ...]
    person: Subject
    erased_at: datetime | None
    """When someone of this name was erased, if this enrolment brings the name back."""


def read_all(reader: FaceReader, images: Sequence[bytes], *, detect: bool, face: FaceChoice | None) -> list[Enrolment]:
    """One enrolment for each picture, or the first one's error, which says which picture it was."""
    if not images:
        raise InvalidValueError("There is no picture to enrol. Send at least one.")
    enrolments = []
    for number, image in enumerate(images, 1):
        try:
            enrolments.append(reader.read_for_enrolment(image, detect=detect, face=face))
        except ImageError as error:
            if len(images) > 1:
                error.args = (f"Picture {number} of {len(images)}: {error}",)
            raise
    return enrolments
