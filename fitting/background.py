"""Measure what strangers look like to the built-in embedder, under each covering."""

from collections.abc import Sequence
from dataclasses import asdict, replace

import numpy as np
from sklearn.cluster import KMeans

from dlrr_face.arrays import Floats
from dlrr_face.recognition.background import FILE, RARITIES, Background
from dlrr_face.recognition.embedding_model import Templates
from dlrr_face.recognition.gallery import Gallery, Sample, sum_by_person
from dlrr_face.vision.covering import COVERINGS

PEOPLE_A_GROUP = 25
# A group's centre is published, so it must be the mean of too many people to describe any one.
SMALLEST_GROUP = 8
FOLDS = 3
# Chosen by cross-validation over people. The network's own geometry is already good, so the whitening is gentle.
SHRINKAGE, BETWEEN_SHARE = 4.0, 0.5


def fit(samples: Sequence[Sample]) -> None:
    np.savez_compressed(FILE, **asdict(measure(samples)))


def measure(samples: Sequence[Sample]) -> Background:
    """The geometry comes from everyone, and the tail from people whom the geometry has not seen."""
    uncovered = [sample for sample in samples if sample.views.covering == "none"]
    subjects = sorted({sample.subject for sample in uncovered})
    pairs: list[list[Floats]] = [[] for _ in COVERINGS]
    for fold in range(FOLDS):
        unseen = set(subjects[fold::FOLDS])
        geometry = _geometry(Gallery.of(sample for sample in uncovered if sample.subject not in unseen))
        gallery = Gallery.of(sample for sample in uncovered if sample.subject in unseen)
        for templates in Templates.for_each_covering(gallery, geometry):
            likeness = templates.likeness(gallery.embeddings[:, templates.covering])
            pairs[templates.covering].append(likeness[gallery.labels[:, None] != np.arange(len(unseen))])
    strangers = np.array([np.concatenate(each) for each in pairs])
    offset, spread = strangers.mean(axis=1), strangers.std(axis=1)
    tail = (np.quantile(strangers, 1 - 10.0**-RARITIES, axis=1) - offset) / spread
    return replace(_geometry(Gallery.of(uncovered)), offset=offset, spread=spread, tail=tail.T.astype(np.float32))


def _geometry(gallery: Gallery) -> Background:
    parts = zip(*(_under(gallery, covering) for covering in range(len(COVERINGS))), strict=True)
    mean, whitening, centres, log_shares, scatter = (np.array(part, np.float32) for part in parts)
    zeros, texture = np.zeros(len(COVERINGS), np.float32), (gallery.textures.mean(axis=0) / 127).astype(np.float32)
    return Background(mean, whitening, centres, log_shares, scatter, zeros, zeros + 1, zeros, texture)


def _under(gallery: Gallery, covering: int) -> tuple[Floats, ...]:
    embeddings, people = gallery.embeddings[:, covering].astype(np.float64), len(gallery.subjects)
    counts = np.bincount(gallery.labels)[:, None]
    means = sum_by_person(embeddings, gallery.labels, people) / counts
    within = (embeddings - means[gallery.labels]).T @ (embeddings - means[gallery.labels]) / (len(embeddings) - people)
    # Play down what varies within one person, and a little of what varies most between groups of people.
    variances, axes = np.linalg.eigh(within + BETWEEN_SHARE * np.cov(embeddings.T))
    whitening = axes / np.sqrt(variances + SHRINKAGE * variances.mean())
    whitened = (embeddings - means.mean(axis=0)) @ whitening
    lengths = np.linalg.norm(whitened, axis=1, keepdims=True)
    directions = whitened / lengths

    person_directions = sum_by_person(directions, gallery.labels, people) / counts
    groups = KMeans(people // PEOPLE_A_GROUP, n_init=2, random_state=0).fit(person_directions)
    sizes = np.bincount(groups.labels_)
    kept = sizes >= SMALLEST_GROUP
    scatter = np.cov((directions - groups.cluster_centers_[groups.labels_[gallery.labels]]).T)
    log_shares = np.where(kept, np.log(sizes / people), -1000)
    return means.mean(axis=0), whitening / lengths.mean(), groups.cluster_centers_ * kept[:, None], log_shares, scatter
