"""Which images train and which are probes."""

from dataclasses import dataclass

import numpy as np

from dlrr_face.arrays import Integers
from dlrr_face.errors import InvalidValueError
from dlrr_face.evaluation.paper.datasets import AR_SHOTS

# Places within one sitting of AR, from 0. The second sitting repeats them.
AR_SITTING = 13
AR_UNCOVERED = range(7)
AR_SUNGLASSES = range(7, 10)
AR_SCARF = range(10, 13)


@dataclass(frozen=True)
class Split:
    training: Integers
    probes: Integers


def random_split(labels: Integers, rng: np.random.Generator, *, per_person: int) -> Split:
    """That many images of each person train, and the rest are probes."""
    fewest = int(np.bincount(labels).min())
    if fewest <= per_person:
        raise InvalidValueError(f"This table trains on {per_person} images a person, but one has only {fewest} in all.")
    drawn = [rng.permutation(np.flatnonzero(labels == label))[:per_person] for label in np.unique(labels)]
    training = np.sort(np.concatenate(drawn))
    return Split(training, np.setdiff1d(np.arange(len(labels)), training))


def ar_split(labels: Integers, rng: np.random.Generator, *, coverings: tuple[range, ...]) -> Split:
    """The first sitting's uncovered images train, with one drawn from that sitting for each covering.

    The probes are the second sitting's uncovered images, and all other images with those coverings.
    """
    used = [place + sitting for kind in (AR_UNCOVERED, *coverings) for place in kind for sitting in (0, AR_SITTING)]
    training, probes = [], []
    for first in range(0, len(labels), AR_SHOTS):
        places = [*AR_UNCOVERED, *(rng.choice(covering) for covering in coverings)]
        training.append(first + np.array(places))
        probes.append(first + np.setdiff1d(used, places))
    return Split(np.concatenate(training), np.concatenate(probes))


def validation_split(split: Split, labels: Integers, rng: np.random.Generator) -> Split:
    """The training images alone, with a quarter of each person's standing in for probes."""
    own = labels[split.training]
    inner = random_split(own, rng, per_person=int(np.bincount(own).min()) * 3 // 4)
    return Split(split.training[inner.training], split.training[inner.probes])
