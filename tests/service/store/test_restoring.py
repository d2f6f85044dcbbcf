"""A backup is restored under a running service."""

import shutil
import sqlite3
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from dlrr_face_service.errors import InvalidKeyError, MissingKeyError, StorageError
from tests.service.cast import STRANGER, VISITOR
from tests.service.databases import on_sqlite
from tests.service.server import wait_until
from tests.service.steps import ADA, BOB, BY, CYD, enroll, who


@pytest.fixture
def back_up(settings, tmp_path):
    """Makes a backup as the docs say, and returns what restores it."""
    file = tmp_path / "backup"

    def copy(source, target):
        with closing(sqlite3.connect(source)) as reading, closing(sqlite3.connect(target)) as writing:
            reading.backup(writing)

    def on_sqlite():
        copy(settings.data_dir / "gallery.db", file)
        return lambda: copy(file, settings.data_dir / "gallery.db")

    def on_postgres():
        url = settings.database_url.get_secret_value()
        subprocess.run(["pg_dump", "--format=custom", "--compress=0", "--file", file, url], check=True)
        return lambda: subprocess.run(["pg_restore", "--clean", "--single-transaction", "-d", url, file], check=True)

    return on_postgres if settings.database_url else on_sqlite


def test_changes_after_a_restore_count_though_as_many_were_undone(household, open_service, back_up):
    server, gallery = open_service(), household.gallery
    old, token = household.keys.create("old", "identify", by=BY)
    restore = back_up()
    assert who(server, CYD) == "cyd"
    server.keys.authenticate(household.keys.create("new", "identify", by=BY)[1])
    gallery.erase_subject("cyd", by=BY)
    assert (who(server, ADA), who(server, CYD)) == ("ada", None)

    restore()
    household.keys.revoke(old.id, by=BY)
    gallery.erase_subject("ada", by=BY)
    with pytest.raises(InvalidKeyError):
        server.keys.authenticate(token)
    assert (who(server, ADA), who(server, BOB), who(server, CYD)) == (None, "bob", "cyd")


@on_sqlite
def test_a_model_trained_after_a_restore_replaces_one_from_before(household, open_service, back_up):
    server, restore = open_service(), back_up()
    enroll(household, "eve", VISITOR[0])
    household.trainer.train(by=BY)
    assert who(server, VISITOR[0]) == "eve"

    restore()
    assert who(household, VISITOR[0]) is None
    enroll(household, "dee", VISITOR[0])
    household.trainer.train(by=BY)
    assert server.models.status(by=BY).id == household.models.status(by=BY).id
    assert who(server, VISITOR[0]) == "dee"


@on_sqlite
def test_a_restore_takes_back_a_newcomer_who_was_known_without_training(household, open_service, back_up):
    idle, busy, restore = open_service(auto_train=True), open_service(auto_train=True), back_up()
    enroll(household, "eve", VISITOR[0])
    assert who(idle, VISITOR[0]) == who(busy, VISITOR[0]) == "eve"

    restore()
    assert who(busy, VISITOR[0]) is None
    enroll(household, "dee", STRANGER)
    assert (who(idle, VISITOR[0]), who(idle, STRANGER)) == (None, "dee")


@on_sqlite
def test_a_wait_for_training_outlasts_a_restore(service, database, back_up):
    restore = back_up()
    with ThreadPoolExecutor(1) as pool, database.training_lock():
        waiting = pool.submit(service.trainer.train, by=BY)
        wait_until(lambda: service.trainer.status().state == "queued")
        restore()
        wait_until(lambda: service.trainer.status().state == "queued")
    assert not waiting.result().stale


@on_sqlite
def test_a_backup_from_before_the_first_key_opens_nothing(service, open_service, back_up):
    restore, token = back_up(), "a key from the settings"
    busy, idle, configured = open_service(), open_service(), open_service(api_key=token)
    configured.keys.adopt_first_key()
    busy.keys.authenticate(token)
    idle.keys.keep_up()

    restore()
    for each in (busy, idle, configured, open_service(host="0.0.0.0")):
        with pytest.raises(MissingKeyError):
            each.keys.authenticate(None)
    assert open_service(host="0.0.0.0", allow_open=True).keys.authenticate(None).name == "open"
    configured.keys.keep_up()
    assert busy.keys.authenticate(token).name == "first key"


@on_sqlite
def test_a_file_moved_over_the_database_shuts_the_door(service, settings, back_up, tmp_path):
    back_up()
    shutil.move(tmp_path / "backup", settings.data_dir / "gallery.db")
    for attempt in (service.check_ready, lambda: service.keys.authenticate(None), lambda: who(service, ADA)):
        with pytest.raises(StorageError, match="was replaced"):
            attempt()
