"""The two proximal steps of Algorithm 1, on stacks of matrices."""

import numpy as np
import scipy  # loads scipy.linalg only if the fallback needs it

from dlrr_face.arrays import Floats


def shrink_columns(matrices: Floats, threshold: float) -> Floats:
    """argmin_E  t‖E‖₂,₁ + ½‖E − M‖²: shorten each column by t, or to nothing."""
    return matrices * _kept_share(column_lengths(matrices), threshold)[..., None, :]


def shrink_singular_values(matrices: Floats, thresholds: Floats) -> Floats:
    """argmin_Z  t‖Z‖⁎ + ½‖Z − M‖²: lower each singular value by t, or to zero.

    `matrices` is (b, n, n) and `thresholds` is (b,).
    """
    try:
        # The eigenvectors of MᵀM cost half an SVD, and the result is still right to 1e-8 of ‖M‖.
        squares, right = np.linalg.eigh(matrices.mT @ matrices)
    except np.linalg.LinAlgError:
        return shrink_singular_values_by_svd(matrices, thresholds)
    kept = _kept_share(np.sqrt(np.maximum(squares, 0.0)), thresholds[:, None])
    shrunk: Floats = (matrices @ (right * kept[:, None, :])) @ right.mT
    return shrunk


def shrink_singular_values_by_svd(matrices: Floats, thresholds: Floats) -> Floats:
    """The same step by QR iteration, which is slow but converges where divide and conquer has failed."""
    shrunk = np.empty_like(matrices)
    for index, (matrix, threshold) in enumerate(zip(matrices, thresholds, strict=True)):
        left, values, right = scipy.linalg.svd(matrix, full_matrices=False, lapack_driver="gesvd")
        shrunk[index] = (left * np.maximum(values - threshold, 0.0)) @ right
    return shrunk


def column_lengths(matrices: Floats) -> Floats:
    lengths: Floats = np.sqrt(np.einsum("...ij,...ij->...j", matrices, matrices))
    return lengths


def _kept_share(sizes: Floats, thresholds: Floats | float) -> Floats:
    """max(1 − t / size, 0) for t > 0, without dividing by zero."""
    return 1.0 - thresholds / np.maximum(sizes, thresholds)
