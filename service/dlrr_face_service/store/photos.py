"""Queries on photos, their crops and their views."""

import hashlib
import re
import uuid
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

import sqlalchemy as sa

from dlrr_face_service.errors import PhotoNotFoundError
from dlrr_face_service.store.paging import fetch_page
from dlrr_face_service.store.records import Page, Photo
from dlrr_face_service.store.schema import SQLITE_PAGE_BYTES, biometrics, now, photos, subjects

ID_PATTERN = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}")

_PHOTOS = (
    sa.select(photos.c.id, subjects.c.name, photos.c.covering, photos.c.created_at, photos.c.digest.is_not(None))
    .join_from(photos, subjects)
    .order_by(photos.c.position)
)


def new_id() -> str:
    """Random, so that an old model can never take a new photo for one that was erased."""
    return str(uuid.uuid4())


@dataclass(frozen=True)
class NewPhoto:
    crop: bytes | None = field(repr=False)
    views: bytes = field(repr=False)
    covering: str
    fingerprint: str
    id: str = field(default_factory=new_id)
    created_at: datetime = field(default_factory=now)

    @property
    def digest(self) -> str | None:
        return hashlib.sha256(self.crop).hexdigest() if self.crop else None


class OwnedPhoto(NamedTuple):
    id: str
    name: str
    name_key: str


class StoredViews(NamedTuple):
    id: str
    fingerprint: str
    views: bytes


def add(connection: sa.Connection, subject_id: int, photo: NewPhoto) -> str | None:
    """Store the photo, unless the subject has the same crop already: then return the id that it has."""
    digest = photo.digest
    if digest:
        same = sa.select(photos.c.id).where(photos.c.subject_id == subject_id, photos.c.digest == digest)
        if existing := connection.scalar(same):
            return str(existing)
    row = {name: getattr(photo, name) for name in ("id", "covering", "fingerprint", "created_at")}
    insert = photos.insert().returning(photos.c.position)
    position = connection.scalar(insert, row | {"subject_id": subject_id, "digest": digest})
    padding = bytes(SQLITE_PAGE_BYTES) if connection.dialect.name == "sqlite" else None
    content = {"position": position, "padding": padding, "views": photo.views, "crop": photo.crop}
    connection.execute(biometrics.insert(), content)
    return None


def find(connection: sa.Connection, photo_id: str) -> Photo | None:
    if not ID_PATTERN.fullmatch(photo_id):
        return None
    row = connection.execute(_PHOTOS.where(photos.c.id == photo_id)).first()
    return Photo(*row) if row else None


def require(connection: sa.Connection, photo_id: str) -> Photo:
    photo = find(connection, photo_id)
    if photo is None:
        raise PhotoNotFoundError(f"No image has the id {photo_id[:64]!r}. A subject's page lists the ids of theirs.")
    return photo


def page(connection: sa.Connection, subject_id: int | None, offset: int, limit: int | None) -> Page[Photo]:
    query = _PHOTOS if subject_id is None else _PHOTOS.where(photos.c.subject_id == subject_id)
    return fetch_page(connection, query, Photo, offset, limit)


def total(connection: sa.Connection) -> int:
    return connection.execute(sa.select(sa.func.count()).select_from(photos)).scalar_one()


def crop(connection: sa.Connection, photo_id: str) -> bytes | None:
    query = sa.select(biometrics.c.crop).join_from(photos, biometrics).where(photos.c.id == photo_id)
    found: bytes | None = connection.scalar(query)
    return found


def other_owner(connection: sa.Connection, subject_id: int, photo: NewPhoto) -> str | None:
    """Someone else who has this very crop."""
    same = _PHOTOS.where(photos.c.digest == photo.digest, photos.c.subject_id != subject_id)
    row = connection.execute(same.limit(1)).first()
    return row.name if row else None


def owners(connection: sa.Connection, fingerprint: str) -> dict[str, str]:
    """Each photo that can take part in a model with these weights, oldest first, and whose it is."""
    usable = sa.or_(photos.c.digest.is_not(None), photos.c.fingerprint == fingerprint)
    rows = connection.execute(_PHOTOS.with_only_columns(photos.c.id, subjects.c.name).where(usable))
    return {photo_id: name for photo_id, name in rows}  # noqa: C416 (dict() takes a result for a mapping)


def newest(connection: sa.Connection, fingerprint: str, limit: int) -> list[OwnedPhoto]:
    """Among the photos whose views these weights made."""
    query = sa.select(photos.c.id, subjects.c.name, subjects.c.name_key).join_from(photos, subjects)
    query = query.where(photos.c.fingerprint == fingerprint).order_by(photos.c.position.desc()).limit(limit)
    return [OwnedPhoto(*row) for row in connection.execute(query)]


def views(connection: sa.Connection, photo_ids: Sequence[str]) -> list[StoredViews]:
    query = sa.select(photos.c.id, photos.c.fingerprint, biometrics.c.views).join_from(photos, biometrics)
    rows = connection.execute(query.where(photos.c.id.in_(photo_ids)).order_by(photos.c.position))
    return [StoredViews(*row) for row in rows]


def replace_views(connection: sa.Connection, stored: StoredViews, covering: str) -> None:
    update = photos.update().where(photos.c.id == stored.id).values(fingerprint=stored.fingerprint, covering=covering)
    position = connection.scalar(update.returning(photos.c.position))
    connection.execute(biometrics.update().where(biometrics.c.position == position).values(views=stored.views))


def move(connection: sa.Connection, source_id: int, target_id: int) -> int:
    """Give one subject's photos to another. Returns how many were deleted because the target had them too."""
    theirs = photos.alias()
    held = sa.select(theirs.c.digest).where(theirs.c.subject_id == target_id)
    dropped = connection.execute(photos.delete().where(photos.c.subject_id == source_id, photos.c.digest.in_(held)))
    connection.execute(photos.update().where(photos.c.subject_id == source_id).values(subject_id=target_id))
    return dropped.rowcount


def delete(connection: sa.Connection, photo_id: str) -> None:
    connection.execute(photos.delete().where(photos.c.id == photo_id))


def delete_all(connection: sa.Connection, subject_id: int | None) -> int:
    """Delete one subject's photos, or everyone's."""
    query = photos.delete()
    return connection.execute(query if subject_id is None else query.where(photos.c.subject_id == subject_id)).rowcount
