import numpy as np
import pytest

from dlrr_face.method.projection import Span
from dlrr_face.method.recovery import recover
from tests.method.data import subspaces


@pytest.mark.parametrize("features", [4, 40])
@pytest.mark.parametrize("duplicate", [False, True])
def test_the_factors_act_as_y_times_the_pseudo_inverse_of_x(features, duplicate):
    samples, labels = subspaces(0, [4, 5], features, noise=0.3)
    if duplicate:
        samples[1] = samples[0]
    probes = np.random.default_rng(1).normal(size=(6, features))
    P = recover(samples, labels, lam=0.5, eta=0.001).clean.T @ np.linalg.pinv(samples.T, rtol=1e-9)

    span = Span.from_samples(samples)
    core = span.projection_onto(recover(span.coordinates, labels, lam=0.5, eta=0.001).clean)
    np.testing.assert_allclose(span.lift(span.locate(probes @ samples.T) @ core, samples), probes @ P.T, atol=1e-6)
