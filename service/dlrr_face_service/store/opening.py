"""Open the database that the settings name."""

from dlrr_face_service.errors import SettingsError
from dlrr_face_service.settings import Settings
from dlrr_face_service.store.database import Database
from dlrr_face_service.store.sqlite import SQLiteDatabase


def open_database(settings: Settings) -> Database:
    """Connected and migrated."""
    if settings.database_url is None:
        return SQLiteDatabase(settings.data_dir, settings.model_dir)
    try:
        from dlrr_face_service.store.postgres import PostgresDatabase
    except ImportError as error:
        raise SettingsError("DLRR_DATABASE_URL needs PostgreSQL's driver: pip install 'psycopg[binary]'") from error
    return PostgresDatabase(settings.database_url.get_secret_value(), settings.database_timeout)
