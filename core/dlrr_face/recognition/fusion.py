"""Join the two views into one strength for each person (score-level fusion)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from dlrr_face.arrays import Floats, Integers

# A face that also resembles a second person is more likely a stranger's.
_RIVAL_WEIGHT = 0.25
# In standard deviations: what the best of about a hundred strangers reaches, and so says nothing.
_ORDINARY_RIVAL = 2.3


@dataclass(frozen=True, eq=False)
class Evidence:
    """Each view's opinion, (..., people)."""

    embedding: Floats
    texture: Floats

    def __getitem__(self, index: Any) -> "Evidence":
        return Evidence(self.embedding[index], self.texture[index])


@dataclass(frozen=True)
class Fusion:
    texture_weight: float  # w
    texture_spread: float  # σ, the standard deviation of strangers' texture scores

    def __call__(self, evidence: Evidence) -> Floats:
        """((1 − w)·embedding + w·texture / σ) / √(w² + (1 − w)²), in which strangers still spread by about 1."""
        weight = self.texture_weight
        total = (1 - weight) * evidence.embedding + weight * evidence.texture / self.texture_spread
        return np.asarray(total / float(np.hypot(weight, 1 - weight)))


def relative_texture(scores: Floats, people: Integers, everyone: int) -> Floats:
    """The texture scores of `people`, each less the mean of the others, in a row for everyone.

    Light or a camera shared by the whole gallery lifts all scores, and says nothing about who this is.
    """
    relative = np.zeros(everyone, np.float32)
    if len(scores) > 1:
        relative[people] = (scores - scores.mean()) * np.sqrt(len(scores) / (len(scores) - 1))
    return relative


def rival_penalty(rival: Floats) -> Floats:
    """weight · max(rival − ordinary, 0)."""
    return np.asarray(_RIVAL_WEIGHT * (rival - _ORDINARY_RIVAL).clip(min=0))


def against_rivals(fused: Floats) -> Floats:
    """Each person's strength: the fused evidence, less the penalty for the best of the others. (..., people)."""
    if fused.shape[-1] < 2:
        return fused
    second, first = np.split(np.partition(fused, -2, axis=-1)[..., -2:], 2, axis=-1)
    return np.asarray(fused - np.where(fused == first, rival_penalty(second), rival_penalty(first)))
