"""Salted digests of erased names. They answer "was this name erased?", and cannot be listed."""

import hmac
from collections.abc import Iterable
from datetime import datetime

import sqlalchemy as sa

from dlrr_face.names import name_key
from dlrr_face_service.store.schema import erased_names, gallery, now, subjects
from dlrr_face_service.store.subjects import lookup_key


def _salt(connection: sa.Connection) -> bytes:
    return str(connection.execute(sa.select(gallery.c.salt)).scalar_one()).encode()


def _digest(salt: bytes, key: str, group: str | None) -> str:
    return hmac.new(salt, f"{name_key(group or '')}\n{key}".encode(), "sha256").hexdigest()


def remember(connection: sa.Connection, subject_id: int | None) -> None:
    """Call it before one subject, or with None everyone, is deleted. Each of their groups gets a digest too."""
    salt, query = _salt(connection), sa.select(subjects.c.name_key, subjects.c.groups)
    people = connection.execute(query if subject_id is None else query.where(subjects.c.id == subject_id))
    rows = [{"digest": _digest(salt, key, group)} for key, groups in people for group in (None, *groups)]
    if rows:
        connection.execute(erased_names.delete().where(erased_names.c.digest == sa.bindparam("digest")), rows)
        connection.execute(erased_names.insert().values(erased_at=now()), rows)


def among(connection: sa.Connection, names: Iterable[str], group: str | None) -> dict[str, datetime]:
    """When each of these names was last erased, from this group if one is given, for those that ever were."""
    salt = _salt(connection)
    query = sa.select(erased_names.c.erased_at).where(erased_names.c.digest == sa.bindparam("digest"))
    return {
        name: erased_at
        for name in names
        if (key := lookup_key(name)) and (erased_at := connection.scalar(query, {"digest": _digest(salt, key, group)}))
    }
