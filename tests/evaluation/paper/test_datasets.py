import shutil

import numpy as np
import pytest
from PIL import Image

from dlrr_face.errors import InvalidValueError
from dlrr_face.evaluation.paper.datasets import find_ar, find_yale, read_faces
from tests.evaluation.paper.trees import write_ar, write_yale
from tests.faces import FACE_SETS, needs_face_sets

FIRST = "yaleB01/yaleB01_P00A+000E+00.pgm"


def test_cropped_yale_is_read_without_its_other_files(tmp_path):
    root = tmp_path / "CroppedYale"
    written = write_yale(root, shots=3)
    for name in ("yaleB01_P00_Ambient.pgm", "yaleB01_P00A+095E+00.pgm.bad", "._yaleB01_P00A+000E+00.pgm", "WS_FTP.LOG"):
        Image.new("L", (64, 48)).save(root / "yaleB01" / name, "PPM")
    for folder in (root, tmp_path):
        faces = read_faces(find_yale(folder))
        np.testing.assert_array_equal(faces.images, written.images)
        np.testing.assert_array_equal(faces.labels, written.labels)
    pixels = faces.pixels(np.arange(9))
    np.testing.assert_allclose(faces.gram, pixels @ pixels.T)


def test_ar_is_read_in_order_whatever_the_case_or_format(tmp_path):
    written = write_ar(tmp_path, men=2, women=1)
    np.testing.assert_array_equal(read_faces(find_ar(tmp_path)).images, written.images)


def test_a_missing_ar_image_is_named(tmp_path):
    write_ar(tmp_path, men=1, women=1)
    next(tmp_path.glob("[wW]-001-09.*")).unlink()
    with pytest.raises(InvalidValueError, match="w-001-09 is missing"):
        find_ar(tmp_path)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda path: path.write_bytes(b""), "empty"),
        (lambda path: path.write_bytes(path.read_bytes()[:100]), "cut off"),
        (lambda path: Image.new("L", (30, 30)).save(path), "cropped alike"),
        (lambda path: Image.new("L", (640, 480)).save(path), "cropped version"),
        (lambda path: shutil.copy(path, path.parent.parent), "same shot"),
    ],
)
def test_a_bad_file_is_named_with_the_cause(tmp_path, spoil, cause):
    write_yale(tmp_path, shots=2)
    spoil(tmp_path / FIRST)
    with pytest.raises(InvalidValueError, match=cause) as refusal:
        read_faces(find_yale(tmp_path))
    assert str(tmp_path / FIRST) in str(refusal.value)


def test_the_wrong_data_set_is_refused(tmp_path):
    write_yale(tmp_path, shots=2)
    with pytest.raises(InvalidValueError, match="AR images"):
        find_ar(tmp_path)
    with pytest.raises(InvalidValueError, match="not a folder"):
        find_yale(tmp_path / FIRST)


@needs_face_sets
def test_all_of_extended_yale_b_is_found():
    people = find_yale(FACE_SETS / "yaleb")
    assert (len(people), sum(map(len, people.values()))) == (38, 2414)
