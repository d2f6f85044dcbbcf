"""DLRR-CR on textures: correct a probe with P, code it collaboratively, and see whose photos carry the code.

With the photos as the columns of X, everything is a small matrix times the probe's inner products Xᵀy:
X⁺y = (XᵀX + rI)⁻¹Xᵀy, then Py = XZ·X⁺y, then CRC's code of Py is (XᵀX + βI)⁻¹XᵀX · ZX⁺y.
"""

from dataclasses import dataclass

import numpy as np

from dlrr_face.arrays import Flags, Floats, Integers
from dlrr_face.recognition.background import background_for
from dlrr_face.recognition.dictionary import Dictionary, atoms, solve_dictionary
from dlrr_face.recognition.gallery import ERASED, Gallery
from dlrr_face.vision.covering import COVERINGS
from dlrr_face.vision.describing import texture
from dlrr_face.vision.describing.embedder import BUILT_IN

RIDGE = 0.05
BETA = 0.1
# Up to this many photos, all take part and the operators are computed at training. Beyond it, each probe is coded
# over a shortlist of the people whom its embedding resembles most.
WHOLE_GALLERY = 1024
_SHORTLIST_PHOTOS, _SHORTLIST_PEOPLE, _PHOTOS_EACH = 80, 16, 16


@dataclass(frozen=True, eq=False)
class Operators:
    """For some photos under one covering, each (n, n)."""

    inverse: Floats  # (XᵀX + rI)⁻¹, the small factor of X⁺
    crc: Floats  # (XᵀX + βI)⁻¹XᵀX

    @classmethod
    def of(cls, samples: Floats, covering: int) -> "Operators":
        shown = samples * texture.visible(COVERINGS[covering]) if covering else samples
        gram, identity = shown @ shown.T, np.eye(len(samples), dtype=np.float32)
        return cls(np.linalg.inv(gram + RIDGE * identity), identity - BETA * np.linalg.inv(gram + BETA * identity))

    def among(self, kept: Flags) -> "Operators":
        """As if made from the kept photos alone."""
        if kept.all():
            return self

        def reduced(inverse: Floats) -> Floats:
            link = inverse[np.ix_(~kept, kept)]
            return inverse[np.ix_(kept, kept)] - link.T @ np.linalg.solve(inverse[np.ix_(~kept, ~kept)], link)

        identity = np.eye(len(kept), dtype=np.float32)
        return Operators(reduced(self.inverse), identity[np.ix_(kept, kept)] - reduced(identity - self.crc))


@dataclass(frozen=True, eq=False)
class Coder:
    """Some photos of a gallery, ready to code probes under one covering."""

    rows: Integers
    samples: Floats
    operators: Operators
    z: Floats
    people: Integers
    shares: Floats  # (n, people): from CRC's code to each person's share of it, scaled to be a cosine
    readout: Floats  # (n, people): from X⁺y to the same, through Z and CRC

    @classmethod
    def of(cls, rows: Integers, samples: Floats, operators: Operators, z: Floats, labels: Integers) -> "Coder":
        people = np.unique(labels)
        members = (labels[:, None] == people).astype(np.float32)
        readout = z.T @ (operators.crc @ members)
        # The length of the texture that each share answers to, so that people with many photos gain nothing by it.
        lengths = np.sqrt((readout * (operators.inverse @ readout)).sum(axis=0)).clip(min=1e-6)
        return cls(rows, samples, operators, z, people, members / lengths, readout / lengths)

    def unmix(self, probes: Floats) -> Floats:
        """X⁺y for each probe (p, LENGTH): (p, n)."""
        return (probes @ self.samples.T) @ self.operators.inverse

    def scores_without(self, photo: Flags, left_out: Flags) -> Floats:
        """The scores of one of the coder's own photos, as if P and CRC had been made without it and some others."""
        inverse = self.operators.inverse[left_out]
        unmixed = -np.linalg.solve(inverse[:, left_out], photo[left_out].astype(np.float32)) @ inverse * ~left_out
        # CRC's operator remembers them too, which would flatter the photo's own person.
        ridge = -self.operators.crc[left_out]
        ridge[:, left_out] += np.eye(len(ridge), dtype=np.float32)
        forgotten = np.linalg.solve(ridge[:, left_out], ridge @ (self.z @ unmixed)) @ ridge @ self.shares
        return np.asarray(unmixed @ self.readout + forgotten)

    def scores(self, probes: Floats) -> Floats:
        """(p, people)."""
        return self.unmix(probes) @ self.readout

    def corrected(self, probe: Floats) -> Floats:
        """Py, which fills in what the covering hid."""
        return np.asarray(self.z @ self.unmix(probe) @ self.samples)


class TextureModel:
    def __init__(
        self, gallery: Gallery, mean: Floats, dictionary: Dictionary, operators: list[Operators] | None = None
    ) -> None:
        self.gallery, self.mean, self.dictionary = gallery, mean, dictionary
        self._whole: list[Coder] = []
        self._order = np.argsort(gallery.labels, kind="stable")
        self._ends = np.searchsorted(gallery.labels[self._order], np.arange(len(gallery.subjects) + 1))
        self.operators = operators or []  # by covering, for all photos that were trained on
        if len(gallery.photos) <= WHOLE_GALLERY:
            kept = gallery.labels != ERASED
            rows = np.flatnonzero(kept)
            samples, z = atoms(gallery.textures[rows], gallery.coverings[rows], mean), dictionary.z_among(rows)
            self.operators = operators or [Operators.of(samples, covering) for covering in range(len(COVERINGS))]
            self._whole = [
                Coder.of(rows, samples, each.among(kept), z, gallery.labels[rows]) for each in self.operators
            ]

    def coder(self, covering: int, likeness: Floats) -> Coder:
        """For a probe under this covering, whose embedding has this `likeness` to each person."""
        return self._whole[covering] if self._whole else self.coder_of(self._shortlist(likeness), covering)

    def coder_of(self, rows: Integers, covering: int) -> Coder:
        samples = atoms(self.gallery.textures[rows], self.gallery.coverings[rows], self.mean)
        z = self.dictionary.z_among(rows)
        return Coder.of(rows, samples, Operators.of(samples, covering), z, self.gallery.labels[rows])

    def probe(self, vector: Integers, covering: int) -> Floats:
        return np.asarray(atoms(vector[None], np.array([covering]), self.mean)[0])

    def _shortlist(self, likeness: Floats) -> Integers:
        nearest = np.argpartition(-likeness, min(_SHORTLIST_PEOPLE, len(likeness)) - 1)[:_SHORTLIST_PEOPLE]
        rows: list[int] = []
        for person in nearest[np.argsort(-likeness[nearest])]:
            if len(rows) < _SHORTLIST_PHOTOS:
                rows += self._order[self._ends[person] : self._ends[person + 1]][-_PHOTOS_EACH:].tolist()
        return np.array(rows)


@dataclass(frozen=True)
class TextureClassifier:
    """The texture view on its own."""

    coder: Coder
    mean: Floats

    def scores(self, vectors: Integers) -> Floats:
        """(probes, classes); higher is better."""
        return self.coder.scores(atoms(vectors, np.zeros(len(vectors), np.int8), self.mean))


def fit_texture(vectors: Integers, labels: Integers) -> TextureClassifier:
    """From uncovered textures (n, LENGTH) and their classes, numbered from 0."""
    order, count = np.argsort(labels, kind="stable"), len(labels)
    photos, subjects = [str(row) for row in order], [str(label) for label in np.unique(labels)]
    gallery = Gallery(photos, subjects, labels[order], np.zeros(count, np.int8), vectors[order], np.empty((count, 0)))
    mean = background_for(BUILT_IN).mean_texture
    model = TextureModel(gallery, mean, solve_dictionary(gallery, mean, {}, lambda _: None))
    return TextureClassifier(model.coder_of(np.arange(count), 0), mean)
