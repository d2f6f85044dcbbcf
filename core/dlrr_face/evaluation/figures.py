"""The rates that sum up a trial, each with a 95% confidence interval."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from dlrr_face.arrays import Flags, Floats, Integers
from dlrr_face.evaluation.outcome import Outcome
from dlrr_face.vision.liveness.meter import flaw_of

MEANINGS = {
    "rank1": "probes whose first candidate is the right person",
    "dir_at_1": "the same, and scoring above all but 1% of the strangers",
    "known_accepted": "probes matched to the right person",
    "wrong_accepted": "probes matched to someone else",
    "strangers_accepted": "strangers matched to anyone",
}
LIVENESS_MEANINGS = {
    "apcer": "attacks called live",
    "bpcer": "probes and strangers not called live",
    "attacks_accepted": "attacks matched to anyone, with liveness as it is set",
}

_RESAMPLES = 1000
_Z = 1.96


@dataclass(frozen=True)
class Rate:
    """Percentages."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class CurvePoint:
    """What accepting every score above `threshold` would do, in percent."""

    threshold: float
    strangers_accepted: float
    missed: float


def rates(probes: Sequence[Outcome], strangers: Sequence[Outcome]) -> dict[str, Rate | None]:
    """The figures of MEANINGS. One is None if there are no probes, or no strangers, to measure it on."""
    found: dict[str, Rate | None] = dict.fromkeys(MEANINGS)
    rng = np.random.default_rng(0)
    probe_draws, stranger_draws = _draw_people(probes, rng), _draw_people(strangers, rng)

    def share(flags: list[bool], draws: list[Integers]) -> Rate:
        array = np.array(flags)
        return _rate(array, [array[draw].mean() for draw in draws])

    if probes:
        found["rank1"] = share([probe.first == probe.row.subject for probe in probes], probe_draws)
        found["known_accepted"] = share([probe.matched == probe.row.subject for probe in probes], probe_draws)
        found["wrong_accepted"] = share([probe.matches_another for probe in probes], probe_draws)
    if strangers:
        found["strangers_accepted"] = share([stranger.matched is not None for stranger in strangers], stranger_draws)
    if probes and strangers:
        genuine, impostor = _scores(probes, strangers)
        pairs = zip(probe_draws, stranger_draws, strict=True)
        resampled = [(genuine[ours] > _cut(impostor[theirs])).mean() for ours, theirs in pairs]
        found["dir_at_1"] = _rate(genuine > _cut(impostor), resampled)
    return found


def liveness_rates(real: Sequence[Outcome], attacks: Sequence[Outcome]) -> dict[str, Rate | None]:
    """The figures of LIVENESS_MEANINGS. An attack with no usable face would flatter `apcer`, so it is left out."""
    rng = np.random.default_rng(0)

    def share(outcomes: Sequence[Outcome], counts: Callable[[Outcome], bool]) -> Rate | None:
        flags = np.array(list(map(counts, outcomes)))
        return _rate(flags, [flags[draw].mean() for draw in _draw_people(outcomes, rng)]) if outcomes else None

    return {
        "apcer": share(
            [each for each in attacks if each.liveness is not None], lambda each: not flaw_of(each.liveness)
        ),
        "bpcer": share([each for each in real if each.liveness is not None], lambda each: bool(flaw_of(each.liveness))),
        "attacks_accepted": share(attacks, lambda each: each.matched is not None),
    }


def curve(probes: Sequence[Outcome], strangers: Sequence[Outcome]) -> list[CurvePoint]:
    """Misses against false accepts, at each stranger's score from the highest down."""
    if not probes:
        return []
    genuine, impostor = _scores(probes, strangers)
    return [
        CurvePoint(float(cut), _percent((impostor > cut).mean()), _percent((genuine <= cut).mean()))
        for cut in np.unique(impostor[np.isfinite(impostor)])[::-1]
    ]


def _scores(probes: Sequence[Outcome], strangers: Sequence[Outcome]) -> tuple[Floats, Floats]:
    """A probe that puts someone else first is missed at every threshold."""
    genuine = [probe.score if probe.first == probe.row.subject else -math.inf for probe in probes]
    return np.array(genuine), np.array([stranger.score for stranger in strangers])


def _cut(impostor: Floats) -> float:
    return float(np.sort(impostor)[-1 - len(impostor) // 100])


def _draw_people(outcomes: Sequence[Outcome], rng: np.random.Generator) -> list[Integers]:
    """Bootstrap samples of whole people, since one person's photos fail together."""
    if not outcomes:
        return []
    people, person = np.unique([outcome.person for outcome in outcomes], return_inverse=True)
    times = rng.multinomial(len(people), np.full(len(people), 1 / len(people)), _RESAMPLES)
    indices = np.arange(len(outcomes), dtype=np.int32)
    return [np.repeat(indices, drawn[person]) for drawn in times]


def _rate(flags: Flags, resampled: Sequence[float]) -> Rate:
    """The bootstrap has no width where nothing failed, so each end is the wider of its own and Wilson's."""
    share, count = float(flags.mean()), len(flags)
    centre = (share * count + _Z**2 / 2) / (count + _Z**2)
    reach = _Z * math.sqrt(share * (1 - share) * count + _Z**2 / 4) / (count + _Z**2)
    low, high = np.percentile(resampled, [2.5, 97.5])
    return Rate(_percent(share), _percent(max(0, min(low, centre - reach))), _percent(max(high, centre + reach)))


def _percent(share: float) -> float:
    return round(100 * float(share), 2)
