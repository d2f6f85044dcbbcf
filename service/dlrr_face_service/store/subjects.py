"""Queries on people. A name finds its subject in any case or Unicode form."""

from datetime import datetime
from typing import NamedTuple

import sqlalchemy as sa

from dlrr_face.errors import InvalidValueError
from dlrr_face.names import MAX_NAME_LENGTH, clean_name, name_key
from dlrr_face_service.errors import SubjectNotFoundError
from dlrr_face_service.store.paging import fetch_page
from dlrr_face_service.store.records import Page, Subject
from dlrr_face_service.store.schema import photos, subjects

_THEIRS = photos.c.subject_id == subjects.c.id
_SUBJECTS = sa.select(
    subjects.c.name,
    sa.select(sa.func.count()).where(_THEIRS).scalar_subquery(),
    subjects.c.created_at,
    sa.select(photos.c.id)
    .where(_THEIRS, photos.c.digest.is_not(None))
    .order_by(photos.c.position)
    .limit(1)
    .scalar_subquery(),
).order_by(subjects.c.name_key)
_BY_KEY = sa.select(subjects.c.id, subjects.c.name).where(subjects.c.name_key == sa.bindparam("key"))


class SubjectRow(NamedTuple):
    id: int
    name: str


def lookup_key(text: str) -> str | None:
    """The key to look for; None for text that no name could be, which a database might refuse outright."""
    try:
        return name_key(clean_name(text))
    except InvalidValueError:
        return None


def find(connection: sa.Connection, name: str) -> SubjectRow | None:
    row = connection.execute(_BY_KEY, {"key": lookup_key(name)}).first()
    return SubjectRow(*row) if row else None


def require(connection: sa.Connection, name: str) -> SubjectRow:
    found = find(connection, name)
    if found is None:
        raise _not_found(name)
    return found


def _not_found(name: str) -> SubjectNotFoundError:
    return SubjectNotFoundError(f"Nobody is enrolled as {name[:MAX_NAME_LENGTH]!r}. Check the name, or enrol them.")


def add(connection: sa.Connection, name: str, created_at: datetime) -> SubjectRow:
    insert = subjects.insert().values(name=name, name_key=name_key(name), created_at=created_at)
    return SubjectRow(connection.execute(insert.returning(subjects.c.id)).scalar_one(), name)


def describe(connection: sa.Connection, name: str) -> Subject:
    row = connection.execute(_SUBJECTS.where(subjects.c.name_key == lookup_key(name))).first()
    if row is None:
        raise _not_found(name)
    return Subject(*row)


def page(connection: sa.Connection, search: str, offset: int, limit: int | None) -> Page[Subject]:
    query = _SUBJECTS
    if part := name_key(search):
        possible = part.isprintable() or lookup_key(search)
        query = query.where(subjects.c.name_key.contains(part, autoescape=True) if possible else sa.false())
    return fetch_page(connection, query, Subject, offset, limit)


def names(connection: sa.Connection) -> list[str]:
    return list(connection.scalars(sa.select(subjects.c.name).order_by(subjects.c.name_key)))


def total(connection: sa.Connection) -> int:
    return connection.execute(sa.select(sa.func.count()).select_from(subjects)).scalar_one()


def rename(connection: sa.Connection, subject_id: int, name: str) -> None:
    connection.execute(subjects.update().where(subjects.c.id == subject_id).values(name=name, name_key=name_key(name)))


def delete(connection: sa.Connection, subject_id: int | None) -> int:
    """Delete one subject or all of them. Their photos must be gone already."""
    query = subjects.delete()
    return connection.execute(query if subject_id is None else query.where(subjects.c.id == subject_id)).rowcount
