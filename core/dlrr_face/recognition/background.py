"""Score normalisation: what strangers look like to an embedder, before any gallery is known. See docs/fitting.md.

Strangers of one kind look more alike to a network than others do, whether the kind is an ancestry, an age or a bad
camera. One threshold would let them in first, so what a face shares with its kind is taken out:

    d = unit(W·(e − mean))                   the whitened direction of an embedding e
    p = softmax((C·d − |C|²/2) / τ + log π)  how far it is of each kind, whose centres are the rows of C
    x = unit(d − Cᵀp)                        what is its own (local centring)
    k = (p, doubt)                           its kind, and how poor a picture it is
    likeness(1, 2) = (x₁·x₂ − k₁ᵀ·kinship·k₂ − handicap₁ − handicap₂ − offset) / spread
"""

from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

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
    clear_length: Floats = field(default_factory=_nothing)  # (4,): doubt is how far |W·(e − mean)| falls short of it
    kinship: Floats = field(default_factory=_nothing)  # (4, kinds + 1, kinds + 1)
    centres: Floats = field(default_factory=_nothing)  # (4, groups, length): these three are the handicap's mixture
    log_shares: Floats = field(default_factory=_nothing)  # (4, groups)
    scatter: Floats = field(default_factory=_nothing)  # (4, length, length)

    def parts(self, embeddings: Floats, covering: int, *, whole: bool = False) -> tuple[Floats, Floats, Floats]:
        """For embeddings (n, length): x, k and the log of the whitened length.

        `whole` says that nothing was blanked for them, though they are to meet faces under this covering.
        """
        no_kinds = np.empty((len(embeddings), 0), np.float32)
        if not self.whitening.size:
            return unit_rows(embeddings), no_kinds, np.zeros(len(embeddings), np.float32)
        whitened = (embeddings - self.mean[0 if whole else covering]) @ self.whitening[covering]
        directions, lengths = unit_rows(whitened), np.linalg.norm(whitened, axis=1) + 1e-6
        if not self.kind_centres.size:
            return directions, no_kinds, np.log(lengths)
        centres = self.kind_centres[covering]
        shares = softmax(directions @ centres.T / self.temperature[covering] + self.kind_biases[covering], axis=1)
        doubt = (self.clear_length[covering] - lengths).clip(min=0)
        return unit_rows(directions - shares @ centres), np.column_stack([shares, doubt]), np.log(lengths)

    def codes(self, embeddings: Floats, covering: int) -> Codes:
        directions, kinds, log_lengths = self.parts(embeddings, covering)
        return Codes(directions, kinds, self.handicaps(directions, log_lengths, covering))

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
