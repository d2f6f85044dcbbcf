"""How a gallery differs from an earlier one, so that a model can follow it by redoing only what changed."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import compress

import numpy as np

from dlrr_face.arrays import Flags, Integers
from dlrr_face.recognition.gallery import Gallery, Sample, check_alike, coverings_of, labelled


@dataclass(frozen=True, eq=False)
class Amendment:
    gallery: Gallery  # the kept photos in their order, then the added ones
    kept: Flags  # by the earlier gallery's rows
    unchanged: Integers  # for each person, their earlier label if they have just the same photos, or else −1

    @classmethod
    def of(cls, earlier: Gallery, owners: Mapping[str, str], added: Iterable[Sample]) -> "Amendment":
        fresh = {each.photo: each.views for each in added if each.photo in owners and each.photo not in earlier.owners}
        check_alike([*earlier.views[:1], *fresh.values()])
        if earlier.owners.items() <= owners.items():  # An enrolment, the usual change, takes no loop over photos.
            kept, photos = np.ones(len(earlier.photos), bool), [*earlier.photos, *fresh]
            subjects, labels = labelled([*earlier.subjects, *(owners[photo] for photo in fresh)])
            labels, views = np.r_[earlier.labels, labels[len(earlier.subjects) :]], earlier.views
        else:
            flags = [photo in owners for photo in earlier.photos]
            kept, photos = np.array(flags, bool), [*compress(earlier.photos, flags), *fresh]
            subjects, labels = labelled([owners[photo] for photo in photos])
            views = list(compress(earlier.views, flags))
        coverings = np.r_[earlier.coverings[kept], coverings_of(fresh.values())]
        gallery = Gallery(photos, subjects, labels, coverings, [*views, *fresh.values()])

        # A person is unchanged if all their photos had one owner, who had no others.
        before = np.r_[earlier.labels[kept], np.full(len(fresh), -1)]
        candidate = np.zeros(len(subjects), np.int64)
        candidate[labels] = before
        agreeing = np.bincount(labels, before == candidate[labels], len(subjects))
        earlier_counts = np.r_[np.bincount(earlier.labels), 0][candidate]
        same = (agreeing == np.bincount(labels, minlength=len(subjects))) & (agreeing == earlier_counts)
        return cls(gallery, kept, np.where(same, candidate, -1))

    @property
    def added_rows(self) -> Integers:
        return np.arange(np.count_nonzero(self.kept), len(self.gallery.photos))
