"""Move many people at once: out to an export, and in from an export or a trusted artifact."""

import pickle
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import BinaryIO

import sqlalchemy as sa

from dlrr_face.errors import ArtifactError, ImageError, InvalidValueError
from dlrr_face.names import clean_name
from dlrr_face.recognition.artifact import read_model
from dlrr_face_service.access.audit import note_change
from dlrr_face_service.errors import ConflictError
from dlrr_face_service.store import photos, subjects
from dlrr_face_service.store.database import Database, count, read_counters
from dlrr_face_service.store.photos import NewPhoto
from dlrr_face_service.store.records import Caller, Subject
from dlrr_face_service.store.schema import now
from dlrr_face_service.training.artifacts import SupersededError, scratch_file
from dlrr_face_service.training.live_model import LiveModel
from dlrr_face_service.training.networks import Networks


@dataclass(frozen=True)
class PortablePhoto:
    id: str
    subject: str
    created_at: datetime
    crop: bytes = field(repr=False)


@dataclass(frozen=True)
class Imported:
    subjects: int
    photos: int
    """These two count what was new."""
    duplicates: int


class Transfer:
    def __init__(self, database: Database, networks: Networks, models: LiveModel) -> None:
        self._database = database
        self._networks = networks
        self._models = models

    def subjects(self) -> list[Subject]:
        with self._database.read() as connection:
            return list(subjects.page(connection, "", 0, None).items)

    def photos(self) -> Iterator[PortablePhoto]:
        """The photos as they are at the call, oldest first, less those without a crop or erased meanwhile."""
        with self._database.read() as connection:
            listed = photos.page(connection, None, 0, None).items
        for photo in listed:
            with self._database.read() as connection:
                crop = photos.crop(connection, photo.id)
            if crop:
                yield PortablePhoto(photo.id, photo.subject, photo.created_at, crop)

    def left_out(self) -> int:
        """How many photos cannot be exported, for want of a crop."""
        with self._database.read() as connection:
            return sum(not photo.has_crop for photo in photos.page(connection, None, 0, None).items)

    def add(self, subjects: Iterable[tuple[str, datetime]], photos: Iterable[PortablePhoto], *, by: Caller) -> Imported:
        """Merge into the gallery, all or nothing, keeping ids and times."""
        named = [(clean_name(name), _checked_time(created_at)) for name, created_at in subjects]
        # Views are slow to compute, so they are ready before the transaction begins and other writers must wait.
        with scratch_file() as staged:
            total = 0
            for photo in photos:
                pickle.dump((clean_name(photo.subject), self._described(photo)), staged)
                total += 1
            with self._database.change() as connection:
                return _merge(connection, named, _unstaged(staged, total), by, "import")

    def trust(self, path: Path, *, by: Caller) -> Imported:
        """Take in an artifact made elsewhere. Loading it runs whatever code it holds.

        Its people join the gallery with their views, so they can be renamed, erased and trained on like any
        others. If they are the whole gallery, the model itself is signed and served, with no new training.
        """
        fingerprint = self._networks.fingerprint
        try:
            with path.open("rb") as file:
                model = read_model(file, fingerprint=fingerprint)
        except OSError as error:
            raise ArtifactError(f"Cannot read {path}: {error.strerror}.") from error
        owned = (
            (
                clean_name(each.subject),
                NewPhoto(None, each.views.to_bytes(), each.views.covering, fingerprint, each.photo),
            )
            for each in model.samples()
        )
        with self._database.change() as connection:
            imported = _merge(connection, [], owned, by, "trust")
            whole = photos.owners(connection, fingerprint) == dict(model.owners)
            began = read_counters(connection)
        if whole:
            try:
                self._models.publish(model, began)
            except SupersededError:
                self._models.refresh()
        return imported

    def _described(self, photo: PortablePhoto) -> NewPhoto:
        try:
            views = self._networks.reader.describe(photo.crop)
        except ImageError as error:
            error.args = (f"Image {photo.id[:64]!r} of {photo.subject!r}: {error}",)
            raise
        created_at = _checked_time(photo.created_at)
        return NewPhoto(photo.crop, views.to_bytes(), views.covering, self._networks.fingerprint, photo.id, created_at)


def _checked_time(moment: datetime) -> datetime:
    if not 1970 <= moment.year < 9999:
        raise InvalidValueError(f"{moment.isoformat()} cannot be the time of an enrolment.")
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


def _unstaged(staged: BinaryIO, total: int) -> Iterator[tuple[str, NewPhoto]]:
    """Read back what this process has just written, to a file that has no name."""
    staged.seek(0)
    for _ in range(total):
        yield pickle.load(staged)


def _merge(
    connection: sa.Connection,
    named: Iterable[tuple[str, datetime]],
    owned: Iterable[tuple[str, NewPhoto]],
    by: Caller,
    action: str,
) -> Imported:
    people_before = subjects.total(connection)
    for name, created_at in named:
        if subjects.find(connection, name) is None:
            subjects.add(connection, name, created_at)
    added = duplicates = 0
    for name, photo in owned:
        if _add(connection, name, photo):
            added += 1
        else:
            duplicates += 1
    if added:
        count(connection, "revision", "amendments")
    imported = Imported(subjects.total(connection) - people_before, added, duplicates)
    note_change(connection, by, action, detail=f"new subjects: {imported.subjects}, new photos: {added}")
    return imported


def _add(connection: sa.Connection, name: str, photo: NewPhoto) -> bool:
    """Returns whether the photo was new."""
    if not photos.ID_PATTERN.fullmatch(photo.id):
        raise InvalidValueError(f"{photo.id[:64]!r} cannot be an image's id: use up to 64 letters, digits, - and _.")
    if photos.find(connection, photo.id):
        # Its owner may have been renamed since, and the gallery's name stands.
        if photo.crop in (None, stored := photos.crop(connection, photo.id)) or stored is None:
            return False
        raise ConflictError(f"The gallery has another picture under the id {photo.id}. Erase that one first.")
    subject = subjects.find(connection, name) or subjects.add(connection, name, now())
    return photos.add(connection, subject.id, photo) is None
