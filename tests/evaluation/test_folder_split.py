import shutil

import pytest

from dlrr_face.errors import InvalidValueError
from dlrr_face.evaluation.folder_split import split_folder
from tests.faces import orl_people


def gallery(folder, counts):
    for (name, photos), count in zip(orl_people().items(), counts, strict=False):
        (folder / name).mkdir()
        for photo in photos[:count]:
            shutil.copy(photo, folder / name)
    return folder


def people(protocol, role):
    return {row.subject for row in protocol.having(role)}


def test_strangers_are_whole_people_and_the_seed_fixes_the_split(tmp_path):
    protocol = split_folder(gallery(tmp_path, [5] * 8))
    assert [len(protocol.having(role)) for role in ("enroll", "probe", "stranger")] == [18, 12, 10]
    assert people(protocol, "probe") == people(protocol, "enroll")
    assert not people(protocol, "stranger") & people(protocol, "enroll")
    assert split_folder(tmp_path) == protocol != split_folder(tmp_path, seed=1)


@pytest.mark.parametrize("counts", [[2], [1, 2], [2, 1, 1]])
def test_the_smallest_galleries_keep_their_one_probe(tmp_path, counts):
    protocol = split_folder(gallery(tmp_path, counts))
    assert (len(protocol.having("probe")), len(protocol.having("stranger"))) == (1, min(1, len(counts) - 1))


def test_copies_and_other_files_are_left_out_and_named(tmp_path):
    [person] = gallery(tmp_path, [2]).iterdir()
    shutil.copy(next(person.iterdir()), person / "copy.pgm")
    (person / "notes.txt").write_text("likes tea")
    protocol = split_folder(tmp_path)
    assert len(protocol.rows) == 2
    assert "copy of" in protocol.notes[0]
    assert "notes.txt" in protocol.notes[1]


def test_one_photo_each_cannot_be_evaluated(tmp_path):
    with pytest.raises(InvalidValueError, match="two different photos"):
        split_folder(gallery(tmp_path, [1, 1, 1]))
