"""The views of all enrolled photos, as arrays with a row for each photo."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dlrr_face.arrays import Floats, Integers
from dlrr_face.errors import TrainingError
from dlrr_face.vision.covering import COVERINGS
from dlrr_face.vision.describing import texture
from dlrr_face.vision.describing.views import Views

ERASED = -1


@dataclass(frozen=True)
class Sample:
    photo: str  # the caller's id, never used for another photo
    subject: str
    views: Views


@dataclass(frozen=True, eq=False)
class Gallery:
    """One person's photos are adjacent rows."""

    photos: list[str]
    subjects: list[str]
    labels: Integers  # (n,) indices into subjects, or ERASED
    coverings: Integers  # (n,) indices into COVERINGS
    textures: Integers  # (n, texture.LENGTH)
    embeddings: Floats  # (n, coverings, length)

    @classmethod
    def of(cls, samples: Iterable[Sample]) -> "Gallery":
        ordered = sorted(samples, key=lambda sample: sample.subject)
        shapes = {sample.views.embeddings.shape for sample in ordered} or {(len(COVERINGS), 0)}
        if len(shapes) > 1 or min(shapes)[0] != len(COVERINGS):
            raise TrainingError("The views were not all made for enrolment by one embedder. Compute them again.")
        subjects, labels = labelled([sample.subject for sample in ordered])
        return cls(
            [sample.photo for sample in ordered],
            subjects,
            labels,
            np.array([COVERINGS.index(sample.views.covering) for sample in ordered], np.int8),
            np.array([sample.views.texture for sample in ordered], np.int8).reshape(len(ordered), texture.LENGTH),
            np.array([sample.views.embeddings for sample in ordered], np.float32).reshape(len(ordered), *min(shapes)),
        )

    def samples(self) -> Iterator[Sample]:
        for row in np.flatnonzero(self.labels != ERASED):
            views = Views(COVERINGS[self.coverings[row]], self.textures[row], self.embeddings[row])
            yield Sample(self.photos[row], self.subjects[self.labels[row]], views)

    @cached_property
    def owners(self) -> dict[str, str]:
        pairs = zip(self.photos, self.labels.tolist(), strict=True)
        return {photo: self.subjects[label] for photo, label in pairs if label != ERASED}


def labelled(names: list[str | None] | list[str]) -> tuple[list[str], Integers]:
    """The distinct names, and each entry's index among them. None is ERASED."""
    indices: dict[str, int] = {}
    labels = [ERASED if name is None else indices.setdefault(name, len(indices)) for name in names]
    return list(indices), np.array(labels, np.int64)


def sum_by_person(values: Floats, labels: Integers, people: int) -> Floats:
    """Add up the rows of `values` for each person, passing over erased ones: (people, ...)."""
    totals = np.zeros((people + 1, *values.shape[1:]), values.dtype)
    np.add.at(totals, labels, values)  # ERASED lands in the spare last row
    return totals[:people]
