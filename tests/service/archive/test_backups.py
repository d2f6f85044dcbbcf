"""A restore brings back what was lost, and nothing that was withdrawn."""

import io
import random
from contextlib import closing
from itertools import count

import pytest

from dlrr_face_service.archive.backups.file import TABLES, BackupError, open_backup
from dlrr_face_service.archive.backups.making import back_up
from dlrr_face_service.archive.backups.restore import restore
from dlrr_face_service.errors import InvalidKeyError, MissingKeyError
from dlrr_face_service.settings import Settings
from dlrr_face_service.store import bulk, schema
from dlrr_face_service.store.opening import open_database
from tests.service.cast import STRANGER, VISITOR
from tests.service.databases import on_sqlite
from tests.service.steps import ADA, BOB, BY, CYD, enroll, traces_of, who
from tests.service.traces import files_holding

SUSPENSION = {"suspended": True, "suspension_reason": "lost badge"}


@pytest.fixture
def save(database, tmp_path):
    """Makes a backup, and returns what restores it."""

    def make(name="backup", source=database):
        with (tmp_path / name).open("wb") as file:
            back_up(source, file, by=BY)

        def restore_it(target=database):
            with (tmp_path / name).open("rb") as file, open_backup(file, name) as backup:
                return restore(target, backup, by=BY)

        return restore_it

    return make


@pytest.fixture
def elsewhere(tmp_path):
    with closing(open_database(Settings(data_dir=tmp_path / "other", model_dir=tmp_path / "other"))) as other:
        yield other


def contents(database, tables=TABLES):
    with database.snapshot() as connection:
        return {table.name: list(bulk.read(connection, table)) for table in tables}


def photo_ids(service, name):
    return [photo.id for photo in service.gallery.photos(subject=name, by=BY).items]


def test_every_table_is_backed_up_or_left_out_on_purpose():
    left_out = {"sightings", "sighted_faces", "counters", "training", "visits", "staged_views"}
    assert schema.metadata.tables.keys() - {each.name for each in TABLES} == left_out | {
        "artifact_chunks",
        "artifact_secret",
    }


def test_a_backup_comes_back_whole_in_an_empty_gallery_of_either_kind(household, database, elsewhere, save):
    details = {"display_name": "Zoë\u200d", "metadata": {"a": [1.5, None]}, "groups": ["lab"], **SUSPENSION}
    household.gallery.update("ada", details, new_name="1042", by=BY)
    household.gallery.erase_subject("cyd", by=BY)
    household.keys.create("door", "identify", only=["verify"], by=BY)
    household.audit.record_look(BY, "image", "a", "bob", thumbnail=True)
    household.audit.page(by=BY)
    restore_it, before = save(), contents(database)
    assert all(before.values())

    assert not restore_it(elsewhere).same_gallery
    after = contents(elsewhere)
    assert after["audit"].pop()["action"] == "restore"
    assert after == before
    with database.change() as connection:
        for table in (schema.photos, schema.subjects, schema.audit, schema.keys):
            bulk.empty(connection, table)
    save("back", elsewhere)()
    enroll(household, "eve", STRANGER)
    assert contents(database)["biometrics"][:-1] == before["biometrics"]
    assert len({entry.id for entry in household.audit.entries(by=BY)}) == len(before["audit"]) + 4


def test_what_was_withdrawn_since_stays_so(household, open_service, settings, save):
    server, gallery, keys = open_service(auto_train=True, keep_sightings_hours=1), household.gallery, household.keys
    server.door.start()
    server.models.load_artifact()
    enroll(household, "dee", VISITOR[0])
    gallery.update("dee", {"groups": ["lab"]}, by=BY)
    (old, old_token), (_, kept_token) = (keys.create(name, "admin", by=BY) for name in ("old", "kept"))
    restore_it, (erased_photo, kept_photo) = save(), photo_ids(household, "bob")

    gallery.rename("cyd", "cydney", by=BY)
    gallery.erase_subject("cydney", by=BY)
    gallery.erase_photo(erased_photo, by=BY)
    gallery.update("ada", SUSPENSION, new_name="1042", by=BY)
    gallery.update("dee", {"groups": []}, by=BY)
    enroll(household, "eve", STRANGER)
    keys.revoke(old.id, by=BY)
    _, new_token = keys.create("new", "identify", by=BY)
    assert who(server, STRANGER) == "eve"
    assert server.inbox.page(by=BY).total == 1

    plan = restore_it()
    assert (plan.people, plan.photos, plan.lost, plan.lost_photos, plan.widened) == (3, 4, ["eve"], 1, ["dee"])
    assert (plan.keys.revoked, plan.keys.lost, server.inbox.page(by=BY).total) == (["old"], ["new"], 0)
    assert not restore_it().lost
    if not settings.database_url:
        assert not files_holding(traces_of("cyd"), settings.data_dir, settings.model_dir)
    assert gallery.names(by=BY) == ["ada", "bob", "dee"]
    assert gallery.subject("ada", by=BY).suspension_reason == "lost badge"
    assert photo_ids(household, "bob") == [kept_photo]
    assert gallery.erased(["cyd", "cydney", "eve"], by=BY).keys() == {"cyd", "cydney"}
    assert [who(server, each) for each in (ADA, BOB, CYD, VISITOR[0], STRANGER)] == [None, "bob", None, "dee", None]
    assert server.keys.authenticate(kept_token).name == "kept"
    for token in (old_token, new_token):
        with pytest.raises(InvalidKeyError):
            server.keys.authenticate(token)
    actions = [entry.action for entry in household.audit.entries(by=BY)]
    assert [actions.count(each) for each in ("restore", "erase_subject", "backup", "create_key")] == [2, 1, 1, 3]


@on_sqlite
def test_an_erasure_is_found_through_merges_moves_and_names_that_were_given_again(household, save):
    gallery = household.gallery
    enroll(household, "dee", VISITOR[0])
    restore_it, (moved, kept) = save(), photo_ids(household, "cyd")
    gallery.merge("ada", "bob", by=BY)
    gallery.move_photo(moved, "bob", by=BY)
    for name in ("bob", "dee"):
        gallery.erase_subject(name, by=BY)
    enroll(household, "dee", STRANGER)
    gallery.rename("dee", "eve", by=BY)
    restore_it()
    assert (gallery.names(by=BY), photo_ids(household, "cyd")) == (["cyd"], [kept])


@on_sqlite
def test_a_suspension_is_found_through_merges_and_moves(household, save):
    gallery = household.gallery
    restore_it, (moved, _) = save(), photo_ids(household, "cyd")
    gallery.merge("ada", "bob", by=BY)
    gallery.move_photo(moved, "bob", by=BY)
    gallery.update("bob", SUSPENSION, by=BY)
    restore_it()
    assert [(each.suspended, each.held) for each in gallery.subjects(by=BY).items] == [(True, 0), (True, 0), (False, 1)]


@on_sqlite
def test_someone_who_was_enrolled_again_before_the_backup_comes_back(household, save):
    earlier = save("earlier")
    household.gallery.erase_subject("ada", by=BY)
    enroll(household, "ada", ADA)
    later = save("later")
    earlier()
    assert household.gallery.names(by=BY) == ["bob", "cyd"]
    later()
    assert household.gallery.names(by=BY) == ["ada", "bob", "cyd"]


@on_sqlite
def test_another_gallery_teaches_by_name_and_keeps_the_key_of_its_settings(
    household, open_service, elsewhere, save, tmp_path
):
    old_key, new_key = "the old key from the settings", "the new key from the settings"
    open_service(api_key=old_key).keys.adopt_first_key()
    other = open_service(data_dir=tmp_path / "other", model_dir=tmp_path / "other", api_key=new_key)
    other.keys.adopt_first_key()
    other.gallery.add_subject("ADA", by=BY)
    other.gallery.erase_subject("ada", by=BY)
    other.gallery.add_subject("bob", by=BY)
    other.gallery.update("bob", SUSPENSION, by=BY)
    restore_it = save()
    for _ in range(2):
        restore_it(elsewhere)
        assert [(each.name, each.suspended) for each in other.gallery.subjects(by=BY).items] == [
            ("bob", True),
            ("cyd", False),
        ]
    assert other.keys.authenticate(new_key).name == "first key"
    with pytest.raises(InvalidKeyError):
        other.keys.authenticate(old_key)


@on_sqlite
def test_a_restore_neither_opens_a_service_nor_closes_one_without_keys(service, open_service, save):
    restore_it = save()
    restore_it()
    assert open_service().keys.is_open()
    service.keys.create("root", "admin", by=BY)
    restore_it()
    with pytest.raises(MissingKeyError):
        open_service().keys.authenticate(None)


def test_a_backup_is_of_one_moment(household, database, elsewhere, save, monkeypatch):
    read, before, numbers = bulk.read, contents(database), count()

    def with_a_change_after_each_table(connection, table):
        yield from read(connection, table)
        enroll(household, f"new {next(numbers)}", STRANGER)

    with monkeypatch.context() as patch:
        patch.setattr(bulk, "read", with_a_change_after_each_table)
        restore_it = save()
    assert next(numbers) == len(TABLES)
    restore_it(elsewhere)
    after = contents(elsewhere)
    assert [after[name] for name in ("subjects", "biometrics")] == [before[name] for name in ("subjects", "biometrics")]


@on_sqlite
def test_damage_anywhere_is_refused_unless_no_row_is_touched(household, database, tmp_path):
    back_up(database, file := io.BytesIO(), by=BY)
    whole, path, rng = file.getvalue(), tmp_path / "damaged", random.Random(0)

    def rows_of(content):
        path.write_bytes(content)
        with path.open("rb") as opened, open_backup(opened, path.name) as backup:
            return [list(backup.rows(table)) for table in TABLES]

    sound, refused = rows_of(whole), 0
    for length in (0, 3, len(whole) // 2, len(whole) - 1):
        with pytest.raises(BackupError):
            rows_of(whole[:length])
    for place in (*rng.sample(range(len(whole)), 50), *rng.sample(range(-1500, 1500), 250)):
        damaged = bytearray(whole)
        damaged[place] ^= 1 << rng.randrange(8)
        try:
            assert rows_of(damaged) == sound
        except BackupError:
            refused += 1
    assert refused > 150


def test_a_file_that_is_damaged_during_the_restore_changes_nothing(household, database, save, tmp_path):
    save()
    household.gallery.rename("ada", "1042", by=BY)
    before, path = contents(database, schema.metadata.sorted_tables), tmp_path / "backup"
    with path.open("rb") as opened, open_backup(opened, path.name) as backup, path.open("r+b") as file:
        file.seek(path.stat().st_size // 2)
        file.write(b"damage")
        file.flush()
        with pytest.raises(BackupError, match="Nothing was changed"):
            restore(database, backup, by=BY)
    assert contents(database, schema.metadata.sorted_tables) == before


@pytest.mark.parametrize("wrong_file", ["an older backup", "another gallery's"])
def test_a_restore_of_the_wrong_file_forgets_nothing_that_was_withdrawn(household, elsewhere, save, wrong_file):
    gallery = household.gallery
    wrong = save("wrong") if wrong_file == "an older backup" else save("wrong", elsewhere)
    for name in ("dee", "eve", "fay"):
        gallery.add_subject(name, details={"display_name": name.title()}, by=BY)
    right = save("right")
    gallery.erase_subject("dee", by=BY)
    gallery.update("eve", SUSPENSION, new_name="1042", by=BY)
    for suspended in (True, False):
        gallery.update("fay", {"suspended": suspended}, by=BY)
    wrong()
    right()
    people = gallery.subjects(by=BY).items[3:]
    assert [(each.name, each.suspended, each.suspension_reason) for each in people] == [
        ("eve", True, "lost badge"),
        ("fay", False, None),
    ]
    assert "rename" in [entry.action for entry in household.audit.entries(subject="eve", by=BY)]


@on_sqlite
def test_someone_who_was_merged_and_erased_stays_so_when_their_name_is_given_again(household, save):
    restore_it = save()
    household.gallery.merge("ada", "bob", by=BY)
    household.gallery.erase_subject("bob", by=BY)
    enroll(household, "ada", STRANGER)
    restore_it()
    assert household.gallery.names(by=BY) == ["cyd"]


@on_sqlite
def test_the_first_releases_ids_mean_nothing_in_another_gallery(household, database, elsewhere, save):
    for each, name in ((database, "dee"), (elsewhere, "eve")):
        with each.change() as connection:
            connection.execute(schema.subjects.insert().values(id=1, name=name, name_key=name, created_at=schema.now()))
    household.gallery.update("dee", SUSPENSION, by=BY)
    household.gallery.erase_subject("dee", by=BY)
    for _ in range(2):
        save("theirs", elsewhere)()
        assert [(each.name, each.suspended) for each in household.gallery.subjects(by=BY).items] == [("eve", False)]
    assert not household.audit.page(subject="eve", by=BY).total


@on_sqlite
def test_a_suspension_that_was_lifted_since_comes_back_and_the_plan_says_so(household, save):
    household.gallery.update("ada", SUSPENSION, by=BY)
    restore_it = save()
    household.gallery.update("ada", {"suspended": False}, by=BY)
    assert restore_it().suspended_again == ["ada"]
    assert household.gallery.subject("ada", by=BY).suspended
