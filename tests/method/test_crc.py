import numpy as np
import pytest
from sklearn.linear_model import Ridge

from dlrr_face.method.crc import CollaborativeCoder
from tests.method.data import subspaces


@pytest.mark.parametrize("features", [4, 40])
def test_residuals_match_ridge_regression(features):
    samples, labels = subspaces(0, [3, 1, 5], features)
    probe = np.random.default_rng(1).normal(size=features)
    code = Ridge(alpha=0.3, fit_intercept=False).fit(samples.T, probe).coef_
    expected = [
        np.linalg.norm(probe - code[i] @ samples[i]) / np.linalg.norm(code[i]) for i in labels == [[0], [1], [2]]
    ]
    np.testing.assert_allclose(CollaborativeCoder.fit(samples, labels, 0.3).residuals(probe[None])[0], expected)


def test_a_class_that_takes_no_part_is_infinitely_far():
    residuals = CollaborativeCoder.fit(np.eye(2), np.arange(2), 1.0).residuals(np.array([[1.0, 0.0]]))
    assert residuals.tolist() == [[1.0, np.inf]]
