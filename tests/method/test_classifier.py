import pickle

import numpy as np
import pytest
from sklearn.base import clone, is_classifier
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import Normalizer

from dlrr_face.errors import InvalidValueError
from dlrr_face.method.classifier import PAPER_LENGTH, CollapseWarning, ConvergenceWarning, DLRRClassifier
from tests.method import oracle
from tests.method.data import as_columns, orl_split, subspaces

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(("shrink", "scale"), [(1, 1), (4, 1), (4, 255)])
def test_the_defaults_know_real_faces_at_any_size_and_scale(shrink, scale):
    samples, names, probes, truth = orl_split(shrink)
    assert DLRRClassifier().fit(scale * samples, names).score(scale * probes, truth) >= 0.85


def test_predictions_are_those_of_the_plain_equations():
    samples, names, probes, _ = orl_split(shrink=4, people=8)
    samples = samples * PAPER_LENGTH / np.linalg.norm(samples, axis=1).mean()
    # Blends of two people sit near the boundaries, where a slip would show.
    probes = np.vstack([probes, (probes + probes[::-1]) / 2])
    model = DLRRClassifier(lam=0.07, eta=0.001, beta=1.1, n_components=10).fit(samples, names)
    expected = oracle.classify(as_columns(samples, names), probes.T, 0.07, 0.001, 1.1, 10)
    assert model.predict(probes).tolist() == model.classes_[expected].tolist()


@pytest.mark.parametrize("names", [["b", "a", "c"], [7, -1, 3], [0.5, 2.5, 1.5], np.array(["b", "a", "c"], object)])
def test_labels_come_back_as_given(names):
    samples, labels = subspaces(0, [6, 6, 6])
    y = np.asarray(names)[labels]
    model = DLRRClassifier().fit(samples.tolist(), y)
    assert model.classes_.tolist() == sorted(names)
    assert model.predict(samples).tolist() == y.tolist()


@pytest.mark.parametrize(
    ("sizes", "features", "copies"),
    [([1], 30, 1), ([1, 1], 30, 1), ([9, 1, 3], 30, 1), ([3, 3], 30, 2), ([40, 40], 6, 1)],
)
def test_odd_galleries_work(sizes, features, copies):
    samples, labels = subspaces(0, sizes, features)
    samples /= np.linalg.norm(samples, axis=1, keepdims=True)
    model = DLRRClassifier().fit(np.tile(samples, (copies, 1)), np.tile(labels, copies))
    assert model.score(samples, labels) == 1


def test_it_works_inside_scikit_learn():
    samples, labels = subspaces(0, [8, 8])
    search = GridSearchCV(make_pipeline(Normalizer(), DLRRClassifier()), {"dlrrclassifier__n_components": [1, 4]}, cv=2)
    assert search.fit(samples, labels).best_params_ == {"dlrrclassifier__n_components": 4}
    assert is_classifier(DLRRClassifier())
    assert clone(DLRRClassifier(lam=0.5)).get_params()["lam"] == 0.5


def test_fitting_leaves_its_input_alone_and_survives_pickling():
    samples, labels = subspaces(0, [5, 5])
    samples.flags.writeable = False
    model = pickle.loads(pickle.dumps(DLRRClassifier().fit(samples, labels)))
    assert model.predict(samples).tolist() == labels.tolist()


def test_a_collapsed_class_is_named_and_can_still_be_recognised():
    samples, labels = subspaces(0, [5, 5])
    samples[labels == 1] /= 100
    with pytest.warns(CollapseWarning, match=r"1 of 2 classes \('dim'\) collapsed"):
        model = DLRRClassifier(lam=0.5).fit(samples, np.array(["bright", "dim"])[labels])
    assert set(model.predict(samples[labels == 1])) == {"dim"}


def test_it_warns_when_iterations_run_out():
    with pytest.warns(ConvergenceWarning, match="did not converge in 50 iterations"):
        DLRRClassifier(max_iter=50).fit(*subspaces(0, [5, 5]))


@pytest.mark.parametrize(
    ("X", "y", "cause"),
    [
        ([1.0, 2.0], [0, 1], "a row for each sample"),
        (np.empty((0, 3)), [], "a row for each sample"),
        ([[1.0], [1.0, 2.0]], [0, 1], "real numbers"),
        ([["a"]], [0], "real numbers"),
        ([[1j]], [0], "complex"),
        ([[np.nan]], [0], "NaN"),
        ([[1e200]], [0], "beyond"),
        ([[0.0]], [0], "zero"),
        ([[1.0]], [0, 1], "one label for each"),
        ([[1.0]], [np.nan], "NaN"),
        ([[1.0], [2.0]], ["a", None], "sorted"),
    ],
)
def test_bad_data_is_refused_with_its_cause(X, y, cause):
    with pytest.raises(InvalidValueError, match=cause):
        DLRRClassifier().fit(X, y)


@pytest.mark.parametrize(
    ("name", "value"),
    [("lam", 0), ("lam", "1"), ("eta", -1), ("beta", np.nan), ("n_components", 0), ("max_iter", 1.5), ("rho", 1)],
)
def test_bad_parameters_are_named(name, value):
    with pytest.raises(InvalidValueError, match=name):
        DLRRClassifier().set_params(**{name: value}).fit([[1.0]], [0])


def test_predicting_needs_a_fit_of_the_same_width():
    with pytest.raises(InvalidValueError, match="not fitted"):
        DLRRClassifier().predict([[1.0]])
    with pytest.raises(InvalidValueError, match="2 features"):
        DLRRClassifier().fit([[1.0]], [0]).predict([[1.0, 2.0]])
