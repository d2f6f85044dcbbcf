"""The audit trail: who asked for what, and the answer. It never holds an image or a vector."""

import logging
import threading
import time
from collections import deque
from dataclasses import fields
from datetime import timedelta
from typing import Any

import sqlalchemy as sa

from dlrr_face.names import clean_name
from dlrr_face_service.errors import UnavailableError
from dlrr_face_service.store.database import Database
from dlrr_face_service.store.paging import fetch_page
from dlrr_face_service.store.records import AuditEntry, Caller, Page
from dlrr_face_service.store.schema import audit, now
from dlrr_face_service.store.subjects import lookup_key

log = logging.getLogger(__name__)

FLUSH_SECONDS = 0.25
PRUNE_SECONDS = 3600
PRUNE_BATCH = 10_000
MAX_QUEUED = 100_000

_ENTRIES = sa.select(*(audit.c[column.name] for column in fields(AuditEntry))).order_by(
    audit.c.time.desc(), audit.c.id.desc()
)


def _entry(
    by: Caller,
    action: str,
    *,
    outcome: str = "ok",
    subject: str | None = None,
    score: float | None = None,
    model: str | None = None,
    detail: str | None = None,
) -> dict[str, Any]:
    key = lookup_key(subject) if subject else None
    return {
        "time": now(),
        "key": by.name,
        "key_id": by.key_id,
        "action": action,
        "outcome": outcome,
        "subject": clean_name(subject) if subject and key else None,
        "subject_key": key,
        "score": score,
        "model": model,
        # Text that the database refused would hold up every entry behind it.
        "detail": detail if detail is None or detail.isprintable() else ascii(detail),
    }


def note_change(connection: sa.Connection, by: Caller, action: str, **facts: Any) -> None:
    """Write an entry in the change's own transaction, so that neither exists without the other."""
    connection.execute(audit.insert(), _entry(by, action, **facts))


class Audit:
    """Entries about pictures are queued and written in batches, which keeps the disk off a request's path."""

    def __init__(self, database: Database, retention_days: float) -> None:
        self._database = database
        self._retention = timedelta(days=retention_days)
        self._queue: deque[dict[str, Any]] = deque(maxlen=MAX_QUEUED)
        self._flushing = threading.Lock()
        self._closed = threading.Event()
        self._writer = threading.Thread(target=self._write_until_closed, name="audit", daemon=True)

    def record(self, by: Caller, action: str, **facts: Any) -> None:
        """Queue an entry. The facts are `outcome`, `subject`, `score`, `model` and `detail`."""
        self._queue.append(_entry(by, action, **facts))

    def page(
        self, *, subject: str | None = None, action: str | None = None, offset: int = 0, limit: int = 50
    ) -> Page[AuditEntry]:
        """Newest first."""
        self._try_flush()
        query = _ENTRIES
        if subject:
            key = lookup_key(subject)
            query = query.where(audit.c.subject_key == key if key else sa.false())
        if action:
            query = query.where(audit.c.action == action if action.isprintable() else sa.false())
        with self._database.read() as connection:
            return fetch_page(connection, query, AuditEntry, offset, limit)

    def prune(self) -> None:
        """Delete entries past their retention, in batches that do not hold up enrolments."""
        if not self._retention:
            return
        old = sa.select(audit.c.id).where(audit.c.time < now() - self._retention).limit(PRUNE_BATCH)
        deleted = PRUNE_BATCH
        while deleted == PRUNE_BATCH:
            with self._database.write() as connection:
                deleted = connection.execute(audit.delete().where(audit.c.id.in_(old))).rowcount

    def start(self) -> None:
        self._writer.start()

    def close(self) -> None:
        self._closed.set()
        if self._writer.is_alive():
            self._writer.join()
        if error := self._try_flush():
            log.error("%d audit entries are lost. %s", len(self._queue), error)

    def _try_flush(self) -> UnavailableError | None:
        with self._flushing:
            batch = [self._queue.popleft() for _ in range(len(self._queue))]
            try:
                if batch:
                    with self._database.write() as connection:
                        connection.execute(audit.insert(), batch)
            except UnavailableError as error:
                self._queue.extendleft(reversed(batch))
                return error
        return None

    def _write_until_closed(self) -> None:
        next_prune, failing = 0.0, False
        while not self._closed.wait(FLUSH_SECONDS * (8 if failing else 1)):
            error = self._try_flush()
            if error and not failing:
                log.error("Audit entries wait in memory until they can be written. %s", error)
            failing = error is not None
            if time.monotonic() >= next_prune:
                next_prune = time.monotonic() + PRUNE_SECONDS
                try:
                    self.prune()
                except UnavailableError as refusal:
                    log.warning("Old audit entries stay for now. %s", refusal)
