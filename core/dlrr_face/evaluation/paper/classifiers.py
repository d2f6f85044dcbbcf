"""The ways to name a probe from its features. Each returns a distance (probes, classes); the least wins."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from dlrr_face.arrays import Floats, Integers
from dlrr_face.evaluation.paper.lasso import sparse_codes
from dlrr_face.method.crc import CollaborativeCoder, class_errors
from dlrr_face.method.eigenspace import principal_axes, unit_rows

BETA = 1.1
# The paper's weight for the ℓ1 term, and the ridge with which CRC was first published.
BASELINE_WEIGHT = 0.001


@dataclass(frozen=True)
class Features:
    samples: Floats  # (n, d)
    labels: Integers
    probes: Floats  # (p, d)

    def along(self, axes: Floats) -> "Features":
        return Features(self.samples @ axes, self.labels, self.probes @ axes)

    def classes(self) -> list[Floats]:
        return [self.samples[self.labels == label] for label in np.unique(self.labels)]


def collaborative(features: Features, beta: float = BETA) -> Floats:
    return CollaborativeCoder.fit(unit_rows(features.samples), features.labels, beta).residuals(features.probes)


def plain_collaborative(features: Features) -> Floats:
    return collaborative(features, BASELINE_WEIGHT)


def sparse(features: Features) -> Floats:
    atoms, probes = unit_rows(features.samples), unit_rows(features.probes)
    return class_errors(probes, sparse_codes(atoms, probes, BASELINE_WEIGHT), atoms, features.labels)[0]


def linear_regression(features: Features) -> Floats:
    """The distance to the span of each class."""
    spans = (principal_axes(own) for own in features.classes())
    return np.column_stack(
        [np.linalg.norm(features.probes - features.probes @ span @ span.T, axis=1) for span in spans]
    )


def nearest_neighbour(features: Features) -> Floats:
    return np.column_stack([cdist(features.probes, own).min(axis=1) for own in features.classes()])
