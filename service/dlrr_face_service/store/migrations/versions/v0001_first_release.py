"""The first release's tables. Like every migration it stands alone, so that later changes cannot alter it."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

SERIAL = sa.BigInteger().with_variant(sa.Integer, "sqlite")
MOMENT = sa.DateTime(timezone=True)


def _required(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name in names]


def _optional(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind) for name in names]


def _fixed_key(name: str = "id") -> sa.Column[int]:
    return sa.Column(name, sa.Integer, primary_key=True, autoincrement=False)


def upgrade() -> None:
    counted = ("revision", "amendments", "erasures", "scrubbed", "published", "published_erasures", "key_changes")
    counters = op.create_table("counters", _fixed_key(), *_required(sa.BigInteger, *counted))
    op.bulk_insert(counters, [{"id": 1, **dict.fromkeys(counted, 0)}])

    training = op.create_table(
        "training",
        _fixed_key(),
        *_required(sa.BigInteger, "requested", "answered"),
        *_required(sa.Boolean, "running"),
        *_required(sa.Double, "progress"),
        *_optional(MOMENT, "started_at", "finished_at"),
        *_optional(sa.Text, "stage", "error"),
    )
    op.bulk_insert(training, [{"id": 1, "requested": 0, "answered": 0, "running": False, "progress": 0.0}])

    op.create_table(
        "subjects",
        sa.Column("id", SERIAL, primary_key=True),
        *_required(sa.Text, "name"),
        *_required(sa.Text().with_variant(sa.Text(collation="C"), "postgresql"), "name_key"),
        *_required(MOMENT, "created_at"),
        sa.UniqueConstraint("name_key", name="one_subject_a_name"),
    )
    op.create_table(
        "photos",
        sa.Column("position", SERIAL, primary_key=True),
        sa.Column("subject_id", SERIAL, sa.ForeignKey("subjects.id"), nullable=False),
        *_required(sa.Text, "id", "covering", "fingerprint"),
        *_optional(sa.Text, "digest"),
        *_required(MOMENT, "created_at"),
        sa.UniqueConstraint("id", name="one_photo_an_id"),
        sa.UniqueConstraint("subject_id", "digest", name="one_copy_a_subject"),
    )
    op.create_index("photos_by_digest", "photos", ["digest"])
    op.create_table(
        "biometrics",
        sa.Column("position", SERIAL, sa.ForeignKey("photos.position", ondelete="CASCADE"), primary_key=True),
        *_optional(sa.LargeBinary, "padding"),
        *_required(sa.LargeBinary, "views"),
        *_optional(sa.LargeBinary, "crop"),
    )

    op.create_table(
        "api_keys",
        sa.Column("id", sa.Text, primary_key=True),
        *_required(sa.Text, "name", "role", "digest"),
        *_required(sa.Boolean, "from_settings"),
        *_required(MOMENT, "created_at"),
        *_optional(MOMENT, "revoked_at"),
    )
    op.create_table(
        "audit",
        sa.Column("id", SERIAL, primary_key=True),
        *_required(MOMENT, "time"),
        *_required(sa.Text, "key", "action", "outcome"),
        *_optional(sa.Text, "key_id", "subject", "subject_key", "model", "detail"),
        *_optional(sa.Double, "score"),
    )
    op.create_index("audit_by_time", "audit", ["time", "id"])
    op.create_index("audit_by_subject", "audit", ["subject_key"])

    op.create_table("artifact_chunks", _fixed_key("position"), *_required(sa.LargeBinary, "data"))
    op.create_table("artifact_secret", _fixed_key(), *_required(sa.Text, "secret"))
    if op.get_bind().dialect.name == "postgresql":
        # Floats and PNGs hardly compress, so trying only costs time.
        for table, column in (("artifact_chunks", "data"), ("biometrics", "views"), ("biometrics", "crop")):
            op.execute(f"ALTER TABLE {table} ALTER COLUMN {column} SET STORAGE EXTERNAL")
