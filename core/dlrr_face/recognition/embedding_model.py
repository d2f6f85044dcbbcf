"""Score a face against each person's mean embedding."""

from dataclasses import dataclass

import numpy as np

from dlrr_face.arrays import Floats, Integers
from dlrr_face.method.eigenspace import unit_rows
from dlrr_face.recognition.background import Background
from dlrr_face.recognition.gallery import Gallery, sum_by_person
from dlrr_face.vision.covering import COVERINGS

# A photo that hides what the probe shows counts this much beside one that does not.
_POORER_PHOTO = 0.3
# A covered probe is best met by a blend of the photo blanked alike and, with this share, the whole photo.
_WHOLE_FACE = 0.4


@dataclass(frozen=True, eq=False)
class Templates:
    """The people of a gallery as they look under one covering."""

    background: Background
    covering: int
    directions: Floats  # (people, length)
    handicaps: Floats  # (people,)

    @classmethod
    def for_each_covering(cls, gallery: Gallery, background: Background) -> list["Templates"]:
        return [cls.of(gallery, background, covering) for covering in range(len(COVERINGS))] if gallery.subjects else []

    @classmethod
    def of(cls, gallery: Gallery, background: Background, covering: int) -> "Templates":
        shares = _shares(gallery, background, covering)
        return cls._from_sums(sum_by_person(shares, gallery.labels, len(gallery.subjects)), background, covering)

    @classmethod
    def without(cls, rows: Integers, gallery: Gallery, background: Background, covering: int) -> "Templates":
        """For each of these photos, its person as the other photos show them."""
        shares = _shares(gallery, background, covering)
        sums = sum_by_person(shares, gallery.labels, len(gallery.subjects))
        return cls._from_sums(sums[gallery.labels[rows]] - shares[rows], background, covering)

    @classmethod
    def _from_sums(cls, sums: Floats, background: Background, covering: int) -> "Templates":
        directions = unit_rows(sums[:, :-2])
        log_lengths = sums[:, -2] / sums[:, -1].clip(min=1e-6)
        return cls(background, covering, directions, background.handicaps(directions, log_lengths, covering))

    def likeness(self, embeddings: Floats) -> Floats:
        """(probes, people), in standard deviations above the likeness of two strangers."""
        directions, log_lengths = self.background.directions(embeddings, self.covering)
        handicaps = self.background.handicaps(directions, log_lengths, self.covering)[:, None] + self.handicaps
        raw = directions @ self.directions.T - handicaps
        return np.asarray((raw - self.background.offset[self.covering]) / self.background.spread[self.covering])


def _shares(gallery: Gallery, background: Background, covering: int) -> Floats:
    """What each photo adds to its person: its direction, its log length and 1, all times its weight."""
    directions, log_lengths = background.directions(gallery.embeddings[:, covering], covering)
    if covering:
        whole, _ = background.directions(gallery.embeddings[:, 0], covering, whole=True)
        directions = (1 - _WHOLE_FACE) * directions + _WHOLE_FACE * whole
    weights = np.where(gallery.coverings | covering == covering, 1, _POORER_PHOTO).astype(np.float32)
    return np.asarray(np.column_stack([directions, log_lengths, np.ones_like(weights)]) * weights[:, None])
