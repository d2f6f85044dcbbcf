"""Score normalisation: what strangers look like to an embedder, before any gallery is known. See docs/recognition.md.

Strangers of one kind look more alike to a network than others do, whether the kind is an ancestry, an age or a bad
camera. One threshold would let them in first, so what a face shares with its kind is taken out. Each
set of networks uses the steps that help it:

    d = unit(W·(e − mean))                     the whitened direction of an embedding e
    p = softmax((C·d − |C|²/2) / τ + log π)    how far it is of each kind, whose centres are the rows of C
    x = unit(d − Cᵀp)                          what is its own (local centring)
    u = clip(w·(d, log |W·(e − mean)|, 1), 0, m)  doubt: how far a poor picture has probably moved d
    k = (p, u)
    likeness(1, 2) = (x₁·x₂ − k₁ᵀ·kinship·k₂ − handicap₁ − handicap₂ − offset) / spread
"""

from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.special import softmax

from dlrr_face.arrays import Floats
from dlrr_face.method.eigenspace import unit_rows
from dlrr_face.vision.covering import COVERINGS
from dlrr_face.vision.network_sets import SetName, set_of

FOLDER = Path(__file__).with_name("fitted")
# The tail gives the likeness at which the false match rate (FMR) of one pair of strangers is 10 ** −rarity.
RARITIES = np.array([0.01, 0.05, 0.3, 1, 1.5, 2, 2.5, 3, 3.5, 4, 4.5])

# The handicap's temperature and weights, chosen by cross-validation over people. Stored artifacts rely on them.
_SOFTNESS, _CROWDING_WEIGHT, _LENGTH_WEIGHT = 0.05, 0.45, 0.12
# Assumed for an unknown network: strangers' cosines spread by this much around zero, on the wide side for ArcFace.
_UNKNOWN_SPREAD = 0.1


def _nothing() -> Floats:
    return np.empty(0, np.float32)


class Parts(NamedTuple):
    """What can be averaged over a person's photos, a row for each face."""

    directions: Floats  # x
    shares: Floats  # p
    doubts: Floats  # u, before it is clipped
    log_lengths: Floats


@dataclass(frozen=True, eq=False)
class Codes:
    """Faces or people, ready to be compared."""

    directions: Floats  # (n, length): x
    kinds: Floats  # (n, kinds + 1): k
    handicaps: Floats  # (n,)

    def __getitem__(self, rows: Any) -> "Codes":
        return Codes(self.directions[rows], self.kinds[rows], self.handicaps[rows])


@dataclass(frozen=True, eq=False)
class Background:
    """Every array but the mean texture has a first axis for the coverings. An empty one leaves its step out."""

    offset: Floats  # (4,) and spread (4,) bring the likeness of strangers to mean 0 and deviation 1
    spread: Floats
    tail: Floats  # (4, RARITIES)
    mean_texture: Floats
    mean: Floats = field(default_factory=_nothing)  # (4, length)
    whitening: Floats = field(default_factory=_nothing)  # (4, length, length): W
    kind_centres: Floats = field(default_factory=_nothing)  # (4, kinds, length): C
    kind_biases: Floats = field(default_factory=_nothing)  # (4, kinds): log π − |C|²/2τ
    temperature: Floats = field(default_factory=_nothing)  # (4,): τ
    doubt_weights: Floats = field(default_factory=_nothing)  # (4, length + 2): w
    most_doubt: Floats = field(default_factory=_nothing)  # (4,): m
    kinship: Floats = field(default_factory=_nothing)  # (4, kinds + 1, kinds + 1)
    centres: Floats = field(default_factory=_nothing)  # (4, groups, length): these three are the handicap's mixture
    log_shares: Floats = field(default_factory=_nothing)  # (4, groups)
    scatter: Floats = field(default_factory=_nothing)  # (4, length, length)

    def parts(self, embeddings: Floats, covering: int, *, whole: bool = False) -> Parts:
        """Of embeddings (n, length). `whole` says that nothing was blanked for them, though they meet this covering."""
        shares, zeros = np.empty((len(embeddings), 0), np.float32), np.zeros(len(embeddings), np.float32)
        if not self.whitening.size:
            return Parts(unit_rows(embeddings), shares, zeros, zeros)
        whitened = (embeddings - self.mean[0 if whole else covering]) @ self.whitening[covering]
        directions, log_lengths, doubts = unit_rows(whitened), np.log(np.linalg.norm(whitened, axis=1) + 1e-6), zeros
        if self.doubt_weights.size:
            weights = self.doubt_weights[covering]
            doubts = directions @ weights[:-2] + log_lengths * weights[-2] + weights[-1]
        if self.kind_centres.size:
            centres = self.kind_centres[covering]
            shares = softmax(directions @ centres.T / self.temperature[covering] + self.kind_biases[covering], axis=1)
            directions = unit_rows(directions - shares @ centres)
        return Parts(directions, shares, doubts, log_lengths)

    def codes(self, parts: Parts, covering: int) -> Codes:
        """The parts may be means over a person's photos.

        Averaging cancels what differs between photos, and so strengthens what their kind shares as much as the face.
        """
        lengths = np.linalg.norm(parts.directions, axis=1, keepdims=True).clip(min=1e-6)
        doubts = parts.doubts.clip(0, self.most_doubt[covering]) if self.most_doubt.size else parts.doubts
        directions, kinds = parts.directions / lengths, np.column_stack([parts.shares, doubts])
        return Codes(directions, kinds / lengths, self.handicaps(directions, parts.log_lengths, covering))

    def codes_of(self, embeddings: Floats, covering: int) -> Codes:
        return self.codes(self.parts(embeddings, covering), covering)

    def handicaps(self, directions: Floats, log_lengths: Floats, covering: int) -> Floats:
        """What to take off a face's cosines because many people look like it, as cohort normalisation does.

        Crowding is the soft maximum s·log E[exp(x·y / s)] over strangers y. For a Gaussian mixture with centres c,
        shares π and scatter Σ, that is s·log Σ π·exp(x·c / s) + xᵀΣx / 2s.
        """
        if not self.centres.size:
            return np.zeros(len(directions), np.float32)
        nearness = directions @ self.centres[covering].T / _SOFTNESS + self.log_shares[covering]
        reach = ((directions @ self.scatter[covering]) * directions).sum(axis=1) / (2 * _SOFTNESS)
        crowding = _SOFTNESS * np.logaddexp.reduce(nearness, axis=1) + reach
        return np.asarray(_CROWDING_WEIGHT * crowding + _LENGTH_WEIGHT * log_lengths)

    def likeness(self, probes: Codes, people: Codes, covering: int) -> Floats:
        """(probes, people), in standard deviations above the likeness of two strangers."""
        likeness = probes.directions @ people.directions.T
        if self.kinship.size:
            likeness -= probes.kinds @ self.kinship[covering] @ people.kinds.T
        likeness -= probes.handicaps[:, None] + self.offset[covering]
        likeness -= people.handicaps
        likeness /= self.spread[covering]
        return likeness


def background_for(fingerprint: str) -> Background:
    if name := set_of(fingerprint):
        return _fitted(name)
    classic, each = _fitted("classic"), np.ones(len(COVERINGS), np.float32)
    return Background(0 * each, _UNKNOWN_SPREAD * each, classic.tail, classic.mean_texture)


@cache
def _fitted(name: SetName) -> Background:
    with np.load(FOLDER / f"{name}.npz") as file:
        return Background(**{part: file[part].astype(np.float32) for part in file.files})
