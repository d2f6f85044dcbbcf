import pickle
import shutil
from pathlib import Path

import pytest

from dlrr_face import Recognizer
from dlrr_face.errors import ArtifactError, TrainingError
from dlrr_face_service.errors import PhotoNotFoundError
from dlrr_face_service.training.signing import DIGEST_BYTES, signed
from tests.service.cast import HOUSEHOLD, VISITOR
from tests.service.databases import on_sqlite
from tests.service.server import wait_until
from tests.service.steps import ADA, BOB, BY, enroll, household_crops, who

SECRET = "a secret that two machines share"


class LeavesAMark:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def put(database, content):
    with database.change() as connection:
        database.save_artifact(connection, [content])


def test_a_restart_loads_the_saved_model_without_training(household, open_service, database):
    restarted, published = open_service(auto_train=True), database.counters().published
    restarted.start()
    restarted.check_ready()
    assert (restarted.models.status(), database.counters().published) == (household.models.status(), published)


def test_a_bad_artifact_is_never_unpickled_and_the_model_is_rebuilt(household, open_service, database, tmp_path):
    good, mark = b"".join(database.artifact_chunks()), tmp_path / "mark"
    foreign = pickle.dumps(LeavesAMark(mark))
    for content, cause in [
        (b"", "no signature"),
        (good[: len(good) // 2], "cut off"),
        (good[:500] + bytes([good[500] ^ 1]) + good[501:], "altered"),
        (good[: -DIGEST_BYTES - 1] + b"\x02" + good[-DIGEST_BYTES:], "newer release"),
        (foreign, "no signature"),
        (b"".join(signed([foreign], "a guess")), "another secret"),
    ]:
        put(database, content)
        restarted = open_service()
        status = restarted.models.status()
        assert (status.id, cause in status.problem) == (None, True)
    restarted.start()
    assert (who(restarted, ADA), restarted.models.status().problem, mark.exists()) == ("ada", None, False)


@on_sqlite
def test_a_model_trained_on_another_machine_with_the_same_secret_is_served(open_service, settings, tmp_path):
    offline = open_service(data_dir=tmp_path / "other", model_dir=tmp_path / "other", artifact_secret=SECRET)
    server = open_service(artifact_secret=SECRET)
    for each in (offline, server):
        each.transfer.add([], household_crops(), by=BY)
    trained = offline.trainer.train(by=BY)
    settings.model_dir.mkdir()
    shutil.copy(tmp_path / "other" / "model.joblib", settings.model_dir)

    assert (server.models.status(), who(server, ADA)) == (trained, "ada")
    assert Recognizer.load(settings.model_dir / "model.joblib").identify(BOB).subject == "bob"


def test_a_trusted_artifact_is_served_and_its_people_can_be_erased(service, open_service, tmp_path):
    path = tmp_path / "offline.joblib"
    Recognizer().train((name, photo) for name in ("ada", "bob") for photo in HOUSEHOLD[name][:2]).save(path)
    taken = service.transfer.trust(path, by=BY)
    assert (taken.subjects, taken.photos, service.transfer.left_out()) == (2, 4, 4)
    assert service.models.status().summary == Recognizer.load(path).summary
    assert (who(open_service(), ADA), service.models.status().stale) == ("ada", False)
    assert service.transfer.trust(path, by=BY).duplicates == 4
    with pytest.raises(PhotoNotFoundError, match="holds no pictures"):
        service.gallery.crop(service.gallery.photos().items[0].id)

    service.gallery.erase_subject("ada", by=BY)
    enroll(service, "dee", VISITOR[0])
    assert who(service, ADA) is None
    service.trainer.train(by=BY)
    assert [who(service, photo) for photo in (ADA, BOB, VISITOR[0])] == [None, "bob", "dee"]


@on_sqlite
def test_trusting_something_else_changes_nothing(service, tmp_path):
    for path in (tmp_path / "absent", ADA):
        with pytest.raises(ArtifactError):
            service.transfer.trust(path, by=BY)
    assert service.gallery.names() == []


@on_sqlite
def test_a_model_that_cannot_be_saved_still_opens_the_door_after_a_restart(household, open_service, settings):
    shutil.rmtree(settings.model_dir)
    settings.model_dir.touch()
    enroll(household, "dee", VISITOR[0])
    with pytest.raises(TrainingError, match=r"Cannot write to .*models"):
        household.trainer.train(by=BY)
    assert (who(household, ADA), who(household, VISITOR[0])) == ("ada", None)

    restarted = open_service()
    restarted.start()
    assert who(restarted, VISITOR[0]) == "dee"
    assert "Cannot write" in restarted.models.status().problem
    wait_until(lambda: restarted.trainer.status().state == "failed")
    settings.model_dir.unlink()
    assert restarted.trainer.train(by=BY).problem is None
    assert (settings.model_dir / "model.joblib").is_file()
