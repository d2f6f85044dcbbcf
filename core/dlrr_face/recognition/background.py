"""What strangers look like to an embedder, before any gallery is known. See docs/fitting.md."""

from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np

from dlrr_face.arrays import Floats
from dlrr_face.method.eigenspace import unit_rows
from dlrr_face.vision.covering import COVERINGS
from dlrr_face.vision.describing.embedder import BUILT_IN

FILE = Path(__file__).with_name("fitted") / "background.npz"
# The tail gives the likeness that one pair of strangers in 10 ** rarity exceeds.
RARITIES = np.array([0.01, 0.05, 0.3, 1, 1.5, 2, 2.5, 3, 3.5, 4, 4.5])

_SOFTNESS = 0.05
_CROWDING_WEIGHT = 0.45
_LENGTH_WEIGHT = 0.12
# Assumed for an unknown network: strangers' cosines spread by this much around zero, on the wide side for ArcFace.
_UNKNOWN_SPREAD = 0.1


@dataclass(frozen=True, eq=False)
class Background:
    """Every array but the mean texture has a first axis for the coverings."""

    mean: Floats  # (4, length)
    whitening: Floats  # (4, length, length), or empty for none
    centres: Floats  # (4, groups, length): the mean directions of groups of alike people
    log_shares: Floats  # (4, groups)
    scatter: Floats  # (4, length, length), about those centres
    offset: Floats  # (4,) and spread (4,) bring the likeness of strangers to mean 0 and deviation 1
    spread: Floats
    tail: Floats  # (4, RARITIES)
    mean_texture: Floats

    def directions(self, embeddings: Floats, covering: int, *, whole: bool = False) -> tuple[Floats, Floats]:
        """Embeddings (n, length) as unit vectors, and the log of the length that each had.

        `whole` says that nothing was blanked for them, though they are to meet faces under this covering.
        """
        if not self.whitening.size:
            return unit_rows(embeddings), np.zeros(len(embeddings), np.float32)
        whitened = (embeddings - self.mean[0 if whole else covering]) @ self.whitening[covering]
        return unit_rows(whitened), np.log(np.linalg.norm(whitened, axis=1) + 1e-6)

    def handicaps(self, directions: Floats, log_lengths: Floats, covering: int) -> Floats:
        """What to take off a face's cosines because many people look like it.

        The network crowds some kinds of face together, and one threshold would let their strangers in first.
        """
        if not self.whitening.size:
            return np.zeros(len(directions), np.float32)
        nearness = directions @ self.centres[covering].T / _SOFTNESS + self.log_shares[covering]
        reach = ((directions @ self.scatter[covering]) * directions).sum(axis=1) / (2 * _SOFTNESS)
        crowding = _SOFTNESS * np.logaddexp.reduce(nearness, axis=1) + reach
        return np.asarray(_CROWDING_WEIGHT * crowding + _LENGTH_WEIGHT * log_lengths)


def background_for(fingerprint: str) -> Background:
    if fingerprint.startswith(BUILT_IN):
        return _built_in()
    nothing, each = np.empty(0, np.float32), np.ones(len(COVERINGS), np.float32)
    geometry = dict.fromkeys(("mean", "whitening", "centres", "log_shares", "scatter"), nothing)
    return replace(_built_in(), **geometry, offset=0 * each, spread=_UNKNOWN_SPREAD * each)


@cache
def _built_in() -> Background:
    with np.load(FILE) as file:
        return Background(**{name: file[name].astype(np.float32) for name in file.files})
