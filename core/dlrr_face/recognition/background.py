"""Score normalisation: what strangers look like to an embedder, before any gallery is known. See docs/recognition.md.

Strangers who share an ancestry, an age or a bad camera look more alike to a network than others do. One threshold
would let them in first, so what a face shares with its cluster of faces is taken out. Each set of networks uses the
steps that help it:

    d = unit(W·(e − mean))                          the whitened direction of an embedding e
    p = softmax((C·Bᵀd − |C|²/2) / τ + log π)       its membership of each cluster. The rows of C are their centres,
                                                    in the subspace with the basis B.
    c = Cᵀp                                         its local centre
    x = unit(d − B·c)                               what is its own (local centring)
    u = clip(w·(d, log |W·(e − mean)|, 1), 0, m)    its uncertainty: how far a poor picture has probably moved d
    k = (c, u)                                      its side information

    similarity(1, 2) = (x₁·x₂ − k₁ᵀ·A·k₂ − o₁ − o₂ − offset) / spread

A weighs the side information, and o is a face's cohort offset.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dlrr_face.arrays import Floats
from dlrr_face.logistic import softmax
from dlrr_face.method.eigenspace import unit_rows
from dlrr_face.vision.covering import COVERINGS
from dlrr_face.vision.network_sets import SetName, corrections_of, set_of
from dlrr_face.vision.networks import adapters

# The tail gives the similarity at which the false match rate (FMR) of one pair of strangers is 10 ** −rarity.
RARITIES = np.array([0.01, 0.05, 0.3, 1, 1.5, 2, 2.5, 3, 3.5, 4, 4.5])

# The cohort offset's temperature and weights, chosen by cross-validation over people. Stored artifacts rely on them.
_SOFTNESS, _CROWDING_WEIGHT, _LENGTH_WEIGHT = 0.05, 0.45, 0.12
# Assumed for an unknown network: strangers' cosines spread by this much around zero, on the wide side for ArcFace.
_UNKNOWN_SPREAD = 0.1
# Artifact formats 1 and 2 have these keys for the arrays.
_EARLIER_KEYS = {
    "kind_centres": "cluster_centres",
    "kind_biases": "cluster_biases",
    "kinship": "side_weights",
    "doubt_weights": "uncertainty_weights",
    "most_doubt": "max_uncertainty",
    "centres": "cohort_centres",
    "log_shares": "cohort_log_shares",
    "scatter": "cohort_scatter",
}


def _nothing() -> Floats:
    return np.empty(0, np.float32)


class Parts(NamedTuple):
    """What can be averaged over a person's photos, a row for each face."""

    directions: Floats  # x
    local_centres: Floats  # c
    uncertainties: Floats  # u, before it is clipped
    log_lengths: Floats


@dataclass(frozen=True, eq=False)
class Codes:
    """Faces or people, ready to be compared."""

    directions: Floats  # (n, length): x
    sides: Floats  # (n, rank + 1): k
    cohort_offsets: Floats  # (n,)

    def __getitem__(self, rows: Any) -> "Codes":
        return Codes(self.directions[rows], self.sides[rows], self.cohort_offsets[rows])


@dataclass(frozen=True, eq=False)
class Background:
    """Every array but the mean texture has a first axis for the coverings. An empty one leaves its step out."""

    offset: Floats  # (4,) and spread (4,) bring the similarity of strangers to mean 0 and deviation 1
    spread: Floats
    tail: Floats  # (4, RARITIES)
    mean_texture: Floats
    mean: Floats = field(default_factory=_nothing)  # (4, length)
    whitening: Floats = field(default_factory=_nothing)  # (4, length, length): W
    cluster_basis: Floats = field(default_factory=_nothing)  # (4, length, rank): B
    cluster_centres: Floats = field(default_factory=_nothing)  # (4, clusters, rank): C
    cluster_biases: Floats = field(default_factory=_nothing)  # (4, clusters): log π − |C|²/2τ
    temperature: Floats = field(default_factory=_nothing)  # (4,): τ
    uncertainty_weights: Floats = field(default_factory=_nothing)  # (4, length + 2): w
    max_uncertainty: Floats = field(default_factory=_nothing)  # (4,): m
    side_weights: Floats = field(default_factory=_nothing)  # (4, rank + 1, rank + 1): A
    # The Gaussian mixture that stands in for a cohort.
    cohort_centres: Floats = field(default_factory=_nothing)  # (4, components, length)
    cohort_log_shares: Floats = field(default_factory=_nothing)  # (4, components)
    cohort_scatter: Floats = field(default_factory=_nothing)  # (4, length, length)

    @classmethod
    def from_stored(cls, stored: Mapping[str, Floats]) -> "Background":
        arrays = {_EARLIER_KEYS.get(key, key): array for key, array in stored.items()}
        if (centres := stored.get("kind_centres", _nothing())).size:
            # Format 2 has no subspace. With its centres as the basis, the formulas give the same numbers.
            arrays["cluster_basis"] = centres.transpose(0, 2, 1)
            arrays["cluster_centres"] = np.tile(np.eye(centres.shape[1], dtype=np.float32), (len(centres), 1, 1))
        return cls(**arrays)

    def parts(self, embeddings: Floats, covering: int, *, whole: bool = False) -> Parts:
        """Of embeddings (n, length). `whole` says that nothing was blanked for them, though they meet this covering."""
        local_centres, zeros = np.empty((len(embeddings), 0), np.float32), np.zeros(len(embeddings), np.float32)
        if not self.whitening.size:
            return Parts(unit_rows(embeddings), local_centres, zeros, zeros)
        whitened = (embeddings - self.mean[0 if whole else covering]) @ self.whitening[covering]
        directions, log_lengths = unit_rows(whitened), np.log(np.linalg.norm(whitened, axis=1) + 1e-6)
        uncertainties = zeros
        if self.uncertainty_weights.size:
            weights = self.uncertainty_weights[covering]
            uncertainties = directions @ weights[:-2] + log_lengths * weights[-2] + weights[-1]
        if self.cluster_centres.size:
            basis, centres = self.cluster_basis[covering], self.cluster_centres[covering]
            logits = (directions @ basis / self.temperature[covering]) @ centres.T + self.cluster_biases[covering]
            local_centres = softmax(logits, axis=1) @ centres
            directions = unit_rows(directions - local_centres @ basis.T)
        return Parts(directions, local_centres, uncertainties, log_lengths)

    def codes(self, parts: Parts, covering: int) -> Codes:
        """The parts may be means over a person's photos.

        Averaging cancels what differs between photos, and so strengthens what their cluster shares as much as the face.
        """
        lengths = np.linalg.norm(parts.directions, axis=1, keepdims=True).clip(min=1e-6)
        limit = self.max_uncertainty[covering] if self.max_uncertainty.size else 0
        sides = np.column_stack([parts.local_centres, parts.uncertainties.clip(0, limit)])
        directions = parts.directions / lengths
        return Codes(directions, sides / lengths, self.cohort_offsets(directions, parts.log_lengths, covering))

    def codes_of(self, embeddings: Floats, covering: int) -> Codes:
        return self.codes(self.parts(embeddings, covering), covering)

    def cohort_offsets(self, directions: Floats, log_lengths: Floats, covering: int) -> Floats:
        """What to take off a face's cosines because many people look like it, as cohort normalisation does.

        Crowding is the soft maximum s·log E[exp(x·y / s)] over strangers y. For a Gaussian mixture with centres c,
        shares π and scatter Σ, that is s·log Σ π·exp(x·c / s) + xᵀΣx / 2s.
        """
        if not self.cohort_centres.size:
            return np.zeros(len(directions), np.float32)
        nearness = directions @ self.cohort_centres[covering].T / _SOFTNESS + self.cohort_log_shares[covering]
        variance = ((directions @ self.cohort_scatter[covering]) * directions).sum(axis=1)
        crowding = _SOFTNESS * np.logaddexp.reduce(nearness, axis=1) + variance / (2 * _SOFTNESS)
        return np.asarray(_CROWDING_WEIGHT * crowding + _LENGTH_WEIGHT * log_lengths)

    def similarity(self, probes: Codes, people: Codes, covering: int) -> Floats:
        """(probes, people), in standard deviations above the similarity of two strangers."""
        similarity = probes.directions @ people.directions.T
        if self.side_weights.size:
            similarity -= probes.sides @ self.side_weights[covering] @ people.sides.T
        similarity -= probes.cohort_offsets[:, None] + self.offset[covering]
        similarity -= people.cohort_offsets
        similarity /= self.spread[covering]
        return similarity


def background_for(fingerprint: str) -> Background:
    corrections = corrections_of(fingerprint)
    if name := set_of(fingerprint):
        return _fitted(name, corrections)
    classic, each = _fitted("classic", corrections), np.ones(len(COVERINGS), np.float32)
    return Background(0 * each, _UNKNOWN_SPREAD * each, classic.tail, classic.mean_texture)


def background_path(name: SetName, corrections: int = adapters.LATEST) -> Path:
    return Path(__file__).with_name("fitted") / str(corrections) / f"{name}.npz"


@cache
def _fitted(name: SetName, corrections: int) -> Background:
    with np.load(background_path(name, corrections)) as file:
        return Background(**{part: file[part].astype(np.float32) for part in file.files})
