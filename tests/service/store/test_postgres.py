from contextlib import closing

import pytest
from pydantic import SecretStr

from dlrr_face_service.errors import DatabaseUnavailableError, SettingsError
from dlrr_face_service.store.opening import open_database
from tests.service.databases import drop_connections, on_postgres, unreachable
from tests.service.server import PATIENCE_SECONDS

pytestmark = on_postgres


def test_changes_are_announced_even_after_a_dropped_connection(settings, database, postgres_url):
    database.poll_seconds = 0.05
    database.watch()
    with closing(open_database(settings)) as other:
        for _ in range(2):
            assert database.changed.wait(PATIENCE_SECONDS)  # It has begun to listen.
            database.changed.clear()
            with other.change():
                assert not database.changed.is_set()
            assert database.changed.wait(PATIENCE_SECONDS)
            database.changed.clear()
            drop_connections(postgres_url)


def test_an_outage_is_an_error_that_passes(database, postgres_url):
    with unreachable(postgres_url), pytest.raises(DatabaseUnavailableError, match="not currently accepting"):
        database.counters()
    assert database.counters().revision == 0


def test_the_training_lock_goes_with_its_connection(settings, database, postgres_url):
    with closing(open_database(settings)) as other, database.training_lock() as first:
        drop_connections(postgres_url)
        with other.training_lock() as second:
            assert (first, second) == (True, True)


def test_nothing_is_written_to_disk(settings, database, tmp_path):
    database.own_secret(lambda: "secret")
    with database.training_lock(), database.change() as connection:
        database.save_artifact(connection, [b"model"])
    assert list(tmp_path.iterdir()) == []


def test_a_malformed_url_does_not_show_its_password(settings):
    url = SecretStr("postgresql://door:hunter%zz@/gallery")
    with pytest.raises(SettingsError, match="must look like") as refusal:
        open_database(settings.model_copy(update={"database_url": url}))
    assert "hunter" not in str(refusal.value)
