"""Galleries and artifacts that older fitted corrections made."""

import pytest

from dlrr_face import Recognizer
from dlrr_face.recognition.artifact import write_model
from dlrr_face.recognition.training import Sample, train
from dlrr_face.vision.networks.adapters import LATEST
from dlrr_face.vision.reader import FaceReader
from tests.faces import NETWORKS, needs_networks
from tests.service.cast import STRANGER, VISITOR
from tests.service.databases import on_sqlite
from tests.service.steps import ADA, BOB, BY, enroll, who

OLDER = 1


@pytest.fixture(scope="module")
def artifacts(tmp_path_factory):
    """Of one person, by version."""
    paths = {version: tmp_path_factory.mktemp("trusted") / "model.joblib" for version in (OLDER, LATEST)}
    for (version, path), (name, photo) in zip(paths.items(), [("dee", VISITOR[0]), ("bob", BOB)], strict=True):
        reader = FaceReader(corrections=version)
        sample = Sample(str(version) * 32, name, reader.read_for_enrolment(photo.read_bytes()).views)
        with path.open("wb") as file:
            write_model(train([sample], fingerprint=reader.fingerprint), file)
    return paths


def test_the_library_reads_faces_as_the_artifact_did(artifacts):
    older = Recognizer.load(artifacts[OLDER])
    latest = Recognizer().train([("dee", VISITOR[0])])
    assert older.identify(VISITOR[1]).subject == latest.identify(VISITOR[1]).subject == "dee"
    assert older.identify(VISITOR[1]).score != latest.identify(VISITOR[1]).score


@needs_networks
@on_sqlite
def test_a_gallery_keeps_its_version_in_every_process_and_through_moves(open_service, artifacts):
    server, command = open_service(networks_dir=NETWORKS), open_service(networks_dir=NETWORKS)
    assert server.reader.corrections == LATEST
    command.transfer.trust(artifacts[OLDER], by=BY)
    enroll(server, "ada", ADA)
    server.trainer.train(by=BY)
    assert (who(server, VISITOR[0]), who(command, ADA), server.reader.corrections) == ("dee", "ada", OLDER)

    for target, visitor in [("modern", None), ("classic", "dee")]:
        command.move_to(target).run(lambda stage, done: None, by=BY)
        assert (who(server, VISITOR[0]), who(server, ADA), server.reader.corrections) == (visitor, "ada", OLDER)


def test_an_emptied_gallery_takes_the_latest_version(open_service, artifacts):
    server, command = open_service(), open_service()
    command.transfer.trust(artifacts[OLDER], by=BY)
    assert who(server, VISITOR[0]) == "dee"
    command.gallery.erase_subject("dee", by=BY)
    assert who(server, VISITOR[0]) is None
    enroll(command, "ada", ADA)
    command.trainer.train(by=BY)
    assert (who(server, ADA), server.reader.corrections) == ("ada", LATEST)
    assert server.models.status(by=BY).problem is None


@on_sqlite
@pytest.mark.parametrize(("first", "second"), [(OLDER, LATEST), (LATEST, OLDER)])
def test_an_artifact_of_another_version_joins_the_gallery(service, artifacts, first, second):
    for version in (first, second):
        service.transfer.trust(artifacts[version], by=BY)
    assert service.trainer.train(by=BY).summary.subjects == 2
    assert [who(service, photo) for photo in (VISITOR[0], BOB, STRANGER)] == ["dee", "bob", None]
    assert service.reader.corrections == first
