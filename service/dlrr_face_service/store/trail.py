"""Queries on the audit trail."""

from dataclasses import fields
from datetime import datetime
from typing import Any, TypedDict

import sqlalchemy as sa

from dlrr_face.names import name_key
from dlrr_face_service.store.paging import fetch_page
from dlrr_face_service.store.records import AuditEntry, Page, checked_time
from dlrr_face_service.store.schema import audit, keys, profiles
from dlrr_face_service.store.subjects import containing, in_group, lookup_key


class Filters(TypedDict, total=False):
    """An entry must pass all of those that are given."""

    subject: str | None
    search: str | None
    """Any part of the subject, or of their display name."""
    action: str | None
    outcome: str | None
    key: str | None
    """The key's name or id."""
    since: datetime | None
    until: datetime | None
    """An entry of this very moment is left out, so that periods can follow each other."""


def page(connection: sa.Connection, filters: Filters, group: str | None, offset: int, limit: int) -> Page[AuditEntry]:
    return fetch_page(connection, matching(connection, filters, group), AuditEntry, offset, limit)


def following(
    connection: sa.Connection, query: "sa.Select[*tuple[Any, ...]]", last: AuditEntry | None, limit: int
) -> list[AuditEntry]:
    """The entries after `last`, wherever new ones have pushed it meanwhile."""
    if last:
        query = query.where(audit.c.time <= last.time, (audit.c.time < last.time) | (audit.c.id < last.id))
    return [AuditEntry(*row) for row in connection.execute(query.limit(limit))]


def matching(connection: sa.Connection, filters: Filters, group: str | None) -> "sa.Select[*tuple[Any, ...]]":
    """Newest first. With a group, only what the keys that are bound to it did."""
    # The display name is looked up and never copied, so that it goes with an erasure.
    known = in_group(profiles.c.subject_id, group)
    display_name = sa.select(profiles.c.display_name).where(profiles.c.subject_id == audit.c.subject_id, known)
    columns = (audit.c.get(column.name, display_name.scalar_subquery()) for column in fields(AuditEntry))
    query = sa.select(*columns).order_by(audit.c.time.desc(), audit.c.id.desc())
    if group is not None:
        query = query.where(audit.c.group_key == name_key(group))
    if subject := filters.get("subject"):
        query = query.where(audit.c.subject_key == key if (key := lookup_key(subject)) else sa.false())
    if name_key(search := filters.get("search") or ""):
        displayed = sa.select(profiles.c.subject_id).where(containing(search, profiles.c.display_key), known)
        query = query.where(containing(search, audit.c.subject_key) | audit.c.subject_id.in_(displayed))
    for column, value in ((audit.c.action, filters.get("action")), (audit.c.outcome, filters.get("outcome"))):
        if value:
            query = query.where(column == value if value.isprintable() else sa.false())
    if id_or_name := filters.get("key"):
        query = query.where(_made_with(connection, id_or_name))
    if since := filters.get("since"):
        query = query.where(audit.c.time >= checked_time(since, "since"))
    if until := filters.get("until"):
        query = query.where(audit.c.time < checked_time(until, "until"))
    return query


def _made_with(connection: sa.Connection, id_or_name: str) -> sa.ColumnElement[bool]:
    wanted = lookup_key(id_or_name)
    if wanted is None:
        return sa.false()
    ids = [key.id for key in connection.execute(sa.select(keys.c.id, keys.c.name)) if name_key(key.name) == wanted]
    # Some callers, such as the command line, have a name and no key.
    return audit.c.key_id.in_([wanted, *ids]) | audit.c.key.in_([wanted, id_or_name])


def follow_merge(connection: sa.Connection, source_id: int, target_id: int) -> None:
    connection.execute(audit.update().where(audit.c.subject_id == source_id).values(subject_id=target_id))
