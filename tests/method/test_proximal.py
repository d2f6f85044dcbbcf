import numpy as np
import pytest

from dlrr_face.method.proximal import shrink_columns, shrink_singular_values, shrink_singular_values_by_svd
from dlrr_face.method.spectrum import gram_spectrum


@pytest.fixture
def failing_eigh(monkeypatch):
    def fail(_):
        raise np.linalg.LinAlgError("Eigenvalues did not converge")

    monkeypatch.setattr(np.linalg, "eigh", fail)


def test_columns_are_shortened_or_removed():
    shrunk = shrink_columns(np.array([[3.0, 0.3, 0.0], [4.0, 0.4, 0.0]]), 1.0)
    np.testing.assert_allclose(shrunk, [[2.4, 0, 0], [3.2, 0, 0]])


@pytest.mark.parametrize("shrink", [shrink_singular_values, shrink_singular_values_by_svd])
@pytest.mark.parametrize("size", [1, 2, 7])
def test_shrinking_singular_values_meets_the_optimality_conditions(shrink, size):
    rng = np.random.default_rng(size)
    matrices, thresholds = rng.normal(size=(50, size, size)), rng.uniform(0.01, 3, 50)
    matrices[:10, -1] = matrices[:10, 0]
    shrunk = shrink(matrices, thresholds)
    subgradient = (matrices - shrunk) / thresholds[:, None, None]
    assert np.linalg.matrix_norm(subgradient, ord=2).max() <= 1 + 1e-9
    np.testing.assert_allclose(
        (subgradient * shrunk).sum(axis=(1, 2)), np.linalg.matrix_norm(shrunk, ord="nuc"), atol=1e-9
    )


def test_shrinking_survives_a_failure_of_lapack(failing_eigh):
    shrunk = shrink_singular_values(np.diag([3.0, -2.0, 0.5])[None], np.array([1.0]))
    np.testing.assert_allclose(shrunk[0], np.diag([2.0, -1.0, 0.0]), atol=1e-12)


@pytest.mark.parametrize("stack", [(), (3,)])
def test_the_spectrum_survives_a_failure_of_lapack(failing_eigh, stack):
    rows = np.random.default_rng(0).normal(size=(*stack, 5, 2))
    values, vectors = gram_spectrum(rows @ rows.mT)
    np.testing.assert_allclose((vectors * values[..., None, :]) @ vectors.mT, rows @ rows.mT, atol=1e-12)
    assert (values[..., 2:] == 0).all()
