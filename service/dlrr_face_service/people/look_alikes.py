"""At enrolment, spot a face that is already in the gallery under another name."""

import math
from dataclasses import replace

import numpy as np

from dlrr_face.arrays import Floats
from dlrr_face.names import name_key
from dlrr_face.recognition.comparison import compare
from dlrr_face.recognition.model import Model
from dlrr_face.vision.face import Face
from dlrr_face.vision.reader import FaceReader
from dlrr_face_service.store import photos
from dlrr_face_service.store.database import Database
from dlrr_face_service.training.live_model import LiveModel
from dlrr_face_service.training.run import usable_views

# Of the photos that no model knows yet, only the newest are looked at, which bounds an enrolment's cost.
MAX_UNTRAINED = 500


class LookAlikes:
    def __init__(self, database: Database, models: LiveModel, false_accept_rate: float) -> None:
        self._database = database
        self._models = models
        self._needed = -math.log10(false_accept_rate)
        self._embeddings: dict[str, dict[str, Floats]] = {}  # by fingerprint, then by photo

    def find(self, face: Face, name: str, reader: FaceReader) -> str | None:
        """Someone other than `name` whom this face would be taken for."""
        model = self._models.in_hand(reader)
        trained = model and self._among_trained(model, face, name)
        return trained or self._among_untrained(model, face, name, reader.fingerprint)

    def _among_trained(self, model: Model, face: Face, name: str) -> str | None:
        (verdict,) = model.judge([face], top_k=2)
        others = (each for each in verdict.candidates if name_key(each.subject) != name_key(name))
        return next((each.subject for each in others if each.score >= self._needed), None)

    def _among_untrained(self, model: Model | None, face: Face, name: str, fingerprint: str) -> str | None:
        """Find the nearest photo by its embedding, then compare that one in full."""
        trained = model.owners if model else {}
        with self._database.read() as connection:
            newest = photos.newest(connection, fingerprint, MAX_UNTRAINED)
            untrained = {photo.id: photo for photo in newest if photo.id not in trained}
            known = self._embeddings.get(fingerprint, {})
            embeddings = {photo_id: row for photo_id, row in known.items() if photo_id in untrained}
            for stored in photos.views(connection, list(untrained.keys() - embeddings.keys())):
                if views := usable_views(stored, fingerprint):
                    embeddings[stored.id] = views.embedding / (np.linalg.norm(views.embedding) or 1)
            self._embeddings = {fingerprint: embeddings}
            key = name_key(name)
            others = [photo for photo in untrained.values() if photo.name_key != key and photo.id in embeddings]
            if not others:
                return None
            likeness = np.stack([embeddings[photo.id] for photo in others]) @ face.views.embedding
            nearest = others[int(np.argmax(likeness))]
            stored_views = photos.views(connection, [nearest.id])
        if not stored_views or not (views := usable_views(stored_views[0], fingerprint)):
            return None
        score = compare(replace(face, views=views), face, fingerprint=fingerprint)
        # The best of many strangers scores higher than one would.
        people = len({photo.name_key for photo in others})
        return nearest.name if score - math.log10(people) >= self._needed else None
