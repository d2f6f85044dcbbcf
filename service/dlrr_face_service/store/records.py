"""What the store keeps, as the use cases hand it out. Times are aware and in UTC."""

from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from typing import Generic, Literal, TypeVar

Item = TypeVar("Item")


@dataclass(frozen=True)
class Page(Generic[Item]):
    items: tuple[Item, ...]
    total: int
    offset: int
    limit: int


@dataclass(frozen=True)
class Subject:
    name: str
    photos: int
    created_at: datetime
    portrait: str | None
    """The id of their first photo that has a picture."""


@dataclass(frozen=True)
class Photo:
    id: str
    subject: str
    covering: str
    created_at: datetime
    has_crop: bool
    """False for a photo known only from a trusted artifact, which holds vectors and no pictures."""


class Role(StrEnum):
    """Each role may do all that the ones before it may."""

    IDENTIFY = "identify"
    ENROLL = "enroll"
    ADMIN = "admin"


@dataclass(frozen=True)
class Caller:
    """Who is asking. Without `key_id`, it is the command line or a service that has no keys yet."""

    name: str
    role: Role
    key_id: str | None = None

    def may(self, role: Role) -> bool:
        ranks = list(Role)
        return ranks.index(self.role) >= ranks.index(role)


ANYONE = Caller("open", Role.ADMIN)
COMMAND_LINE = Caller("command line", Role.ADMIN)


@dataclass(frozen=True)
class Key:
    id: str
    name: str
    role: Role
    created_at: datetime
    revoked_at: datetime | None


@dataclass(frozen=True)
class AuditEntry:
    id: int
    time: datetime
    key: str
    """The caller's name."""
    key_id: str | None
    action: str
    outcome: str
    """"ok" for a change; "match", "no_match" or an error's code for a picture."""
    subject: str | None
    score: float | None
    model: str | None
    detail: str | None


@dataclass(frozen=True)
class TrainingStatus:
    """The run under way or the last one, on whichever worker or replica."""

    state: Literal["idle", "queued", "running", "failed"]
    stage: str | None
    progress: float
    started_at: datetime | None
    finished_at: datetime | None
    error: str | None
