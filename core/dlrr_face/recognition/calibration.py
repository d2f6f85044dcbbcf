"""From a strength to a score: −log₁₀ of the chance that a stranger does this well against the whole gallery."""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtri

from dlrr_face.arrays import Floats
from dlrr_face.recognition.background import RARITIES

# How many people's worth of evidence the built-in statistics count for, where the gallery would make us laxer.
_PRIOR_PEOPLE = 20
# A tail wider than the built-in one by less than this is taken for chance.
_SLOPE_NOISE = 0.1
# The tail is drawn against these standard normal deviates, in which it is nearly straight and so can be extended.
_DEVIATES = -ndtri(10.0**-RARITIES)
_LARGEST_DEVIATE = 21.0  # a score of about 100


@dataclass(frozen=True, eq=False)
class Calibration:
    """The built-in tail for one pair of strangers, moved and stretched to fit this gallery's own."""

    tail: Floats  # (RARITIES,)
    people: int
    shift: float = 0.0
    stretch: float = 1.0

    def score(self, strength: Floats) -> Floats:
        deviate = _extended((strength - self.shift) / self.stretch, self.tail, _DEVIATES).clip(max=_LARGEST_DEVIATE)
        chance = -np.expm1(max(self.people, 1) * log_ndtr(deviate))
        return np.asarray(np.abs(np.log10(chance)))


def calibrate(tail: Floats, people: int, strangers: Floats, tried_people: int) -> Calibration:
    """`strangers` holds the best strength of each trial in which one of `tried_people` met all the others."""
    if not len(strangers):
        return Calibration(tail, people)
    # Quantiles rather than a likelihood, since a few photos filed under the wrong name would ruin that.
    levels = 1 - np.geomspace(0.5, min(0.4, max(0.015, 4 / len(strangers))), 12)
    expected = _extended(ndtri(levels ** (1 / (people - 1))), _DEVIATES, tail)
    observed = np.quantile(strangers, levels)
    trust = tried_people / (tried_people + _PRIOR_PEOPLE)

    # Trials reach one stranger in a hundred at best, so they may widen the tail beyond that but never narrow it.
    slope = float(np.clip(np.polyfit(expected, observed, 1)[0] - _SLOPE_NOISE, 1, 3))
    stretch = slope ** (tried_people / (tried_people + 2 * _PRIOR_PEOPLE))
    anchor, excess = expected[6:].mean(), (observed - expected)[6:].mean()
    # People who look more alike than strangers do are believed at once, unless they are very few.
    # They also get a margin for the estimate's own error, since too lax costs more than too strict.
    excess = max(trust * excess, excess + 0.8 / np.sqrt(tried_people) - 2 / tried_people)
    return Calibration(tail, people, float(anchor + excess - stretch * anchor), stretch)


def _extended(values: Floats, known: Floats, results: Floats) -> Floats:
    """Interpolate, and go on in a straight line past the last point."""
    slope = (results[-1] - results[-4]) / (known[-1] - known[-4])
    return np.asarray(np.interp(values, known, results) + slope * (values - known[-1]).clip(min=0), np.float64)
