"""Badge plus face: true claims under each scope, and each stranger claiming to be 45 of the enrolled, or all."""

import numpy as np

from benchmarks.scenes import enrolled, face_or_none, percent, photo, reader_of, rows
from dlrr_face.recognition.training import train

CLAIMS_EACH = 45


def claims_on(protocol, reader):
    model, rng = train(enrolled(reader, protocol), fingerprint=reader.fingerprint), np.random.default_rng(0)
    probes = [(face_or_none(reader, photo(row)), row["subject"]) for row in rows(protocol, "probe")]
    # More strangers for a small gallery, so that there are over 20,000 false claims.
    strangers = [face_or_none(reader, photo(row)) for row in rows(protocol, "stranger")]
    if len(strangers) * len(model.gallery.subjects) < 20_000:
        strangers += [face_or_none(reader, photo(row)) for row in rows("photos", "stranger")[:500]]

    def passes(face, name, scope="subject"):
        return bool(face) and model.verify(face, name, scope=scope).match

    false = [passes(face, name) for face in strangers for name in rng.permutation(model.gallery.subjects)[:CLAIMS_EACH]]
    return {
        "true_claims_by_gallery": percent([passes(*claim, "gallery") for claim in probes]),
        "true_claims_by_subject": percent([passes(*claim) for claim in probes]),
        "false_claims_by_subject": percent(false, 3),
        "false_claims_tried": len(false),
    }


def measure():
    return {protocol: claims_on(protocol, reader_of()) for protocol in ("sunglasses", "masks")}
