"""Small problems for the method's tests. Rows are samples."""

from functools import cache

import numpy as np
from PIL import Image

from tests.faces import orl_people


@cache
def orl_split(shrink=1, people=40):
    """Training samples and labels (four of each person), then probes and labels, as pixels in [0, 1]."""
    rows = [
        (np.asarray(Image.open(photo).reduce(shrink)).ravel() / 255, name, place < 4)
        for name, photos in list(orl_people().items())[:people]
        for place, photo in enumerate(photos)
    ]
    samples, names, training = (np.array(column) for column in zip(*rows, strict=True))
    return samples[training], names[training], samples[~training], names[~training]


def subspaces(seed, sizes, features=30, rank=2, noise=0.01):
    """Samples near one random subspace for each class, and their labels."""
    rng = np.random.default_rng(seed)
    samples = np.vstack([rng.normal(size=(size, rank)) @ rng.normal(size=(rank, features)) for size in sizes])
    return samples + noise * rng.normal(size=samples.shape), np.repeat(np.arange(len(sizes)), sizes)


def as_columns(samples, labels):
    """The oracle's form: a matrix for each class, with a column for each sample."""
    return [samples[labels == label].T for label in np.unique(labels)]
