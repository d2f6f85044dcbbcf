"""From a strength to a score: −log₁₀ of the false positive identification rate (FPIR) at that strength.

The false match rate (FMR) is the chance that one stranger reaches a strength against one person. The FPIR is the
chance that they reach it against any of N people:

    FPIR = 1 − (1 − FMR)ᴺ
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtri

from dlrr_face.arrays import Floats
from dlrr_face.recognition.background import RARITIES

# The tail is drawn against these standard normal deviates, in which it is nearly straight and so can be extended.
_DEVIATES = -ndtri(10.0**-RARITIES)
_SLOPE_POINTS = 4  # the last of the tail's points, whose slope extends it
_LARGEST_DEVIATE = 21.0  # a score of about 100

# Trials are compared with the built-in tail at this many quantiles, from their median up.
_QUANTILES = 12
# The highest quantile leaves at least this share and this number of trials above it, and is clear of the median.
_LEAST_SHARE, _LEAST_TRIALS, _MOST_SHARE = 0.015, 4, 0.4
# How many people's worth of evidence the built-in statistics count for: against a laxer shift, and against a stretch.
_SHIFT_PRIOR_PEOPLE, _STRETCH_PRIOR_PEOPLE = 20, 40
# A tail wider than the built-in one by less than the first is taken for chance. None is believed beyond the second.
_SLOPE_NOISE, _WIDEST = 0.1, 3
# The standard error of a shift that is estimated from n people is about this over √n.
_SHIFT_ERROR = 0.8
# A few people may look alike by chance, so this over n is taken off again.
_FEW_PEOPLE = 2.0


@dataclass(frozen=True, eq=False)
class Calibration:
    """The built-in tail, moved and stretched to fit one gallery: strength = shift + stretch · built-in strength."""

    tail: Floats  # (RARITIES,)
    shift: float = 0.0
    stretch: float = 1.0

    def score(self, strength: Floats, people: float | Floats) -> Floats:
        deviate = _extended((strength - self.shift) / self.stretch, self.tail, _DEVIATES).clip(max=_LARGEST_DEVIATE)
        fpir = -np.expm1(people * log_ndtr(deviate))  # 1 − FMR = Φ(deviate)
        return np.asarray(np.abs(np.log10(fpir)))

    def strength_at(self, fmr: float) -> float:
        return self.shift + self.stretch * float(_extended(-ndtri(np.asarray(fmr)), _DEVIATES, self.tail))


def calibrate(tail: Floats, strangers: Floats, rivals: int, tried_people: int) -> Calibration:
    """`strangers` holds the best strength of each trial, in which one of `tried_people` met that many `rivals`.

    A line is fitted through the observed quantiles against the expected ones (a Q–Q plot). Quantiles rather than a
    likelihood, since a few photos filed under the wrong name would ruin that.
    """
    highest = min(_MOST_SHARE, max(_LEAST_SHARE, _LEAST_TRIALS / len(strangers)))
    levels = 1 - np.geomspace(0.5, highest, _QUANTILES)
    # The best of n stays under a strength with the n-th power of the chance that one does.
    expected = _extended(ndtri(levels ** (1 / rivals)), _DEVIATES, tail)
    observed = np.quantile(strangers, levels)
    stretch = _stretch(float(np.polyfit(expected, observed, 1)[0]), tried_people)
    # The line is anchored in the upper half of the quantiles, which is nearest to where doors decide.
    anchor, excess = (float(values[_QUANTILES // 2 :].mean()) for values in (expected, observed - expected))
    return Calibration(tail, anchor + _believed(excess, tried_people) - stretch * anchor, stretch)


def _stretch(slope: float, people: int) -> float:
    """Trials reach one stranger in a hundred at best, so they may widen the tail beyond that but never narrow it."""
    return float(np.clip(slope - _SLOPE_NOISE, 1, _WIDEST) ** (people / (people + _STRETCH_PRIOR_PEOPLE)))


def _believed(excess: float, people: int) -> float:
    """How much of the trials' excess over the built-in tail to act on. Too lax costs more than too strict, so it is

    the larger of a shrunk estimate, excess · n / (n + prior), and an upper bound, excess + error / √n − few / n.
    """
    shrunk = excess * people / (people + _SHIFT_PRIOR_PEOPLE)
    upper_bound = excess + _SHIFT_ERROR / people**0.5 - _FEW_PEOPLE / people
    return float(max(shrunk, upper_bound))


def _extended(values: Floats, known: Floats, results: Floats) -> Floats:
    """Interpolate, and go on in a straight line past the last point."""
    slope = (results[-1] - results[-_SLOPE_POINTS]) / (known[-1] - known[-_SLOPE_POINTS])
    return np.asarray(np.interp(values, known, results) + slope * (values - known[-1]).clip(min=0), np.float64)
