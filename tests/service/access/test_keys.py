import pytest

from dlrr_face_service.access.keys import Keys
from dlrr_face_service.errors import ConflictError, InvalidKeyError, KeyNotFoundError, MissingKeyError
from dlrr_face_service.store import schema
from dlrr_face_service.store.records import ANYONE, Caller, Role
from tests.service.steps import BY


def test_a_key_works_everywhere_until_revoked_and_the_service_stays_closed(database):
    keys, server = Keys(database), Keys(database)
    assert (server.is_open(), server.authenticate(None), server.authenticate("anything")) == (True, ANYONE, ANYONE)
    key, token = keys.create("Front door", "identify", by=BY)
    assert server.authenticate(token) == Caller("Front door", Role.IDENTIFY, key.id)
    for wrong in (token[:-1], token + "x", token.upper(), key.id, "\ud800"):
        with pytest.raises(InvalidKeyError):
            server.authenticate(wrong)

    revoked = keys.revoke("front DOOR", by=BY)
    assert keys.all() == [revoked] == [keys.revoke(key.id, by=BY)]
    with pytest.raises(InvalidKeyError):
        server.authenticate(token)
    with pytest.raises(MissingKeyError):
        server.authenticate(None)
    assert not server.is_open()


def test_only_a_hash_is_stored(database):
    key, token = Keys(database).create("door", Role.ADMIN, by=BY)
    with database.read() as connection:
        stored = str([connection.execute(table.select()).all() for table in schema.metadata.sorted_tables])
    assert (key.id in stored, token[-20:] in stored) == (True, False)


def test_revoking_never_guesses(database):
    keys = Keys(database)
    first, _ = keys.create("door", Role.ENROLL, by=BY)
    second, _ = keys.create("door", Role.ENROLL, by=BY)
    with pytest.raises(ConflictError, match=second.id):
        keys.revoke("door", by=BY)
    with pytest.raises(KeyNotFoundError):
        keys.revoke("", by=BY)
    keys.revoke(first.id, by=BY)
    assert keys.revoke("door", by=BY).id == second.id


def test_the_first_key_is_replaced_by_a_new_one_and_never_revived(database):
    def restart_with(token):
        keys = Keys(database, token)
        assert not keys.is_open()
        keys.adopt_first_key()
        return keys

    assert restart_with("old").authenticate("old").role == Role.ADMIN
    _, other = Keys(database).create("door", Role.IDENTIFY, by=BY)
    restart_with("new")
    keys = restart_with("old")
    assert [keys.authenticate(token).name for token in ("new", other)] == ["first key", "door"]
    with pytest.raises(InvalidKeyError):
        keys.authenticate("old")
