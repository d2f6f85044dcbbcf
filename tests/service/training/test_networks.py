"""Which set of networks a gallery uses, and moving it to the other."""

import pytest

from dlrr_face import Recognizer
from dlrr_face.errors import ArtifactError, TrainingError
from dlrr_face_service.errors import ModelNotReadyError, SettingsError
from dlrr_face_service.store import schema
from tests.faces import NETWORKS, needs_networks
from tests.service.cast import HOUSEHOLD, STRANGER, VISITOR
from tests.service.databases import on_sqlite
from tests.service.steps import ADA, BOB, BY, CYD, enroll, household_crops, who
from tests.service.traces import files_holding, pieces_of, unshared
from tests.service.training.embedders import small_embedder

pytestmark = needs_networks


class KilledError(Exception):
    pass


@pytest.fixture
def fetched(open_service):
    """Like `open_service`, on a machine that has the modern networks."""
    return lambda **changes: open_service(networks_dir=NETWORKS, **changes)


@pytest.fixture(scope="module")
def classic_artifact(tmp_path_factory):
    path = tmp_path_factory.mktemp("trusted") / "classic.joblib"
    Recognizer().train([("dee", VISITOR[0])]).save(path)
    return path


def move(service, target, progress=lambda stage, done: None):
    return service.move_to(target).run(progress, by=BY)


def move_until(service, target, last_stage):
    def progress(stage, _):
        if stage == last_stage:
            raise KilledError

    with pytest.raises(KilledError):
        move(service, target, progress)


def column(database, which):
    with database.read() as connection:
        return list(connection.scalars(which.table.select().with_only_columns(which)))


def in_use(service):
    return service.models.status(by=BY).networks


@on_sqlite
def test_a_new_gallery_takes_the_best_set_at_hand_and_keeps_it_from_its_first_photo(open_service, fetched):
    assert [in_use(each) for each in (open_service(), fetched(networks="classic"))] == ["classic", "classic"]
    assert "networks fetch" in open_service().models.status(by=BY).networks_advice
    other = fetched()
    assert (in_use(other), other.models.status(by=BY).networks_advice) == ("modern", None)

    enroll(open_service(), "ada", ADA)
    enroll(other, "bob", BOB)
    status = other.trainer.train(by=BY)
    assert (status.networks, who(other, ADA), who(other, BOB)) == ("classic", "ada", "bob")
    assert ("use modern" in status.networks_advice, "fetch" in status.networks_advice) == (True, False)


@on_sqlite
def test_it_refuses_to_start_without_its_own_set_and_says_what_to_do(open_service, fetched):
    enroll(fetched(), "ada", ADA)
    with pytest.raises(ModelNotReadyError, match=r"uses the modern .*networks fetch.*networks use classic"):
        open_service().start()
    with pytest.raises(ModelNotReadyError, match=r"DLRR_NETWORKS is classic.*networks use classic"):
        fetched(networks="classic").start()
    with pytest.raises(SettingsError, match="DLRR_NETWORKS is modern"):
        move(fetched(networks="modern"), "classic")

    move(open_service(), "classic")
    assert who(open_service(networks="classic"), ADA) == "ada"


def test_other_processes_answer_all_through_a_move_and_then_follow_it(household, fetched, database):
    server, seen = fetched(), {}

    def look(stage, _):
        if stage == "saving":
            enroll(server, "dee", VISITOR[0])
        if stage not in seen:
            seen[stage] = who(server, ADA), in_use(server)

    assert move(fetched(), "modern", look) == 6
    assert seen.pop("replacing views") == ("ada", "modern")
    assert (set(seen.values()), {"computing views", "saving"} <= set(seen)) == ({("ada", "classic")}, True)
    assert enroll(server, "twin", HOUSEHOLD["bob"][2]).photos[0].looks_like == "bob"
    server.trainer.train(by=BY)
    assert [who(server, photo) for photo in (CYD, VISITOR[0], STRANGER)] == ["cyd", "dee", None]
    assert set(column(database, schema.photos.c.fingerprint)) == {server.reader.fingerprint}
    assert column(database, schema.staged_views.c.position) == []
    # This one lacks the files, and still holds the classic model.
    for attempt in (lambda: who(household, ADA), lambda: enroll(household, "eve", STRANGER), household.check_ready):
        with pytest.raises(ModelNotReadyError, match="networks fetch"):
            attempt()


@on_sqlite
def test_a_picture_read_with_the_old_set_is_read_again(household, fetched, database):
    identifying, enrolling = fetched(), fetched()
    assert who(identifying, ADA) == who(enrolling, ADA) == "ada"
    move(fetched(), "modern")
    assert (who(identifying, ADA), identifying.reader.networks) == ("ada", "modern")
    enroll(enrolling, "dee", VISITOR[0])
    assert set(column(database, schema.photos.c.fingerprint)) == {identifying.reader.fingerprint}


@on_sqlite
def test_an_import_begun_before_a_move_stores_nothing(fetched, open_service):
    def crops():
        yield household_crops()[0]
        move(fetched(), "modern")

    importing = open_service()
    with pytest.raises(ModelNotReadyError, match="moved"):
        importing.transfer.add([], crops(), by=BY)
    assert importing.gallery.names(by=BY) == []


@on_sqlite
def test_a_move_cut_short_goes_on_where_it_was_and_obeys_erasures(household, fetched, database, tmp_path):
    move_until(fetched(), "modern", "saving")
    assert (who(fetched(), ADA), in_use(fetched())) == ("ada", "classic")
    staged = column(database, schema.staged_views.c.views)
    household.gallery.erase_subject("ada", by=BY)
    kept = column(database, schema.staged_views.c.views)
    assert (len(staged), len(kept)) == (6, 4)
    assert files_holding(unshared(pieces_of(*staged, step=200), *kept), tmp_path) == []

    move_until(fetched(), "modern", "replacing views")
    restarted = fetched()
    assert (who(restarted, ADA), who(restarted, BOB), in_use(restarted)) == (None, "bob", "modern")
    assert move(restarted, "modern") == 0
    assert sorted(column(database, schema.biometrics.c.views)) == sorted(kept)


@on_sqlite
def test_an_unreadable_crop_is_named_and_the_gallery_stays(household, fetched, database):
    with database.change() as connection:
        connection.execute(schema.biometrics.update().values(crop=b"spoilt"))
    with pytest.raises(TrainingError, match=r"crop of image .* is unreadable; erase it"):
        move(fetched(), "modern")
    assert (who(fetched(), ADA), in_use(fetched())) == ("ada", "classic")


@on_sqlite
def test_an_empty_gallery_takes_a_trusted_artifacts_set(fetched, classic_artifact):
    server = fetched()
    assert (who(server, VISITOR[0]), in_use(server)) == (None, "modern")
    with pytest.raises(SettingsError, match="takes the classic networks, but DLRR_NETWORKS is modern"):
        fetched(networks="modern").transfer.trust(classic_artifact, by=BY)
    fetched().transfer.trust(classic_artifact, by=BY)
    assert (who(server, VISITOR[0]), in_use(server)) == ("dee", "classic")

    assert [photo.subject for photo in server.move_to("modern").left_behind()] == ["dee"]
    move(server, "modern")
    assert who(server, VISITOR[0]) is None
    with pytest.raises(ArtifactError, match="networks use classic"):
        server.transfer.trust(classic_artifact, by=BY)
    move(server, "classic")
    assert who(server, VISITOR[0]) == "dee"


@on_sqlite
def test_an_own_embedder_keeps_its_views_under_either_detector(fetched, tmp_path, classic_artifact):
    service = fetched(embedder_path=small_embedder(tmp_path / "small.onnx"))
    with pytest.raises(ArtifactError, match="DLRR_EMBEDDER"):
        service.transfer.trust(classic_artifact, by=BY)
    for name, photo in [("ada", ADA), ("bob", BOB)]:
        enroll(service, name, photo)
    service.trainer.train(by=BY)
    for now, then in [("modern", "classic"), ("classic", "modern")]:
        first = service.door.identify(BOB.read_bytes(), by=BY).verdicts[0].candidates[0]
        assert (first.subject, service.reader.networks, move(service, then)) == ("bob", now, 0)
