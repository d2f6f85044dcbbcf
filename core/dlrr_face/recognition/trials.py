"""Try the gallery on itself: each photo as its person's probe, and as a stranger with that person left out."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dlrr_face.arrays import Flags, Floats, Integers
from dlrr_face.recognition.embedding_model import Templates
from dlrr_face.recognition.fusion import Evidence, relative_texture
from dlrr_face.recognition.texture_model import TextureModel

MOST_TRIALS = 600
# Only the nearest people can decide a trial, and a large gallery's scores would not fit in memory.
_KEPT_PEOPLE = 256


@dataclass(frozen=True, eq=False)
class Trials:
    """A row for each photo tried. The first column is its own person, and the rest are the nearest others."""

    people: Integers  # (trials, columns)
    enrolled: Evidence  # with the photo left out
    stranger: Evidence  # with the person left out; the first column means nothing
    has_other_photos: Flags


def run_trials(templates: Templates, textures: TextureModel, progress: Callable[[float], None]) -> Trials:
    """With the photos that show all that a probe under the templates' covering would."""
    gallery, covering = textures.gallery, templates.covering
    rows = np.flatnonzero(gallery.coverings | covering == covering)
    rows = np.sort(np.random.default_rng(0).permutation(rows)[:MOST_TRIALS])
    owners, embeddings = gallery.labels[rows], gallery.embeddings[rows, covering]
    likeness = templates.likeness(embeddings)
    # So that the own person comes first, and is on every shortlist.
    likeness[np.arange(len(rows)), owners] = np.inf
    people = np.argsort(-likeness, axis=1)[:, :_KEPT_PEOPLE]

    enrolled, stranger = np.zeros((2, *people.shape), np.float32)
    for trial, row in enumerate(rows.tolist()):
        if trial % 50 == 0:
            progress(trial / len(rows))
        with_person, without_person = _texture_trial(textures, covering, row, likeness[trial])
        enrolled[trial], stranger[trial] = with_person[people[trial]], without_person[people[trial]]

    nearest = np.take_along_axis(likeness, people, axis=1)
    nearest[:, 0] = Templates.without(rows, gallery, templates.background, covering).likeness(embeddings).diagonal()
    has_other_photos = np.bincount(gallery.labels)[owners] > 1
    return Trials(people, Evidence(nearest, enrolled), Evidence(nearest, stranger), has_other_photos)


def _texture_trial(textures: TextureModel, covering: int, row: int, likeness: Floats) -> tuple[Floats, Floats]:
    labels, coder = textures.gallery.labels, textures.coder(covering, likeness)
    if row not in coder.rows:  # a shortlist takes only so many photos of one person
        coder = textures.coder_of(np.append(coder.rows, row), covering)
    photo, person = coder.rows == row, labels[coder.rows] == labels[row]
    # The coder holds the photo with its hidden part cut off, while a probe is brought to unit length after the cut.
    length = coder.samples[photo][0] @ textures.probe(textures.gallery.textures[row], covering)
    with_person = coder.scores_without(photo, photo) / max(length, 1e-6)
    without_person = coder.scores_without(photo, person) / max(length, 1e-6)
    others = coder.people != labels[row]
    # Shares are scaled for all of a person's photos, and the own person has one fewer.
    with_person[~others] *= np.sqrt(person.sum() / max(person.sum() - 1, 1))
    return (
        relative_texture(with_person, coder.people, len(likeness)),
        relative_texture(without_person[others], coder.people[others], len(likeness)),
    )
