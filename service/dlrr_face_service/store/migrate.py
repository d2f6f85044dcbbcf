"""Bring a database to this release's schema."""

from pathlib import Path

import sqlalchemy as sa

from dlrr_face_service.errors import StorageError
from dlrr_face_service.store import schema

SCRIPTS = Path(__file__).with_name("migrations")


def version_of(connection: sa.Connection) -> str | None:
    if not sa.inspect(connection).has_table("alembic_version"):
        return None
    version: str | None = connection.scalar(sa.text("SELECT version_num FROM alembic_version"))
    return version


def migrate(connection: sa.Connection) -> None:
    """Run inside a transaction that shuts out other migrations, so that they apply once, and whole or not at all."""
    version = version_of(connection)
    if version == schema.VERSION:
        return

    # Alembic is slow to import, and most starts do not need it.
    from alembic import command, config, script

    configuration = config.Config(attributes={"connection": connection})
    configuration.set_main_option("script_location", str(SCRIPTS).replace("%", "%%"))
    known = {step.revision for step in script.ScriptDirectory.from_config(configuration).walk_revisions()}
    if version is not None and version not in known:
        raise StorageError(
            f"The database has schema version {version}, and this release knows up to {schema.VERSION}. "
            "Upgrade dlrr-face, or point it at a database of its own."
        )
    command.upgrade(configuration, "head")
