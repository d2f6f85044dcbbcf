import numpy as np
import pytest

from dlrr_face.errors import InvalidValueError
from dlrr_face.evaluation.paper.datasets import find_ar
from dlrr_face.evaluation.paper.splits import random_split, validation_split
from dlrr_face.evaluation.paper.tables import TABLES

UNCOVERED = {*range(1, 8), *range(14, 21)}
SUNGLASSES = {8, 9, 10, 21, 22, 23}
SCARF = {11, 12, 13, 24, 25, 26}


@pytest.fixture(scope="module")
def ar_files(tmp_path_factory):
    """The whole tree's files in the order in which they are read. Splitting needs only their names."""
    folder = tmp_path_factory.mktemp("ar")
    for sex, number, shot in np.ndindex(2, 50, 26):
        (folder / f"{'mW'[sex]}-{number + 1:03}-{shot + 1:02}.{'bmp' if shot % 2 else 'PGM'}").touch()
    return [path.stem for shots in find_ar(folder).values() for path in shots.values()]


@pytest.mark.parametrize(
    ("table", "sizes", "coverings"),
    [(1, (800, 1200), [SUNGLASSES]), (2, (800, 1200), [SCARF]), (3, (900, 1700), [SUNGLASSES, SCARF])],
)
def test_ar_is_split_as_the_paper_says(ar_files, table, sizes, coverings):
    labels = np.unique([name[:5].lower() for name in ar_files], return_inverse=True)[1]
    shots = np.array([int(name[-2:]) for name in ar_files])
    split = TABLES[table].split(labels, np.random.default_rng(0))
    assert (len(split.training), len(split.probes)) == sizes
    for person in range(100):
        training, probes = (set(shots[rows[labels[rows] == person]]) for rows in (split.training, split.probes))
        assert training & UNCOVERED == set(range(1, 8))
        assert max(training) <= 13
        assert all(len(training & covering) == 1 for covering in coverings)
        assert probes == UNCOVERED.union(*coverings) - training


@pytest.mark.parametrize("seed", range(5))
def test_random_splits_are_even_and_validation_sees_no_probe(seed):
    rng = np.random.default_rng(seed)
    labels = np.repeat(np.arange(4), rng.integers(17, 40, 4))
    split = random_split(labels, rng, per_person=16)
    assert np.bincount(labels[split.training]).tolist() == [16] * 4
    assert sorted([*split.training, *split.probes]) == list(range(len(labels)))
    inner = validation_split(split, labels, rng)
    assert np.bincount(labels[inner.probes]).tolist() == [4] * 4
    assert sorted([*inner.training, *inner.probes]) == list(split.training)


def test_a_person_with_no_image_left_to_probe_is_refused():
    with pytest.raises(InvalidValueError, match="only 16"):
        random_split(np.repeat([0, 1], [20, 16]), np.random.default_rng(0), per_person=16)
