import stat

import joblib
import numpy as np
import pytest

from dlrr_face import ArtifactError, ImageError, Recognizer
from dlrr_face.errors import NewerArtifactError
from dlrr_face.recognition.artifact import FORMAT_VERSION, write_model
from tests.faces import orl_people
from tests.pictures import KNOWN, STRANGERS, covered, frame, model, portrait

ADA, BOB = (orl_people()[name] for name in KNOWN[1:3])


@pytest.fixture(scope="module")
def recognizer():
    return Recognizer().train(
        [("Zoë", ADA[0]), (" ZOE\u0308", ADA[1]), ("zoë", ADA[1]), ("bob", BOB[0]), ("bob", BOB[1])]
    )


@pytest.fixture
def saved(recognizer, tmp_path):
    recognizer.save(tmp_path / "model.joblib")
    return tmp_path / "model.joblib"


def test_names_merge_and_a_repeated_photo_counts_once(recognizer):
    assert (recognizer.summary.subjects, recognizer.summary.photos) == (2, 4)
    assert recognizer.identify(ADA[4]).subject == "Zoë"


def test_a_path_bytes_and_an_image_give_one_verdict(recognizer):
    forms = [ADA[4], str(ADA[4]), ADA[4].read_bytes(), portrait(KNOWN[1], 4)]
    assert len({recognizer.identify(form) for form in forms}) == 1


def test_a_bad_picture_is_named_and_changes_nothing(recognizer):
    with pytest.raises(ImageError, match=r"Picture 2 \(cat\): No face"):
        recognizer.train({"cat": [BOB[2], frame((64, 64))]})
    assert recognizer.identify(BOB[0]).subject == "bob"


def test_a_reloaded_model_gives_the_same_answers(recognizer, saved):
    loaded = Recognizer.load(saved)
    for picture in (ADA[4], BOB[4], portrait(STRANGERS[0]), covered(KNOWN[1], 3, "lower")):
        assert loaded.identify(picture) == recognizer.identify(picture)
    assert loaded.summary == recognizer.summary
    assert stat.S_IMODE(saved.stat().st_mode) == 0o600


def test_the_artifact_holds_only_plain_arrays_and_values(saved):
    def kinds(value):
        inner = value.values() if isinstance(value, dict) else value if isinstance(value, list | tuple) else ()
        return {type(value)}.union(*map(kinds, inner))

    assert kinds(joblib.load(saved)) <= {dict, list, tuple, str, int, float, type(None), np.ndarray}


@pytest.mark.parametrize(
    ("spoil", "error", "cause"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:50_000]), ArtifactError, "cut off"),
        (lambda path: path.write_bytes(b""), ArtifactError, "cut off"),
        (lambda path: path.unlink(), ArtifactError, "No such file"),
        (lambda path: joblib.dump([1], path), ArtifactError, "not a dlrr-face model"),
        (lambda path: joblib.dump(joblib.load(path) | {"gallery": {}}, path), ArtifactError, "lacks"),
        (
            lambda path: joblib.dump(joblib.load(path) | {"version": FORMAT_VERSION + 1}, path),
            NewerArtifactError,
            "Upgrade",
        ),
    ],
)
def test_a_bad_artifact_names_its_fault(saved, spoil, error, cause):
    spoil(saved)
    with pytest.raises(error, match=cause):
        Recognizer.load(saved)


def test_an_erased_person_is_not_written(tmp_path):
    texture = next(each for each in model().samples() if each.subject == KNOWN[0]).views.texture.tobytes()
    others = model().as_of({photo: name for photo, name in model().owners.items() if name != KNOWN[0]})
    for each, present in [(model(), True), (others, False)]:
        with (tmp_path / "model").open("wb") as file:
            write_model(each, file)
        assert (texture in (tmp_path / "model").read_bytes()) == present
