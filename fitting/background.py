"""Measure what strangers look like to a set's embedder, under each covering."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from sklearn.cluster import KMeans
from sklearn.linear_model import Ridge

from dlrr_face.arrays import Floats, Integers
from dlrr_face.method.eigenspace import unit_rows
from dlrr_face.recognition.background import RARITIES, Background, background_path
from dlrr_face.recognition.embedding_model import Templates
from dlrr_face.recognition.gallery import Gallery, Sample
from dlrr_face.vision.covering import COVERINGS
from dlrr_face.vision.network_sets import SetName

# A centre is published, so it must be the mean of too many people to describe any one.
SMALLEST_GROUP = 8
FOLDS = 3
# Several clusterings are used together, since one alone leaves much to its seed. Six refuse a fifth fewer true pairs.
CLUSTERINGS = 6
# The network's own geometry is already good, so the whitening is gentle.
SHRINKAGE, BETWEEN_SHARE = 4.0, 0.5
# For local centring: τ, the weight of the product of two faces' local centres, and the rank of their subspace.
TEMPERATURE, CENTRE_WEIGHT, RANK = 0.02, 0.6, 56
# This share of everyday photos has no uncertainty at all. The length is scaled so that the ridge hardly holds it back.
CERTAIN_SHARE, UNCERTAINTY_RIDGE, LENGTH_UNIT = 0.8, 2.0, 2.5
# Beyond this uncertainty, poor pictures of strangers grow no more alike.
MAX_UNCERTAINTY = 0.3


@dataclass(frozen=True)
class Recipe:
    """Chosen by cross-validation over people, so that no kind of face or picture has more false matches."""

    uncertainty: float  # the weight of the product of two faces' uncertainties
    cohort: int = 0  # components of the cohort offset's mixture, which helps dlib's ResNet most
    clusters: tuple[int, ...] = ()  # of clean and of poor faces, for local centring, which helps 0095 most


RECIPES: dict[SetName, Recipe] = {"classic": Recipe(1.0, cohort=48), "modern": Recipe(1.5, clusters=(64, 16))}


@dataclass(frozen=True)
class Faces:
    """What a background is fitted on."""

    clean: Sequence[Sample]
    poor: Sequence[Sample]  # a spoilt copy of each, under the same id
    groups: Sequence[Sample]  # ordinary people, with their age and gender as the subject. Only means are taken.

    def where(self, wanted: Callable[[Sample], bool]) -> "Faces":
        return Faces(*([sample for sample in each if wanted(sample)] for each in (self.clean, self.poor, self.groups)))

    def uncovered(self) -> "Faces":
        originals = {sample.photo for sample in (*self.clean, *self.groups) if sample.views.covering == "none"}
        return self.where(lambda sample: sample.photo in originals and sample.views.covering == "none")


def fit(name: SetName, faces: Faces, seed: int) -> Path:
    arrays = vars(measure(RECIPES[name], faces, seed))
    np.savez_compressed(background_path(name), **{part: array.astype(np.float16) for part, array in arrays.items()})
    return background_path(name)


def measure(recipe: Recipe, faces: Faces, seed: int) -> Background:
    """The geometry comes from everyone, and the tail from people whom the geometry has not seen."""
    faces = faces.uncovered()
    subjects = _spelt_once(sorted({sample.subject for sample in faces.clean}))
    folds = [_stranger_pairs(recipe, faces, set(subjects[fold::FOLDS]), seed) for fold in range(FOLDS)]
    strangers = np.hstack(folds)
    offset, spread = strangers.mean(axis=1), strangers.std(axis=1)
    tail = (np.quantile(strangers, 1 - 10.0**-RARITIES, axis=1) - offset) / spread
    return replace(geometry(recipe, faces, seed), offset=offset, spread=spread, tail=tail.T)


def _stranger_pairs(recipe: Recipe, faces: Faces, unseen: set[str], seed: int) -> Floats:
    """(coverings, pairs): the unseen people's similarities to each other, under everyone else's geometry."""
    others = geometry(recipe, faces.where(lambda sample: sample.subject not in unseen), seed)
    gallery = Gallery.of(sample for sample in faces.clean if sample.subject in unseen)
    strangers, embeddings = gallery.labels[:, None] != np.arange(len(unseen)), _embeddings(gallery)
    templates = Templates.for_each_covering(gallery, others)
    return np.array([each.similarity(embeddings[:, each.covering])[strangers] for each in templates])


def _spelt_once(subjects: list[str]) -> list[str]:
    """LFW has a few people under two spellings, or with their names in both orders. They are no strangers."""
    spellings = [" ".join(sorted(subject.lower().split("_"))) for subject in subjects]
    return [
        subject
        for index, subject in enumerate(subjects)
        if not get_close_matches(spellings[index], spellings[:index], 1, 0.88)
    ]


def _embeddings(gallery: Gallery) -> Floats:
    return gallery.embeddings(np.arange(len(gallery.photos)))


def geometry(recipe: Recipe, faces: Faces, seed: int) -> Background:
    """A background without its tail."""
    clean, poor, groups = map(Gallery.of, (faces.clean, faces.poor, faces.groups))
    parts = [_under(recipe, clean, poor, groups, covering, seed) for covering in range(len(COVERINGS))]
    arrays = {name: np.array([part[name] for part in parts], np.float32) for name in parts[0]}
    texture = (clean.textures(np.arange(len(clean.photos))).mean(axis=0) / 127).astype(np.float32)
    zeros = np.zeros(len(COVERINGS), np.float32)
    return Background(zeros, zeros + 1, zeros, texture, **arrays)


def _under(
    recipe: Recipe, clean: Gallery, poor: Gallery, groups: Gallery, covering: int, seed: int
) -> dict[str, ArrayLike]:
    mean, whitening = _whitening(_embeddings(clean)[:, covering].astype(np.float64), clean)
    whitened = [(_embeddings(gallery)[:, covering] - mean) @ whitening for gallery in (clean, poor, groups)]
    originals = {photo: row for row, photo in enumerate(clean.photos)}
    parts = {
        "mean": mean,
        "whitening": whitening,
        "uncertainty_weights": _uncertainty_weights(*whitened[:2], [originals[photo] for photo in poor.photos]),
        "max_uncertainty": MAX_UNCERTAINTY,
        "side_weights": [[recipe.uncertainty]],
    }
    of_clean, of_poor, of_groups = map(unit_rows, whitened)
    seeds, group_centres = range(seed, seed + CLUSTERINGS), _means(of_groups, groups)
    if recipe.cohort:
        people = _means(of_clean, clean)
        found = [_clusters(people, np.arange(len(people)), recipe.cohort, each) for each in seeds]
        scatters = [np.cov((of_clean - centres[labels[clean.labels]]).T) for centres, _, labels in found]
        centres, log_shares = _mixture(found, group_centres)
        parts |= {"cohort_centres": centres, "cohort_log_shares": log_shares, "cohort_scatter": np.mean(scatters, 0)}
    if recipe.clusters:
        sets = list(zip((of_clean, of_poor), (clean.labels, poor.labels), recipe.clusters, strict=True))
        centres, log_shares = _mixture([_clusters(*faces, each) for faces in sets for each in seeds], group_centres)
        basis = np.linalg.svd(centres * np.exp(log_shares / 2)[:, None], full_matrices=False)[2][:RANK].T
        parts |= {
            "cluster_basis": basis,
            "cluster_centres": centres @ basis,
            "cluster_biases": log_shares - np.square(centres @ basis).sum(axis=1) / (2 * TEMPERATURE),
            "temperature": TEMPERATURE,
            "side_weights": np.diag([CENTRE_WEIGHT] * RANK + [recipe.uncertainty]),
        }
    return parts


def _means(rows: Floats, gallery: Gallery) -> Floats:
    return np.array([rows[gallery.rows_of(subject)].mean(axis=0) for subject in range(len(gallery.subjects))])


def _whitening(embeddings: Floats, gallery: Gallery) -> tuple[Floats, Floats]:
    """The mean, and a matrix that plays down what varies within one person and a little of what varies between."""
    means = _means(embeddings, gallery)
    deviations, mean = embeddings - means[gallery.labels], means.mean(axis=0)
    within = deviations.T @ deviations / (len(embeddings) - len(means))
    variances, axes = np.linalg.eigh(within + BETWEEN_SHARE * np.cov(embeddings.T))
    whitening = axes / np.sqrt(variances + SHRINKAGE * variances.mean())
    return mean, whitening / np.linalg.norm((embeddings - mean) @ whitening, axis=1).mean()


def _uncertainty_weights(clean: Floats, poor: Floats, originals: list[int]) -> Floats:
    """Ridge regression of how far each poor copy's direction lies from its original's."""
    whitened = np.vstack([clean, poor])
    features = np.column_stack([unit_rows(whitened), LENGTH_UNIT * np.log(np.linalg.norm(whitened, axis=1))])
    moved = np.linalg.norm(unit_rows(poor) - unit_rows(clean)[originals], axis=1)
    line = Ridge(UNCERTAINTY_RIDGE).fit(features, np.r_[np.zeros(len(clean)), moved])
    usual = np.quantile(line.predict(features[: len(clean)]), CERTAIN_SHARE)
    return np.r_[line.coef_[:-1], LENGTH_UNIT * line.coef_[-1], line.intercept_ - usual]


def _clusters(directions: Floats, people: Integers, count: int, seed: int) -> tuple[Floats, Floats, Integers]:
    """The centres of clusters of alike faces, their log shares, and each face's cluster. Small clusters stay empty."""
    found = KMeans(count, n_init=1, random_state=seed).fit(directions)
    kept = np.array([len(set(people[found.labels_ == cluster])) >= SMALLEST_GROUP for cluster in range(count)])
    log_shares = np.log(np.bincount(found.labels_) / len(directions))
    return found.cluster_centers_ * kept[:, None], np.where(kept, log_shares, -1000), found.labels_


def _mixture(clusterings: Sequence[tuple[Floats, Floats, Integers]], groups: Floats) -> tuple[Floats, Floats]:
    """The centres and log shares of all the clusterings and the groups together.

    Each group weighs as much as all of LFW, which has few ordinary people and hardly any old ones.
    """
    centres, log_shares, _ = map(np.concatenate, zip(*clusterings, strict=True))
    return np.vstack([centres, groups]), np.r_[log_shares - np.log(CLUSTERINGS), np.zeros(len(groups))]
