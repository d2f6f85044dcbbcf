"""Recognise a picture that was enrolled under other networks or on another machine, before a move or an import.

A copy is told by its crop, and each detector and version of the corrections crops one picture a little differently.
"""

from contextlib import suppress
from itertools import chain

import numpy as np

from dlrr_face.arrays import Floats
from dlrr_face.errors import ImageError
from dlrr_face.vision.face import EnrolmentFace, FaceChoice
from dlrr_face.vision.features.views import Views
from dlrr_face.vision.pixels.crop import Crop
from dlrr_face.vision.reader import FaceReader
from dlrr_face_service.photo_checks.agreement import ViewCache
from dlrr_face_service.store import photos, subjects
from dlrr_face_service.store.database import Database
from dlrr_face_service.store.records import Photo

# Two crops of one picture are closer than this. Pictures that are farther apart skip the other detectors.
_CLOSE_COSINE = 0.75
# Mean difference in grey levels. Another processor's rounding gives under 0.001, and another detector 0.9 or more.
_SAME_CROP = 0.1


class Repeats:
    """Among one person's stored photos."""

    def __init__(self, database: Database, reader: FaceReader, name: str, group: str | None) -> None:
        self._database, self._reader, self._views = database, reader, ViewCache(reader)
        self._theirs: list[Photo] = []
        with database.read() as connection:
            if subject := subjects.find(connection, name, group):
                self._theirs = self._views.fill(connection, photos.of_subject(connection, subject.id))

    def find(self, image: bytes, read: EnrolmentFace, *, detect: bool, face: FaceChoice | None) -> Photo | None:
        """The photo that was cut from this picture, unless it is stored as `read` has it too."""
        close = [photo for photo in self._theirs if _cosine(self._views[photo.id], read.views) > _CLOSE_COSINE]
        with self._database.read() as connection:
            by_crop = {crop: photo for photo in close if (crop := photos.crop(connection, photo.id))}
        if not by_crop or read.crop in by_crop:
            return None
        stored = []
        for crop, photo in by_crop.items():
            with suppress(ImageError):  # Training reports a damaged crop.
                stored.append((_grey(crop), photo))
        crops = map(_grey, chain([read.crop], self._reader.other_crops(image, detect=detect, face=face)))
        same = (photo for crop in crops for theirs, photo in stored if np.abs(crop - theirs).mean() < _SAME_CROP)
        return next(same, None)


def _grey(crop: bytes) -> Floats:
    return np.asarray(Crop.from_png(crop).image.convert("L"), np.float32)


def _cosine(one: Views, other: Views) -> float:
    lengths = np.linalg.norm(one.embedding) * np.linalg.norm(other.embedding)
    return float(one.embedding @ other.embedding / (lengths or 1))
