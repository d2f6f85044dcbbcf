import pytest

from dlrr_face.files import atomic_file


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "model"
    path.write_bytes(b"old")

    def write_and_fail():
        with atomic_file(path) as file:
            file.write(b"half of the new")
            raise OSError("disk full")

    with pytest.raises(OSError, match="disk full"):
        write_and_fail()
    assert [(each.name, each.read_bytes()) for each in tmp_path.iterdir()] == [("model", b"old")]
