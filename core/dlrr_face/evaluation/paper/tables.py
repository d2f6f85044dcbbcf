"""What each of the paper's tables measures."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from dlrr_face.arrays import Integers
from dlrr_face.evaluation.paper.corruptions import Damage, random_block, random_pixels
from dlrr_face.evaluation.paper.datasets import Finder, find_ar, find_yale
from dlrr_face.evaluation.paper.methods import Method
from dlrr_face.evaluation.paper.published import PUBLISHED
from dlrr_face.evaluation.paper.splits import AR_SCARF, AR_SUNGLASSES, Split, ar_split, random_split

# Within the range that the paper gives for Yale B, 0.004 to 0.1.
YALE_LAMBDAS = (0.005, 0.01, 0.02, 0.05)
AR_LAMBDAS = (0.02,)


@dataclass(frozen=True)
class Table:
    number: int
    title: str
    find: Finder
    split: Callable[[Integers, np.random.Generator], Split]
    lambdas: tuple[float, ...]
    dimensions: tuple[int, ...] = (25, 50, 75, 100, 200, 300)
    damage: Damage | None = None
    corrupted: tuple[int, ...] = (0,)  # percent

    @property
    def columns(self) -> list[tuple[int, int]]:
        """The percentage corrupted and the dimension, in the paper's order."""
        return [(corrupted, dimension) for corrupted in self.corrupted for dimension in self.dimensions]

    @property
    def methods(self) -> list[Method]:
        return [*PUBLISHED[self.number], Method.WHITENED_CRC, Method.TEXTURE]

    def published(self, method: Method, corrupted: int, dimension: int | None) -> float | None:
        row = PUBLISHED[self.number].get(method)
        return None if row is None or dimension is None else row[self.columns.index((corrupted, dimension))]


def _ar(number: int, title: str, *coverings: range) -> Table:
    return Table(number, f"AR, {title}", find_ar, partial(ar_split, coverings=coverings), AR_LAMBDAS)


def _yale(number: int, per_person: int) -> Table:
    title = f"Extended Yale B, {per_person} training images a person"
    return Table(number, title, find_yale, partial(random_split, per_person=per_person), YALE_LAMBDAS)


def _damaged_yale(number: int, title: str, damage: Damage) -> Table:
    split = partial(random_split, per_person=32)
    return Table(number, f"Extended Yale B, {title}", find_yale, split, YALE_LAMBDAS, (50, 100, 300), damage, (10, 20))


TABLES = {
    table.number: table
    for table in (
        _ar(1, "sunglasses", AR_SUNGLASSES),
        _ar(2, "scarves", AR_SCARF),
        _ar(3, "sunglasses and scarves", AR_SUNGLASSES, AR_SCARF),
        _yale(4, 16),
        _yale(5, 32),
        _damaged_yale(6, "pixel corruption", random_pixels),
        _damaged_yale(7, "block occlusion", random_block),
    )
}
