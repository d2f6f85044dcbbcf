"""Eigenvalues of Gram matrices."""

import numpy as np
import scipy  # loads scipy.linalg only if the fallback needs it

from dlrr_face.arrays import Floats


def gram_spectrum(grams: Floats) -> tuple[Floats, Floats]:
    """Eigenvalues (largest first) and eigenvectors (columns) of one Gram matrix or a stack of them.

    Values that are only rounding error come back as exactly zero.
    """
    try:
        values, vectors = np.linalg.eigh(grams)
    except np.linalg.LinAlgError:
        values, vectors = np.empty(grams.shape[:-1]), np.empty(grams.shape)
        for index in np.ndindex(grams.shape[:-2]):
            values[index], vectors[index] = scipy.linalg.eigh(grams[index], driver="ev")
    noise = np.abs(values[..., -1:]) * grams.shape[-1] * np.finfo(values.dtype).eps
    return np.where(values > noise, values, 0.0)[..., ::-1], np.ascontiguousarray(vectors[..., ::-1])
