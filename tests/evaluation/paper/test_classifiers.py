import numpy as np
import pytest
from sklearn.linear_model import LassoLars
from sklearn.neighbors import KNeighborsClassifier

from dlrr_face.evaluation.paper import classifiers
from dlrr_face.evaluation.paper.lasso import sparse_codes
from dlrr_face.method.eigenspace import principal_axes, unit_rows
from tests.method.data import orl_split

LAM = 0.001


def eigenface_features(dimension):
    samples, names, probes, _ = orl_split(shrink=4)
    features = classifiers.Features(samples, np.unique(names, return_inverse=True)[1], probes[::4])
    return features.along(principal_axes(samples)[:, :dimension])


@pytest.mark.parametrize("dimension", [25, 75])
def test_the_l1_solver_agrees_with_least_angle_regression(dimension):
    features = eigenface_features(dimension)
    atoms, probes = unit_rows(features.samples), unit_rows(features.probes)
    exact = LassoLars(alpha=LAM / (2 * dimension), fit_intercept=False).fit(atoms.T, probes.T).coef_

    def objective(codes):
        return np.square(probes - codes @ atoms).sum(axis=1) + LAM * np.abs(codes).sum(axis=1)

    np.testing.assert_allclose(objective(sparse_codes(atoms, probes, LAM)), objective(exact), rtol=0.01)
    np.testing.assert_allclose(sparse_codes(atoms, probes, LAM, tol=0), exact, atol=5e-3)


def test_nearest_neighbour_agrees_with_scikit_learn():
    features = eigenface_features(5)
    expected = KNeighborsClassifier(1).fit(features.samples, features.labels).predict(features.probes)
    np.testing.assert_array_equal(classifiers.nearest_neighbour(features).argmin(axis=1), expected)


def test_linear_regression_gives_the_least_squares_residual():
    features = eigenface_features(25)
    squares = [np.linalg.lstsq(own.T, features.probes.T)[1] for own in features.classes()]
    np.testing.assert_allclose(classifiers.linear_regression(features), np.sqrt(squares).T)
