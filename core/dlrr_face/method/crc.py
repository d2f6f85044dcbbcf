"""Collaborative representation-based classification (CRC)."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from dlrr_face.arrays import Floats, Integers
from dlrr_face.method.spectrum import gram_spectrum


@dataclass(frozen=True)
class CollaborativeCoder:
    """Writes a probe as a ridge-regularised mix of all samples, with the operator computed beforehand."""

    dictionary: Floats  # (n, d)
    labels: Integers  # (n,), using every number from 0 up
    operator: Floats  # (n, d): (XᵀX + βI)⁻¹Xᵀ

    @classmethod
    def fit(cls, dictionary: Floats, labels: Integers, beta: float) -> Self:
        return cls(dictionary, labels, ridge_operator(dictionary, beta))

    def residuals(self, probes: Floats) -> Floats:
        """‖y − Xᵢρᵢ‖ / ‖ρᵢ‖ for each probe (p, d) and class: (p, classes). Infinite where a class takes no part."""
        errors, weights = class_errors(probes, probes @ self.operator.T, self.dictionary, self.labels)
        return np.divide(errors, weights, out=np.full_like(errors, np.inf), where=weights > 0)


def ridge_operator(dictionary: Floats, beta: float) -> Floats:
    """(XᵀX + βI)⁻¹Xᵀ for the rows (n, d), found as Xᵀ(XXᵀ + βI)⁻¹, which needs only a d × d inverse."""
    squares, vectors = gram_spectrum(dictionary.T @ dictionary)
    inverse = np.divide(1.0, squares + beta, out=np.zeros_like(squares), where=squares > 0)
    operator: Floats = dictionary @ ((vectors * inverse) @ vectors.T)
    return operator


def class_errors(probes: Floats, codes: Floats, dictionary: Floats, labels: Integers) -> tuple[Floats, Floats]:
    """‖y − Xᵢρᵢ‖ and ‖ρᵢ‖, each (p, classes), for the codes ρ (p, n) of the probes."""
    errors, weights = np.empty((2, len(probes), int(labels.max()) + 1))
    for label in range(errors.shape[1]):
        members = labels == label
        errors[:, label] = np.linalg.norm(probes - codes[:, members] @ dictionary[members], axis=1)
        weights[:, label] = np.linalg.norm(codes[:, members], axis=1)
    return errors, weights
