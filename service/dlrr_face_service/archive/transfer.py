"""Move many people at once: out to an export, and in from an export or a trusted artifact."""

import pickle
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import BinaryIO

import sqlalchemy as sa

from dlrr_face.errors import ArtifactError, ImageError, InvalidValueError
from dlrr_face.names import clean_name, name_key
from dlrr_face.recognition.artifact import read_model
from dlrr_face.recognition.model import Model
from dlrr_face.vision.network_sets import corrections_of, set_of
from dlrr_face.vision.reader import FaceReader
from dlrr_face_service.access.audit import note_change
from dlrr_face_service.access.scope import group_of, require_unbound
from dlrr_face_service.archive.manifest import SubjectEntry
from dlrr_face_service.errors import ConflictError
from dlrr_face_service.people.changes import add_person, change_person
from dlrr_face_service.people.details import details_of, differences
from dlrr_face_service.photo_checks.agreement import check_pending
from dlrr_face_service.store import erased_names, network_set, photos, subjects
from dlrr_face_service.store.database import Database, count, read_counters
from dlrr_face_service.store.photos import NewPhoto
from dlrr_face_service.store.records import Caller, PhotoState, SubjectRecord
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
    state: PhotoState = PhotoState.ACCEPTED
    checked: bool = False
    """It was compared with its owner's other photos, so it is not held on arrival."""
    weakness: str | None = None
    owner: SubjectRecord | None = field(default=None, compare=False)
    """On the way out, the subject as they were when the photo was listed."""


@dataclass(frozen=True)
class Imported:
    subjects: int
    photos: int
    """These two count what was new."""
    duplicates: int
    brought_back: tuple[str, ...] = ()
    """New subjects whose names had been erased."""
    differing: tuple[str, ...] = ()
    """Those who were here already with other details, which they keep."""
    given_up: tuple[tuple[str, str], ...] = ()
    """New subjects whose names had been renamed or merged away, each with its successor."""


class Transfer:
    def __init__(self, database: Database, networks: Networks, models: LiveModel) -> None:
        self._database = database
        self._networks = networks
        self._models = models

    def subjects(self, *, by: Caller | None = None) -> list[SubjectRecord]:
        with self._database.read() as connection:
            return list(subjects.page(connection, "", 0, None, group_of(connection, by)).items)

    def photos(self, *, by: Caller | None = None) -> Iterator[PortablePhoto]:
        """The photos as they are at the call, oldest first, less those without a crop or erased meanwhile."""
        while True:
            with self._database.read() as connection:
                listed = photos.page(connection, None, 0, None, group_of(connection, by)).items
            owners = {subject.name: subject for subject in self.subjects(by=by)}
            if all(photo.subject in owners for photo in listed):  # Unless a rename or an erasure came between.
                break
        for photo in listed:
            with self._database.read() as connection:
                crop = photos.crop(connection, photo.id)
            if crop:
                found = photo.state, photo.agreement is not None, photo.weakness
                yield PortablePhoto(photo.id, photo.subject, photo.created_at, crop, *found, owners[photo.subject])

    def left_out(self, *, by: Caller | None = None) -> int:
        """How many photos cannot be exported, for want of a crop."""
        with self._database.read() as connection:
            listed = photos.page(connection, None, 0, None, group_of(connection, by)).items
        return sum(not photo.has_crop for photo in listed)

    def add(self, subjects: Iterable[SubjectEntry], photos: Iterable[PortablePhoto], *, by: Caller) -> Imported:
        """Merge into the gallery, all or nothing, keeping ids, times, and the details of those who are new."""
        require_unbound(by, "An import")
        reader = self._networks.reader
        # Views are slow to compute, so they are ready before the transaction begins and other writers must wait.
        with scratch_file() as staged:
            total = 0
            for photo in photos:
                pickle.dump((clean_name(photo.subject), _described(reader, photo)), staged)
                total += 1
            with self._database.change() as connection:
                if total:
                    self._networks.claim(connection, reader)
                imported = _merge(connection, subjects, _unstaged(staged, total), by, "import")
        # New photos count without training, so they cannot wait for it to check them.
        check_pending(self._database, self._networks.reader)
        return imported

    def trust(self, path: Path, *, by: Caller) -> Imported:
        """Take in an artifact made elsewhere. Loading it runs whatever code it holds.

        Its people join the gallery with their views, so they can be renamed, erased and trained on like any
        others. If they are the whole gallery, the model itself is signed and served, with no new training.
        An empty gallery takes the artifact's set of networks.
        """
        require_unbound(by, "Trusting an artifact")
        model, reader = self._read_trusted(path)
        with self._database.change() as connection:
            if photos.total(connection):
                if (kept := network_set.read(connection)) != reader.networks:
                    raise ArtifactError(
                        f"{path} was made with the {reader.networks} networks, and the gallery uses the {kept} ones. "
                        "Make it again with those, or first move the gallery with "
                        f"`dlrr-face networks use {reader.networks}`."
                    )
                # All versions of the corrections learn the same targets, so their views can share a gallery.
                reader = self._networks.reader_of(reader.networks, network_set.corrections(connection))
            network_set.write(connection, reader.networks)
            imported = _merge(connection, [], _photos_of(model, reader.fingerprint), by, "trust")
            owners = photos.owners(connection, reader.fingerprint)
            whole = (reader.fingerprint, owners) == (model.fingerprint, dict(model.owners))
            began = read_counters(connection)
        self._networks.follow(began)
        if whole:
            try:
                self._models.publish(model, began)
            except SupersededError:
                self._models.load_artifact()
        return imported

    def _read_trusted(self, path: Path) -> tuple[Model, FaceReader]:
        """With a reader of the networks that made it."""
        try:
            with path.open("rb") as file:
                model = read_model(file)
        except OSError as error:
            raise ArtifactError(f"Cannot read {path}: {error.strerror}.") from error
        self._networks.follow(self._database.counters())
        made_with = model.fingerprint
        reader = self._networks.reader_of(set_of(made_with) or self._networks.name, corrections_of(made_with))
        if reader.fingerprint != made_with:
            raise ArtifactError(
                f"{path} was made with other weights. Give the service the DLRR_EMBEDDER_* settings that made it, "
                "or none if none did; or make it again with this release."
            )
        return model, reader


def _photos_of(model: Model, fingerprint: str) -> Iterator[tuple[str, NewPhoto]]:
    for each in model.samples():
        yield (
            clean_name(each.subject),
            NewPhoto(None, each.views.to_bytes(), each.views.covering, fingerprint, each.photo),
        )


def _described(reader: FaceReader, photo: PortablePhoto) -> NewPhoto:
    try:
        views = reader.describe(photo.crop)
    except ImageError as error:
        error.args = (f"Image {photo.id[:64]!r} of {photo.subject!r}: {error}",)
        raise
    created_at, found = (
        _checked_time(photo.created_at),
        (photo.state, "alike" if photo.checked else None, photo.weakness),
    )
    return NewPhoto(photo.crop, views.to_bytes(), views.covering, reader.fingerprint, photo.id, created_at, *found)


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
    named: Iterable[SubjectEntry],
    owned: Iterable[tuple[str, NewPhoto]],
    by: Caller,
    action: str,
) -> Imported:
    before, differing = set(subjects.names(connection)), []
    for entry in named:
        if subjects.find(connection, entry.name) is None:
            add_person(connection, entry.name, entry.created_at, by)
            change_person(connection, entry.name, details_of(entry), by)
        elif differences(known := subjects.describe(connection, entry.name), entry):
            differing.append(known.name)
    added = duplicates = 0
    known_keys = set(map(name_key, before))
    for name, photo in owned:
        # Someone who is here already may be a namesake, with whose photos it was never compared.
        if _add(connection, name, replace(photo, agreement=None) if name_key(name) in known_keys else photo):
            added += 1
        else:
            duplicates += 1
    if added:
        count(connection, "revision", "amendments")
    new = [name for name in subjects.names(connection) if name not in before]
    erased = tuple(erased_names.among(connection, new, None))
    given_up = tuple((name, heir) for name in new if (heir := erased_names.successor(connection, name, None)))
    imported = Imported(len(new), added, duplicates, erased, tuple(differing), given_up)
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
