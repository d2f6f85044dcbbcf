"""The requests for training and the latest run, where every worker and replica can see them."""

from datetime import datetime
from typing import NamedTuple

import sqlalchemy as sa

from dlrr_face_service.store.schema import now, training


class Run(NamedTuple):
    requested: int
    """Each request takes the next number as its ticket."""
    answered: int
    """The last ticket that a run has served, well or badly."""
    running: bool
    stage: str | None
    progress: float
    started_at: datetime | None
    finished_at: datetime | None
    error: str | None


_RUN = sa.select(*(training.c[name] for name in Run._fields))


def read(connection: sa.Connection) -> Run:
    return Run(*connection.execute(_RUN).one())


def request(connection: sa.Connection) -> int:
    connection.execute(training.update().values(requested=training.c.requested + 1))
    return read(connection).requested


def begin(connection: sa.Connection) -> None:
    """The last run's error stays until this one ends, for whoever has yet to read it."""
    connection.execute(
        training.update().values(running=True, stage="starting", progress=0.0, started_at=now(), finished_at=None)
    )


def report(connection: sa.Connection, stage: str, progress: float) -> None:
    connection.execute(training.update().where(training.c.running).values(stage=stage, progress=progress))


def finish(connection: sa.Connection, ticket: int, error: str | None = None) -> None:
    connection.execute(
        training.update().values(
            answered=sa.case((training.c.answered < ticket, ticket), else_=training.c.answered),
            running=False,
            stage=None,
            progress=0.0 if error else 1.0,
            finished_at=sa.func.coalesce(training.c.finished_at, sa.literal(now(), training.c.finished_at.type)),
            error=error,
        )
    )
