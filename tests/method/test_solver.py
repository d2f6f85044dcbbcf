import numpy as np
import pytest

from dlrr_face.method.recovery import recover
from dlrr_face.method.solver import collapsed, solve_batch
from tests.method import oracle
from tests.method.data import as_columns, orl_split, subspaces


def solve_alone(X, **options):
    gram = (X.T @ X)[None]
    return solve_batch(gram, np.zeros_like(gram), eta=0.0, **options)


@pytest.mark.parametrize("seed", range(24))
def test_every_iteration_follows_the_equations(seed):
    rng = np.random.default_rng(seed)
    features, size = rng.choice([3, 40]), rng.choice([1, 2, 6])
    scale, eta = rng.choice([0.1, 1, 10]), rng.choice([0, 0.001, 0.1])
    X, other = scale * rng.normal(size=(2, features, size))
    if seed % 3 == 0:
        X[:, -1] = X[:, 0]
    lam, max_iter = rng.uniform(0.3, 3) / np.linalg.norm(X, axis=0).mean(), rng.choice([30, 130, 1000, 1000])

    Z, _, iterations = oracle.solve_class(X, [other], lam, eta, oracle.longest_column, max_iter)
    B = other.T @ X
    solution = solve_batch((X.T @ X)[None], (B.T @ B)[None], lam=lam, eta=eta, max_iter=max_iter)
    np.testing.assert_allclose(solution.Z[0], Z, atol=1e-6)
    assert solution.iterations[0] == iterations


@pytest.mark.parametrize("eta", [0, 0.001])
def test_real_faces_are_recovered_as_by_the_papers_own_stopping_test(eta):
    samples, names, _, _ = orl_split(shrink=2, people=3)
    classes = as_columns(samples, names)
    expected = np.hstack([X @ Z for X, Z in zip(classes, oracle.solve_classes(classes, 0.15, eta), strict=True)])
    recovery = recover(samples, np.unique(names, return_inverse=True)[1], lam=0.15, eta=eta)
    assert np.linalg.norm(recovery.clean.T - expected) < 0.01 * np.linalg.norm(expected)
    assert np.linalg.norm(samples.T - expected) > 0.05 * np.linalg.norm(expected)


def test_uneven_and_interleaved_classes_are_solved_in_order():
    samples, labels = subspaces(0, [5, 1, 3], noise=0.3)
    order = np.random.default_rng(0).permutation(len(labels))
    samples, labels = samples[order], labels[order]
    expected = oracle.solve_classes(as_columns(samples, labels), 0.4, 0.01, oracle.longest_column)
    for found, Z in zip(recover(samples, labels, lam=0.4, eta=0.01).representations, expected, strict=True):
        np.testing.assert_allclose(found, Z, atol=1e-6)


def test_a_class_gets_the_same_answer_in_any_batch():
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(2, 600, 8, 10)) * rng.uniform(0.2, 1, (600, 1, 1))
    grams, couplings = rows @ rows.mT
    together = solve_batch(grams, couplings, lam=0.5, eta=0.01)
    assert together.converged.all()
    for index in (0, 311, 599):
        alone = solve_batch(grams[index, None], couplings[index, None], lam=0.5, eta=0.01)
        np.testing.assert_allclose(together.Z[index], alone.Z[0], atol=1e-8)
        assert together.iterations[index] == alone.iterations[0]


def test_clean_samples_give_the_projector_onto_their_row_space():
    X = subspaces(0, [8], noise=0)[0].T
    np.testing.assert_allclose(solve_alone(X, lam=10.0).Z[0], np.linalg.pinv(X) @ X, atol=1e-3)


def test_an_outlier_goes_into_the_error():
    samples, labels = subspaces(0, [12], features=200, rank=1, noise=0)
    samples[5] = np.random.default_rng(1).normal(size=200)
    errors = np.linalg.norm(samples - recover(samples, labels, lam=0.04, eta=0).clean, axis=1)
    assert errors[5] > 0.9 * np.linalg.norm(samples[5])
    assert np.delete(errors, 5).max() < 0.05 * errors[5]


def test_incoherence_draws_classes_apart():
    samples, labels = subspaces(0, [6, 6], features=6, rank=3)
    samples /= np.linalg.norm(samples, axis=1, keepdims=True)

    def coherence(eta):
        clean = recover(samples, labels, lam=1.5, eta=eta).clean
        return np.linalg.norm(clean[:6] @ clean[6:].T)

    assert coherence(1.0) < 0.9 * coherence(0.0)


@pytest.mark.parametrize(("lam", "length", "expected"), [(0.02, 1, True), (2.0, 1, False), (2.0, 0, True)])
def test_collapse_is_told(lam, length, expected):
    X = length * np.eye(5, 3)
    assert collapsed((X.T @ X)[None], solve_alone(X, lam=lam).Z).tolist() == [expected]


def test_running_out_of_iterations_is_told():
    solution = solve_alone(np.eye(3), lam=2.0, max_iter=5)
    assert (solution.converged.tolist(), solution.iterations.tolist()) == ([False], [5])
