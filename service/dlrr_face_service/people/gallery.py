"""The people who may come in. Enrolment is here, and the base classes look up, correct and erase."""

from collections.abc import Sequence

import sqlalchemy as sa

from dlrr_face.names import clean_name
from dlrr_face.vision.face import FaceChoice
from dlrr_face_service.access.audit import note_change
from dlrr_face_service.access.reach import changeable
from dlrr_face_service.people.catalogue import Catalogue
from dlrr_face_service.people.corrections import Corrections, require_free
from dlrr_face_service.people.details import Details, apply, checked
from dlrr_face_service.people.enrolment import Enrolled, EnrolledPhoto, read_all
from dlrr_face_service.people.look_alikes import LookAlikes
from dlrr_face_service.settings import Settings
from dlrr_face_service.store import erased_names, photos, subjects
from dlrr_face_service.store.database import Database, count
from dlrr_face_service.store.records import Caller, Subject
from dlrr_face_service.store.schema import now
from dlrr_face_service.store.subjects import SubjectRow
from dlrr_face_service.training.artifacts import Artifacts
from dlrr_face_service.training.live_model import LiveModel
from dlrr_face_service.training.networks import Networks, again_after_a_move


class Gallery(Catalogue, Corrections):
    def __init__(
        self, settings: Settings, database: Database, artifacts: Artifacts, networks: Networks, models: LiveModel
    ) -> None:
        self._settings = settings
        self._database = database
        self._artifacts = artifacts
        self._networks = networks
        self._look_alikes = LookAlikes(database, models, settings.false_accept_rate)

    @again_after_a_move
    def enroll(
        self,
        name: str,
        images: Sequence[bytes],
        *,
        details: Details | None = None,
        detect: bool = True,
        face: FaceChoice | None = None,
        by: Caller,
    ) -> Enrolled:
        """Store every picture and the details, or nothing. They are on disk when this returns."""
        name, details = clean_name(name), checked(details, by)
        reader = self._networks.reader
        enrolments = read_all(reader, images, detect=detect, face=face)
        alikes = [self._look_alikes.find(each.face, name, reader) for each in enrolments]
        fingerprint = reader.fingerprint
        new = [photos.NewPhoto(each.crop, each.views.to_bytes(), each.covering, fingerprint) for each in enrolments]
        with self._database.change() as connection:
            self._networks.claim(connection, reader)
            created = subjects.find(connection, name, by.group) is None
            subject = _add(connection, name, by) if created else changeable(connection, name, by)
            changes = apply(connection, subject, details)
            stored = []
            for enrolment, photo, alike in zip(enrolments, new, alikes, strict=True):
                alike = _first_visible(connection, [photos.other_owner(connection, subject.id, photo), alike], by)
                same = photos.add(connection, subject.id, photo)
                state = photos.require(connection, same).state if same else photo.state
                stored.append(
                    EnrolledPhoto(same or photo.id, enrolment.box, enrolment.covering, bool(same), alike, state)
                )
            added = sum(not photo.duplicate for photo in stored)
            if added:
                count(connection, "revision")
            _note_enrolment(connection, by, subject, added, changes)
            person = subjects.describe(connection, name)
            erased_at = erased_names.among(connection, [name], by.group).get(name) if created else None
            return Enrolled(subject.name, created, person.photos, tuple(stored), person, erased_at)

    def add_subject(self, name: str, *, details: Details | None = None, by: Caller) -> Subject:
        """A name with no photos yet."""
        name, details = clean_name(name), checked(details, by)
        with self._database.change() as connection:
            subject = _add(connection, name, by)
            _note_enrolment(connection, by, subject, 0, apply(connection, subject, details))
            return subjects.describe(connection, name)


def _add(connection: sa.Connection, name: str, by: Caller) -> SubjectRow:
    """Whoever a bound key enrols joins its group."""
    require_free(connection, name, by, "Add photos to them, or use another name.")
    subject = subjects.add(connection, name, now())
    if by.group is not None:
        apply(connection, subject, Details(groups=(by.group,)))
    return subject


def _first_visible(connection: sa.Connection, names: Sequence[str | None], by: Caller) -> str | None:
    return next((name for name in names if name and subjects.find(connection, name, by.group)), None)


def _note_enrolment(connection: sa.Connection, by: Caller, subject: SubjectRow, added: int, changes: list[str]) -> None:
    note_change(connection, by, "enroll", subject=subject.name, detail="; ".join([f"new photos: {added}", *changes]))
