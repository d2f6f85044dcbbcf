import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from dlrr_face.vision.geometry import LANDMARKS, Similarity, warp

similarities = st.builds(
    Similarity, st.complex_numbers(min_magnitude=0.1, max_magnitude=20), st.complex_numbers(max_magnitude=3000)
)


@settings(derandomize=True)
@given(similarities, similarities)
def test_fitting_composing_and_inverting_agree(first, second):
    moved = second(first(LANDMARKS))
    np.testing.assert_allclose((second @ first)(LANDMARKS), moved, atol=1e-6)
    np.testing.assert_allclose(Similarity.between(LANDMARKS, moved).inverse()(moved), LANDMARKS, atol=1e-6)


@pytest.mark.parametrize("factor", [0.5, 1j, 2.5 + 1j, -5])
def test_a_spot_lands_where_the_transform_says(factor):
    image = Image.new("L", (600, 600))
    image.paste(255, (290, 310, 310, 330))
    to_image = Similarity(factor, complex(300, 320) - factor * complex(40, 30))
    picture = np.asarray(warp(image, to_image, (80, 80)), float)
    centre = [np.average(np.arange(80) + 0.5, weights=picture.sum(axis=axis)) for axis in (0, 1)]
    assert centre == pytest.approx([40, 30], abs=0.1)
