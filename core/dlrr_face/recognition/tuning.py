"""Learn from a gallery's trials how far to trust each view, and what a strength is worth."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dlrr_face.arrays import Flags, Floats
from dlrr_face.recognition.calibration import Calibration, calibrate, untried
from dlrr_face.recognition.fusion import Fusion, against_rivals
from dlrr_face.recognition.trials import Trials

# What suits ordinary photos, for galleries too small to say. See docs/recognition.md.
PRIOR_TEXTURE_WEIGHT = 0.08
# Only a gallery of a few people relies on it. Strangers' scores spread by 0.10 against two or three people from their
# own camera, and by 0.08 in press photos; against thirty it is 0.06.
PRIOR_TEXTURE_SPREAD = 0.1
# An embedder that makes little of the photos also has more look-alikes than trials can show. So the prior rises by
# their uncertainty, up to equal weights.
_HIGHEST_PRIOR = 0.5
_PRIOR_SCORES = 30  # how many observed scores the prior spread counts for
# Neither view is ever dropped, since the trials come from enrolment and a door may differ.
_WEIGHTS = np.r_[0.05, 0.08, 0.12, 0.16, np.arange(0.2, 0.91, 0.05)].round(2)
# Wins vary by chance with the root of the number of trials. Moving the weight by 1 must gain this many such roots.
_STUBBORNNESS = 2.0
# A trial must beat the mean of this share of the strangers, the strongest, and of at least two.
_STRONGEST_SHARE = 1 / 40
_LEAST_SPREAD = 0.3  # a few trials may lie close together by chance


@dataclass(frozen=True, eq=False)
class Tuning:
    """The decision under one covering."""

    fusion: Fusion
    calibration: Calibration


def untuned(tail: Floats, people: int) -> Tuning:
    # The texture only ranks people against each other, so with one person it has nothing to say.
    return Tuning(Fusion(PRIOR_TEXTURE_WEIGHT if people > 1 else 0.0, PRIOR_TEXTURE_SPREAD), untried(tail, people))


def tune(trials: Sequence[Trials], tails: Floats) -> list[Tuning]:
    """For each covering. A weight is chosen for all of them together first, since the light that calls for the
    texture is the same under each, and each covering's own trials then move it.
    """
    wins = np.array([_wins(each) for each in trials])
    counts = [int(each.has_other_photos.sum()) for each in trials]
    prior = min(PRIOR_TEXTURE_WEIGHT + max(*(each.uncertainty for each in trials), 0), _HIGHEST_PRIOR)
    # Means and not sums, since the coverings' trials are of the same photos.
    common = _best_weight(wins.mean(axis=0), float(np.mean(counts)), prior)
    weights = [_best_weight(each, count, common) for each, count in zip(wins, counts, strict=True)]
    return [_tuning(*each) for each in zip(trials, weights, tails, strict=True)]


def _best_weight(wins: Floats, trials: float, prior: float) -> float:
    """argmax of wins − stubbornness · √trials · |weight − prior|."""
    return float(_WEIGHTS[np.argmax(wins - _STUBBORNNESS * np.sqrt(trials + 1) * np.abs(_WEIGHTS - prior))])


def _tuning(trials: Trials, weight: float, tail: Floats) -> Tuning:
    if not trials.rivals or not len(trials.people):
        return untuned(tail, trials.rivals + 1)
    fusion = Fusion(weight, _texture_spread(trials))
    tried_people = len(np.unique(trials.people[:, 0]))
    pairs = fusion(trials.stranger)[:, 1:]
    all_pairs = pairs if pairs.shape[1] == trials.rivals else None
    return Tuning(fusion, calibrate(tail, _strangers(fusion, trials), trials.rivals, tried_people, all_pairs))


def enrolled_outcomes(fusion: Fusion, trials: Trials) -> tuple[Flags, Floats]:
    """For each trial of a person with other photos: whether they came first, and their strength."""
    strengths = against_rivals(fusion(trials.enrolled[trials.has_other_photos]))
    return strengths.argmax(axis=1) == 0, strengths[:, 0]


def _texture_spread(trials: Trials) -> float:
    """σ = √((Σ score² + m·prior²) / (n + m)) over strangers' n scores. Those of people off the shortlist are 0."""
    scores = trials.stranger.texture[trials.stranger.texture != 0]
    squares = np.square(scores).sum() + _PRIOR_SCORES * PRIOR_TEXTURE_SPREAD**2
    return float(np.sqrt(squares / (len(scores) + _PRIOR_SCORES)))


def _wins(trials: Trials) -> Floats:
    """For each weight on offer."""
    if not trials.rivals or not len(trials.people):
        return np.zeros(len(_WEIGHTS))
    spread = _texture_spread(trials)
    return np.array([_wins_with(Fusion(float(weight), spread), trials) for weight in _WEIGHTS])


def _wins_with(fusion: Fusion, trials: Trials) -> float:
    """Σ clip((strength − bar) / spread, 0, 1): a smooth count of the trials that beat nearly all strangers.

    A clear win counts no more than a safe one.
    Otherwise a burst of photos from one sitting, which the texture matches almost exactly, would win it a trust
    that it does not deserve on another day.
    """
    strangers = np.sort(_strangers(fusion, trials))
    bar = strangers[-max(2, int(_STRONGEST_SHARE * len(strangers))) :].mean()
    # Margins are measured in the strangers' own spread, which differs from view to view.
    spread = max(bar - np.median(strangers), _LEAST_SPREAD)
    first, strengths = enrolled_outcomes(fusion, trials)
    return float(np.sum(first * ((strengths - bar) / spread).clip(0, 1)))


def _strangers(fusion: Fusion, trials: Trials) -> Floats:
    """Each trial's best strength with its own person left out: a non-mated search."""
    return np.asarray(against_rivals(fusion(trials.stranger)[:, 1:]).max(axis=1))
