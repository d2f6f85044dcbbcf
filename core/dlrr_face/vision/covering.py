"""What may cover a face, and which part of it each covering hides."""

from typing import Literal

import numpy as np

from dlrr_face.arrays import Flags, Floats

Covering = Literal["none", "lower", "eyes", "both"]

# A covering's position here is a set of bits: 1 hides the lower face and 2 the eyes.
COVERINGS: tuple[Covering, ...] = ("none", "lower", "eyes", "both")


def combined(first: Covering, second: Covering) -> Covering:
    """What must be left out to compare two faces: all that either one hides."""
    return COVERINGS[COVERINGS.index(first) | COVERINGS.index(second)]


def hidden(covering: Covering, across: Floats, down: Floats) -> Flags:
    """Which points of the standard frame such a covering may hide. The arguments broadcast."""
    lower = down + 0 * across > 62
    eyes = np.abs((np.abs(across - 75) - 28) / 28) ** 3 + np.abs((down - 46) / 18) ** 3 < 1
    return np.asarray((lower & (covering in ("lower", "both"))) | (eyes & (covering in ("eyes", "both"))))
