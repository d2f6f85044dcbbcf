"""The projection P = YX⁺, in factors.

P is m × m, but it only maps the span of the training samples to itself. With Q an orthonormal basis of that span,
P = QKQᵀ for a small core K. Q is not formed either: it is the samples times a small matrix.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from dlrr_face.arrays import Floats
from dlrr_face.method.spectrum import gram_spectrum


@dataclass(frozen=True)
class Span:
    """The training samples in the basis Q, which keeps every length and inner product among them."""

    coordinates: Floats  # (n, rank), with orthogonal columns

    @classmethod
    def from_gram(cls, gram: Floats) -> Self:
        squares, vectors = gram_spectrum(gram)
        return cls(vectors[:, squares > 0] * np.sqrt(squares[squares > 0]))

    @classmethod
    def from_samples(cls, samples: Floats) -> Self:
        """From rows (n, m), by way of the smaller of their two Gram matrices."""
        if samples.shape[0] <= samples.shape[1]:
            return cls.from_gram(samples @ samples.T)
        squares, vectors = gram_spectrum(samples.T @ samples)
        return cls(samples @ vectors[:, squares > 0])

    def locate(self, products: Floats) -> Floats:
        """The coordinates (p, rank) of probes, from their inner products (p, n) with the samples."""
        return products @ self._dual()

    def lift(self, coordinates: Floats, samples: Floats) -> Floats:
        """Rows of coordinates (p, rank) as rows of pixels (p, m)."""
        return (coordinates @ self._dual().T) @ samples

    def projection_onto(self, clean: Floats) -> Floats:
        """The core of P for the clean samples (n, rank): `probes @ core` corrects rows of coordinates."""
        return self._dual().T @ clean

    def _dual(self) -> Floats:
        """The transposed pseudo-inverse of the coordinates."""
        dual: Floats = self.coordinates / np.square(self.coordinates).sum(axis=0)
        return dual
