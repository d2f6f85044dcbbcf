"""What each release stored: a folder for each in `released/`, beside the face sets.

A release enrols ORL people other than STRANGER on the classic networks, starts with the admin key KEY, and names PROBE.
Its folder holds that gallery's `data/` and `models/`, its `export.zip`, the same on PostgreSQL as `postgres.sql.gz`,
a `library.joblib` trained on the same photos, and its `openapi.json`.

What to expect is read from its rows with plain SQL, so it owes nothing to the code under test.
"""

import os
import shutil
from dataclasses import dataclass
from datetime import UTC, datetime

import pytest

from tests.faces import FACE_SETS

RELEASED = FACE_SETS.with_name("released")
KEY = "released-test-key-0001"
PROBE = FACE_SETS / "orl" / "s2" / "9.pgm"
STRANGER = FACE_SETS / "orl" / "s5" / "1.pgm"

_AUDIT_COLUMNS = ("id", "time", "key", "key_id", "action", "outcome", "subject", "score", "model", "detail")


@pytest.fixture(params=[folder.name for folder in sorted(RELEASED.glob("*/"))] or ["absent"])
def release(request, tmp_path):
    """A copy of each release's folder in turn, since opening may migrate it."""
    original = RELEASED / request.param
    if not original.is_dir():
        reason = "what the releases stored is absent; it lies in released/, beside the folder that FACE_SETS names"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    # File by file, since copytree would keep the folders read-only.
    for file in filter(os.path.isfile, original.rglob("*")):
        copy = tmp_path / "release" / file.relative_to(original)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, copy)
    return tmp_path / "release"


def utc(time):
    """SQLite keeps a time as text without a zone, PostgreSQL as a time, and HTTP as text with a zone."""
    parsed = datetime.fromisoformat(str(time))
    return parsed if parsed.tzinfo else parsed.replace(tzinfo=UTC)


@dataclass(frozen=True)
class Contents:
    people: dict  # name: when they were enrolled
    photos: dict  # id: (person, covering, when it was enrolled, the crop's bytes)
    audit: list  # oldest first

    @classmethod
    def read(cls, connection):
        """From a connection of sqlite3 or psycopg to a database that today's code has not opened."""
        people = connection.execute("SELECT name, created_at FROM subjects").fetchall()
        photos = connection.execute(
            "SELECT photos.id, name, covering, photos.created_at, crop FROM photos "
            "JOIN subjects ON subjects.id = subject_id JOIN biometrics USING (position)"
        ).fetchall()
        audit = connection.execute(f"SELECT {', '.join(_AUDIT_COLUMNS)} FROM audit ORDER BY id").fetchall()
        assert people
        assert photos
        return cls(
            {name: utc(time) for name, time in people},
            {str(photo): (name, covering, utc(time), crop) for photo, name, covering, time, crop in photos},
            [audit_entry(dict(zip(_AUDIT_COLUMNS, row, strict=True))) for row in audit],
        )

    @property
    def answer(self):
        """The audit trail's entry about PROBE: the person, the score, the model and the key."""
        return [entry for entry in self.audit if entry["action"] == "identify"][-1]


def audit_entry(fields):
    return {name: fields[name] for name in _AUDIT_COLUMNS} | {"time": utc(fields["time"])}
