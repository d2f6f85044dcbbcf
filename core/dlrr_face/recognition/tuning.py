"""Learn from a gallery's trials how far to trust each view, and what a strength is worth."""

from dataclasses import dataclass

import numpy as np

from dlrr_face.arrays import Flags, Floats
from dlrr_face.recognition.calibration import Calibration, calibrate
from dlrr_face.recognition.fusion import Fusion, against_rivals
from dlrr_face.recognition.trials import Trials

# What suits ordinary photos, for galleries too small to say. See docs/fitting.md.
PRIOR_TEXTURE_WEIGHT = 0.08
PRIOR_TEXTURE_SPREAD = 0.05
_PRIOR_SCORES = 30
_WEIGHTS = np.r_[0.05, 0.08, 0.12, 0.16, np.arange(0.2, 0.91, 0.05)].round(2)
# Wins vary by chance with the root of the number of trials. Moving the weight by 1 must gain this many such roots.
_STUBBORNNESS = 2.0
# One person under two names is this alike, and this far ahead of everyone else, in standard deviations.
_SAME_PERSON, _STANDS_OUT = 4.5, 1.5


@dataclass(frozen=True, eq=False)
class Tuning:
    """The decision under one covering."""

    fusion: Fusion
    calibration: Calibration


def untuned(tail: Floats, people: int) -> Tuning:
    # The texture only ranks people against each other, so with one person it has nothing to say.
    return Tuning(Fusion(PRIOR_TEXTURE_WEIGHT if people > 1 else 0.0, PRIOR_TEXTURE_SPREAD), Calibration(tail, people))


def tune(trials: Trials, tail: Floats, people: int) -> Tuning:
    if people < 2 or not len(trials.people):
        return untuned(tail, people)
    textures = trials.stranger.texture[trials.stranger.texture != 0]
    variance = (np.square(textures).sum() + _PRIOR_SCORES * PRIOR_TEXTURE_SPREAD**2) / (len(textures) + _PRIOR_SCORES)
    doubles = _doubles(trials)
    options = [Fusion(float(weight), float(np.sqrt(variance))) for weight in _WEIGHTS]
    fusion = max(options, key=lambda option: _merit(option, trials, doubles))
    tried_people = len(np.unique(trials.people[:, 0]))
    return Tuning(fusion, calibrate(tail, people, _strangers(fusion, trials, doubles), tried_people))


def enrolled_outcomes(fusion: Fusion, trials: Trials) -> tuple[Flags, Floats]:
    """For each trial of a person with other photos: whether they came first, and their strength."""
    strengths = against_rivals(fusion(trials.enrolled[trials.has_other_photos]))
    return strengths.argmax(axis=1) == 0, strengths[:, 0]


def _merit(fusion: Fusion, trials: Trials, doubles: Flags) -> float:
    """How many trials beat nearly all strangers, less a cost for leaving the prior.

    A clear win counts no more than a safe one. Otherwise a burst of photos from one sitting, which the texture
    matches almost exactly, would win it a trust that it does not deserve on another day.
    """
    strangers = np.sort(_strangers(fusion, trials, doubles))
    best_strangers = strangers[-max(2, len(strangers) // 40) :].mean()
    # Margins are measured in the strangers' own spread, which differs from view to view.
    spread = max(best_strangers - np.median(strangers), 0.3)
    first, strengths = enrolled_outcomes(fusion, trials)
    wins = first * ((strengths - best_strangers) / spread).clip(0, 1)
    return float(
        wins.sum() - _STUBBORNNESS * np.sqrt(len(wins) + 1) * abs(fusion.texture_weight - PRIOR_TEXTURE_WEIGHT)
    )


def _strangers(fusion: Fusion, trials: Trials, doubles: Flags) -> Floats:
    return np.asarray(against_rivals(np.where(doubles, -np.inf, fusion(trials.stranger))[:, 1:]).max(axis=1))


def _doubles(trials: Trials) -> Flags:
    """Where a trial meets its own person under another name, who is no stranger: at most once a trial."""
    likeness = trials.stranger.embedding
    doubles = np.zeros(likeness.shape, bool)
    if likeness.shape[1] > 2:
        doubles[:, 1] = (likeness[:, 1] > _SAME_PERSON) & (likeness[:, 1] > likeness[:, 2] + _STANDS_OUT)
    return doubles
