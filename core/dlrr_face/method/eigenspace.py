"""Eigenfaces, and the scaling of their features for CRC."""

import numpy as np

from dlrr_face.arrays import Floats
from dlrr_face.method.spectrum import gram_spectrum


def principal_axes(samples: Floats) -> Floats:
    """The axes (m, rank) of the rows of `samples`, strongest first.

    The mean is left in. Each person's images lie near a subspace through the origin, which centring would shift.
    """
    squares, vectors = gram_spectrum(samples.T @ samples)
    return vectors[:, squares > 0]


def whitened(axes: Floats, samples: Floats) -> Floats:
    """`axes` (m, d), scaled so that each feature of `samples` has a mean square of 1."""
    scaled: Floats = axes / np.sqrt(np.square(samples @ axes).mean(axis=0))
    return scaled


def unit_rows(rows: Floats) -> Floats:
    """Each row at length 1; a row of zeros stays as it is."""
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    scaled: Floats = rows / np.where(lengths > 0, lengths, 1.0)
    return scaled
