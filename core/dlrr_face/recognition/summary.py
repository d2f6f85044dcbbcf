"""What a training run found out about its gallery."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from dlrr_face.recognition.fusion import against_rivals
from dlrr_face.recognition.trials import Trials
from dlrr_face.recognition.tuning import Tuning, enrolled_outcomes

_CONFUSABLE_SCORE = 2.0
_MOST_CONFUSABLE = 20


@dataclass(frozen=True)
class Confusable:
    """A photo of one would score this as the other, if its own person were not enrolled."""

    first: str
    second: str
    score: float


@dataclass(frozen=True)
class Summary:
    subjects: int
    photos: int
    trained_at: str
    training_seconds: float
    weights: Mapping[str, Mapping[str, float]]  # by covering, then by view
    expected_rank1: float | None  # percent of left-out photos; None until someone has two
    expected_accepted: float | None
    confusable: tuple[Confusable, ...]
    warnings: tuple[str, ...]


def expected_accuracy(trials: Trials, tuning: Tuning, threshold: float) -> tuple[float | None, float | None]:
    first, strengths = enrolled_outcomes(tuning.fusion, trials)
    if not len(first):
        return None, None
    accepted = first & (tuning.calibration.score(strengths) >= threshold)
    return round(100 * float(first.mean()), 1), round(100 * float(accepted.mean()), 1)


def confusable_pairs(trials: Trials, tuning: Tuning, subjects: list[str]) -> tuple[Confusable, ...]:
    if len(subjects) < 2:
        return ()
    strengths = against_rivals(tuning.fusion(trials.stranger)[:, 1:])
    rivals, scores = strengths.argmax(axis=1) + 1, tuning.calibration.score(strengths.max(axis=1))
    pairs: dict[tuple[str, str], float] = {}
    for trial in np.argsort(-scores)[: np.count_nonzero(scores >= _CONFUSABLE_SCORE)]:
        first, second = sorted(subjects[person] for person in trials.people[trial, [0, rivals[trial]]])
        pairs.setdefault((first, second), round(float(scores[trial]), 2))
    return tuple(Confusable(*pair, score) for pair, score in pairs.items())[:_MOST_CONFUSABLE]
