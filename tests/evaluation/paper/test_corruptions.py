import numpy as np
import pytest

from dlrr_face.evaluation.paper.corruptions import corrupt, random_block, random_pixels
from dlrr_face.evaluation.paper.datasets import FaceSet

GREY = 77


@pytest.mark.parametrize("damage", [random_pixels, random_block])
@pytest.mark.parametrize("share", [0.1, 0.2])
def test_that_share_of_the_images_loses_that_share_of_its_area(damage, share):
    faces = FaceSet.of(np.full((30, 96, 84), GREY, np.uint8), np.repeat([0, 1], 15))
    damaged = corrupt(faces, damage, share, np.random.default_rng(0))
    lost = (damaged.images != GREY).mean(axis=(1, 2))
    assert set(np.flatnonzero(lost)) == damaged.damaged
    np.testing.assert_allclose(lost[lost > 0], [share] * round(30 * share), atol=0.01)
    np.testing.assert_allclose(damaged.gram, FaceSet.of(damaged.images, faces.labels).gram)
    assert (faces.images == GREY).all()


def test_a_block_is_square():
    rows, columns = np.nonzero(random_block(np.zeros((50, 40), np.uint8), 0.2, np.random.default_rng(0)))
    assert np.ptp(rows) + 1 == np.ptp(columns) + 1 == 20
