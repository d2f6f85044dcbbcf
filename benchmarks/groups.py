"""A small door in a large company: groups of 20 among the 2,377 people of `crowd`."""

import numpy as np

from benchmarks.scenes import enrolled, face_or_none, percent, photo, reader_of, rows
from dlrr_face.recognition.training import train

SIZE = 20


def measure():
    reader, rng = reader_of(), np.random.default_rng(0)
    model = train(enrolled(reader, "crowd"), fingerprint=reader.fingerprint)
    everyone = model.gallery.subjects

    def admitted(face, among=None):
        return face and model.judge([face], among=among and frozenset(among))[0].subject

    whole, inside, outside = [], [], []
    for row in rows("crowd", "probe"):
        face, name = face_or_none(reader, photo(row)), row["subject"]
        whole.append(admitted(face) == name)
        inside.append(admitted(face, [name, *rng.choice(everyone, SIZE - 1, replace=False)]) == name)
        # The hardest group to be outside of: the twenty others whom this face is most like.
        nearest = model.judge([face], top_k=SIZE + 1)[0].candidates if face else ()
        if others := [each.subject for each in nearest if each.subject != name][:SIZE]:
            outside.append(bool(admitted(face, others)))
    strangers = [face_or_none(reader, photo(row)) for row in rows("crowd", "stranger")]
    tries = [bool(admitted(face, list(rng.choice(everyone, SIZE, replace=False)))) for face in strangers * 20]
    return {
        "accepted_among_everyone": percent(whole),
        "accepted_in_their_group": percent(inside),
        "accepted_into_their_look_alikes_group": f"{sum(outside)} of {len(outside)}",
        "strangers_accepted_into_a_group": f"{sum(tries)} of {len(tries)}",
    }
