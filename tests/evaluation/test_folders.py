import pytest

from dlrr_face.errors import InvalidValueError
from dlrr_face.evaluation.folders import loose_files, people_in


def tree(root, *names):
    for name in names:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).touch()
    return root


def listed(root):
    return {name: [path.relative_to(root).as_posix() for path in paths] for name, paths in people_in(root).items()}


def test_nested_photos_count_and_system_files_do_not(tmp_path):
    litter = ["Ada/.DS_Store", "Ada/._1.jpg", "Ada/Thumbs.db", "Ada/@eaDir/1.jpg", "__MACOSX/Ada/1.jpg", ".git/HEAD"]
    tree(tmp_path, "Ada/1.jpg", "Ada/2019/no suffix", "Empty/desktop.ini", "loose.jpg", *litter)
    assert listed(tmp_path) == {"Ada": ["Ada/1.jpg", "Ada/2019/no suffix"]}
    assert loose_files(tmp_path) == [tmp_path / "loose.jpg"]


def test_spellings_of_one_name_are_one_person(tmp_path):
    tree(tmp_path, "Zoë/1.jpg", "zoe\u0308 /2.jpg", "Zoe/3.jpg")
    assert listed(tmp_path) == {"Zoe": ["Zoe/3.jpg"], "Zoë": ["Zoë/1.jpg", "zoe\u0308 /2.jpg"]}


def test_a_link_back_up_does_not_give_one_person_anothers_photos(tmp_path):
    tree(tmp_path, "Ada/1.jpg", "Bob/1.jpg")
    (tmp_path / "Ada/all").symlink_to(tmp_path)
    assert listed(tmp_path) == {"Ada": ["Ada/1.jpg"], "Bob": ["Bob/1.jpg"]}


@pytest.mark.parametrize(("place", "cause"), [(".", "holds no folder with photos"), ("missing", "is not a folder")])
def test_a_folder_with_nobody_is_explained(tmp_path, place, cause):
    with pytest.raises(InvalidValueError, match=cause):
        people_in(tree(tmp_path, "1.jpg") / place)
