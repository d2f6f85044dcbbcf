"""API keys: shown once, stored hashed, and revoked from the next request."""

import hashlib
import hmac
import secrets
from dataclasses import fields
from typing import NamedTuple

import sqlalchemy as sa

from dlrr_face.names import clean_name, name_key
from dlrr_face_service.access.audit import note_change
from dlrr_face_service.errors import ConflictError, InvalidKeyError, KeyNotFoundError, MissingKeyError
from dlrr_face_service.store.database import Database, count
from dlrr_face_service.store.records import ANYONE, Caller, Key, Role
from dlrr_face_service.store.schema import keys, now

FIRST_KEY_NAME = "first key"
_SETTINGS = Caller("settings", Role.ADMIN)
_KEYS = sa.select(*(keys.c[column.name] for column in fields(Key))).order_by(keys.c.created_at, keys.c.id)


class _Valid(NamedTuple):
    """The keys that were valid after that many changes."""

    changes: int
    callers: tuple[tuple[str, Caller], ...]


def _digest(token: str) -> str:
    # A key is long and random, so a slow hash would add nothing but time to each request.
    return hashlib.sha256(token.encode(errors="backslashreplace")).hexdigest()


def _all(connection: sa.Connection) -> list[Key]:
    return [Key(key_id, name, Role(role), *times) for key_id, name, role, *times in connection.execute(_KEYS)]


def _add(connection: sa.Connection, name: str, role: Role, token: str, by: Caller) -> Key:
    key = Key(secrets.token_hex(6), name, role, now(), None)
    connection.execute(keys.insert().values(**vars(key), digest=_digest(token), from_settings=by is _SETTINGS))
    count(connection, "key_changes")
    note_change(connection, by, "create_key", detail=f"{name} ({key.id}, {role})")
    return key


def _revoke(connection: sa.Connection, key: Key, by: Caller) -> Key:
    moment = now()
    connection.execute(keys.update().where(keys.c.id == key.id).values(revoked_at=moment))
    count(connection, "key_changes")
    note_change(connection, by, "revoke_key", detail=f"{key.name} ({key.id}, {key.role})")
    return Key(key.id, key.name, key.role, key.created_at, moment)


class Keys:
    def __init__(self, database: Database, first_key: str | None = None) -> None:
        self._database = database
        self._first_key = first_key
        self._valid = _Valid(0, ())

    def is_open(self) -> bool:
        """True only while no key has ever existed: revoking the last one does not open the service again."""
        return self._first_key is None and self._database.counters().key_changes == 0

    def authenticate(self, token: str | None) -> Caller:
        changes = self._database.counters().key_changes
        if changes == 0 and self._first_key is None:
            return ANYONE
        if not token:
            raise MissingKeyError("Send an API key, as `Authorization: Bearer KEY` or `x-api-key: KEY`.")
        valid = self._valid
        if valid.changes != changes:
            valid = self._valid = self._load(changes)
        digest = _digest(token)
        # Every key is compared, so the time taken tells nothing of which one came close.
        matches = [caller for stored, caller in valid.callers if hmac.compare_digest(stored, digest)]
        if not matches:
            raise InvalidKeyError("This API key is unknown or revoked. `dlrr-face keys create` makes a new one.")
        return matches[0]

    def _load(self, changes: int) -> _Valid:
        with self._database.read() as connection:
            rows = connection.execute(sa.select(keys).where(keys.c.revoked_at.is_(None)))
            return _Valid(changes, tuple((row.digest, Caller(row.name, Role(row.role), row.id)) for row in rows))

    def create(self, name: str, role: Role | str, *, by: Caller) -> tuple[Key, str]:
        """The key's record and the key itself, which cannot be shown again."""
        token = f"dlrr_{secrets.token_urlsafe(32)}"
        with self._database.change() as connection:
            return _add(connection, clean_name(name), Role(role), token, by), token

    def all(self) -> list[Key]:
        with self._database.read() as connection:
            return _all(connection)

    def revoke(self, id_or_name: str, *, by: Caller) -> Key:
        wanted = name_key(id_or_name)
        with self._database.change() as connection:
            every = _all(connection)
            named = [key for key in every if key.id == wanted] or [key for key in every if name_key(key.name) == wanted]
            if not named:
                raise KeyNotFoundError(f"No key has the id or name {id_or_name!r}. `dlrr-face keys list` shows them.")
            valid = [key for key in named if key.revoked_at is None]
            if len(valid) > 1:
                ids = ", ".join(key.id for key in valid)
                raise ConflictError(f"Several keys are named {id_or_name!r}. Revoke one by its id: {ids}.")
            return _revoke(connection, valid[0], by) if valid else named[-1]

    def adopt_first_key(self) -> None:
        """Store the settings' admin key in place of an earlier one. If it was revoked, it stays so."""
        if self._first_key is None:
            return
        with self._database.change() as connection:
            if connection.scalar(sa.select(keys.c.id).where(keys.c.digest == _digest(self._first_key))):
                return
            earlier = set(connection.scalars(sa.select(keys.c.id).where(keys.c.from_settings)))
            for key in _all(connection):
                if key.id in earlier and key.revoked_at is None:
                    _revoke(connection, key, _SETTINGS)
            _add(connection, FIRST_KEY_NAME, Role.ADMIN, self._first_key, _SETTINGS)
