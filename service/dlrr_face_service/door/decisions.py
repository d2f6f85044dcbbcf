"""Who is in this picture? Every answer goes into the audit trail."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from dlrr_face.errors import ImageError
from dlrr_face.recognition.comparison import compare
from dlrr_face.recognition.explanation import Explanation
from dlrr_face.recognition.model import Model
from dlrr_face.recognition.verdict import Verdict
from dlrr_face.vision.face import Face, FaceChoice
from dlrr_face_service.access.audit import Audit
from dlrr_face_service.errors import SubjectNotFoundError
from dlrr_face_service.people.gallery import Gallery
from dlrr_face_service.settings import Settings
from dlrr_face_service.store.records import Caller
from dlrr_face_service.training.live_model import LiveModel
from dlrr_face_service.training.networks import Networks


@dataclass(frozen=True)
class Identification:
    verdicts: tuple[Verdict, ...]
    faces: tuple[Face, ...]
    """In the verdicts' order, the chosen face first."""
    model: str | None
    explanation: Explanation | None = None


@dataclass(frozen=True)
class FaceMatch:
    face: Face
    score: float
    match: bool


@dataclass(frozen=True)
class Comparison:
    source: Face
    matches: tuple[FaceMatch, ...]
    subject: str | None = None


def _outcome(match: bool) -> str:
    return "match" if match else "no_match"


class Door:
    def __init__(
        self, settings: Settings, networks: Networks, models: LiveModel, gallery: Gallery, audit: Audit
    ) -> None:
        self._settings = settings
        self._networks = networks
        self._models = models
        self._gallery = gallery
        self._audit = audit

    def identify(
        self,
        image: bytes,
        *,
        detect: bool = True,
        face: FaceChoice | None = None,
        top_k: int = 5,
        false_accept_rate: float | None = None,
        explain: bool = False,
        timings: dict[str, float] | None = None,
        by: Caller,
    ) -> Identification:
        with self._noting_refusal(by, "identify"):
            faces = self._networks.reader.read(image, detect=detect, face=face, timings=timings)
        with self._judging(timings) as (model, model_id):
            verdicts = model.judge(
                faces,
                false_accept_rate=self._rate(false_accept_rate),
                top_k=top_k,
                refuse_covered=self._settings.refuse_covered,
            )
        # Anyone who was recognised is on record, even if they stood behind the chosen face.
        for verdict in [verdicts[0], *(other for other in verdicts[1:] if other.match)]:
            self._note(by, "identify", verdict, verdict.subject, model_id)
        return Identification(tuple(verdicts), tuple(faces), model_id, model.explain(faces[0]) if explain else None)

    def verify(
        self,
        name: str,
        image: bytes,
        *,
        detect: bool = True,
        face: FaceChoice | None = None,
        false_accept_rate: float | None = None,
        timings: dict[str, float] | None = None,
        by: Caller,
    ) -> Identification:
        with self._noting_refusal(by, "verify", name):
            name = self._gallery.subject(name).name
            chosen = self._networks.reader.read(image, detect=detect, face=face, timings=timings)[0]
        with self._judging(timings) as (model, model_id):
            rate = self._rate(false_accept_rate)
            verdict = model.verify(chosen, name, false_accept_rate=rate, refuse_covered=self._settings.refuse_covered)
        self._note(by, "verify", verdict, name, model_id)
        return Identification((verdict,), (chosen,), model_id)

    def detect(self, image: bytes) -> list[Face]:
        return self._networks.reader.read(image)

    def compare(self, source: bytes, target: bytes, *, detect: bool = True, by: Caller) -> Comparison:
        """The largest face of one picture against every face of another."""
        reader = self._networks.reader
        with self._noting_refusal(by, "compare"):
            return self._compare(reader.read(source, detect=detect)[0], reader.read(target, detect=detect), None, by)

    def compare_with_photo(self, photo_id: str, image: bytes, *, detect: bool = True, by: Caller) -> Comparison:
        """A stored photo against every face of a picture."""
        reader = self._networks.reader
        subject = self._gallery.photo(photo_id).subject
        with self._noting_refusal(by, "compare", subject):
            faces = reader.read(image, detect=detect)
        return self._compare(reader.reread(self._gallery.crop(photo_id)), faces, subject, by)

    def _compare(self, source: Face, faces: Sequence[Face], subject: str | None, by: Caller) -> Comparison:
        needed = -math.log10(self._settings.false_accept_rate)
        scores = [compare(source, face, fingerprint=self._networks.fingerprint) for face in faces]
        best = scores.index(max(scores))
        accepted = scores[best] >= needed and self._acceptable(source) and self._acceptable(faces[best])
        self._audit.record(by, "compare", outcome=_outcome(accepted), subject=subject, score=scores[best])
        # One person is never two faces of a picture.
        matches = (FaceMatch(face, scores[index], accepted and index == best) for index, face in enumerate(faces))
        return Comparison(source, tuple(matches), subject)

    def _acceptable(self, face: Face) -> bool:
        return face.flaw is None and not (self._settings.refuse_covered and face.covering != "none")

    def _rate(self, asked: float | None) -> float:
        return self._settings.false_accept_rate if asked is None else asked

    @contextmanager
    def _judging(self, timings: dict[str, float] | None) -> Iterator[tuple[Model, str | None]]:
        """Fetch the model only after the picture is read, so that an erasure during the reading counts."""
        start = time.perf_counter()
        model = self._models.current()
        yield (model, model.id) if model else (self._models.blank, None)
        if timings is not None:
            timings["judge"] = time.perf_counter() - start

    def _note(self, by: Caller, action: str, verdict: Verdict, subject: str | None, model_id: str | None) -> None:
        outcome, flaw = _outcome(verdict.match), verdict.flaw.reason if verdict.flaw else None
        self._audit.record(
            by, action, outcome=outcome, subject=subject, score=verdict.score, model=model_id, detail=flaw
        )

    @contextmanager
    def _noting_refusal(self, by: Caller, action: str, subject: str | None = None) -> Iterator[None]:
        try:
            yield
        except (ImageError, SubjectNotFoundError) as error:
            self._audit.record(by, action, outcome=error.code, subject=subject)
            raise
