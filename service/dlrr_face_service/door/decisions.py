"""Who is in this picture? Every answer goes into the audit trail."""

import math
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from dlrr_face.errors import ImageError
from dlrr_face.recognition.comparison import compare
from dlrr_face.recognition.explanation import Explanation
from dlrr_face.recognition.model import Model, Scope
from dlrr_face.recognition.verdict import Verdict
from dlrr_face.vision.face import Face, FaceChoice
from dlrr_face.vision.reader import FaceReader
from dlrr_face_service.access.audit import Audit
from dlrr_face_service.access.reach import narrowed
from dlrr_face_service.door.admission import Admission, Barred, Register
from dlrr_face_service.errors import ForbiddenError, SubjectNotFoundError
from dlrr_face_service.people.gallery import Gallery
from dlrr_face_service.settings import Settings
from dlrr_face_service.store.database import Counters, Database
from dlrr_face_service.store.records import Caller, Photo, PhotoState, Role
from dlrr_face_service.training.live_model import LiveModel
from dlrr_face_service.training.networks import Networks, again_after_a_move


@dataclass(frozen=True)
class Identification:
    verdicts: tuple[Verdict, ...]
    faces: tuple[Face, ...]
    """In the verdicts' order, the chosen face first."""
    model: str | None
    explanation: Explanation | None = None
    barred: tuple[Barred | None, ...] = ()
    """For each verdict, who was refused whatever their face, and why. Not for a door's key."""
    display_names: Mapping[str, str] = field(default_factory=dict)
    """By subject, for the candidates and the barred who have one."""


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
        self,
        settings: Settings,
        database: Database,
        networks: Networks,
        models: LiveModel,
        gallery: Gallery,
        audit: Audit,
    ) -> None:
        self._settings = settings
        self._database = database
        self._register = Register(database, -1, {})
        self._networks = networks
        self._models = models
        self._gallery = gallery
        self._audit = audit

    @again_after_a_move
    def identify(
        self,
        image: bytes,
        *,
        detect: bool = True,
        face: FaceChoice | None = None,
        top_k: int = 5,
        false_accept_rate: float | None = None,
        explain: bool = False,
        group: str | None = None,
        timings: dict[str, float] | None = None,
        by: Caller,
    ) -> Identification:
        """Only the members of `group`, or of the caller's, can match or be candidates."""
        group = narrowed(by, group)
        reader = self._networks.reader
        with self._noting_refusal(by, "identify"):
            faces = reader.read(image, detect=detect, face=face, timings=timings)
        with self._judging(reader, timings) as (model, model_id, register):
            judged = model.judge(
                faces,
                false_accept_rate=self._rate(false_accept_rate),
                top_k=top_k,
                refuse_covered=self._settings.refuse_covered,
                among=register.members(group),
            )
            admission = register.admission((each.subject for verdict in judged for each in verdict.candidates), group)
        # Anyone who was recognised is on record, even if they stood behind the chosen face.
        for verdict in [judged[0], *(other for other in judged[1:] if other.match)]:
            self._note(by, "identify", verdict, verdict.subject, admission, model_id)
        # The corrected face is drawn from the whole gallery, so it would show a bound caller who else is there.
        explanation = model.explain(faces[0]) if explain and by.group is None else None
        verdicts = tuple(map(admission.applied, judged))
        barred = tuple(admission.barred(verdict.subject) for verdict in judged)
        return Identification(verdicts, tuple(faces), model_id, explanation, barred, admission.display_names())

    @again_after_a_move
    def verify(
        self,
        name: str,
        image: bytes,
        *,
        detect: bool = True,
        face: FaceChoice | None = None,
        false_accept_rate: float | None = None,
        group: str | None = None,
        scope: Scope = "gallery",
        timings: dict[str, float] | None = None,
        by: Caller,
    ) -> Identification:
        """With the scope "subject", the rate is for a stranger against this one person, which asks for less."""
        group = narrowed(by, group)
        if scope != "gallery" and not (by.subject_scope or by.may(Role.ENROLL)):
            raise ForbiddenError("scope=subject needs a key that was made with that right, or has the role enroll.")
        reader = self._networks.reader
        with self._noting_refusal(by, "verify", name):
            name = self._gallery.subject(name, by=by).name
            chosen = reader.read(image, detect=detect, face=face, timings=timings)[0]
        with self._judging(reader, timings) as (model, model_id, register):
            admission = register.admission([name], group)
            verdict = model.verify(
                chosen,
                name,
                false_accept_rate=self._rate(false_accept_rate),
                refuse_covered=self._settings.refuse_covered,
                among=admission.members,
                scope=scope,
            )
        self._note(by, "verify", verdict, name, admission, model_id)
        barred, names = admission.barred(name), admission.display_names()
        return Identification((admission.applied(verdict),), (chosen,), model_id, None, (barred,), names)

    def detect(self, image: bytes) -> list[Face]:
        return self._networks.reader.read(image)

    def compare(self, source: bytes, target: bytes, *, detect: bool = True, by: Caller) -> Comparison:
        """The largest face of one picture against every face of another."""
        reader = self._networks.reader
        with self._noting_refusal(by, "compare"):
            chosen, faces = reader.read(source, detect=detect)[0], reader.read(target, detect=detect)
        return self._compare(reader, chosen, faces, None, by)

    def compare_with_photo(self, photo_id: str, image: bytes, *, detect: bool = True, by: Caller) -> Comparison:
        """A stored photo against every face of a picture."""
        reader = self._networks.reader
        photo = self._gallery.photo(photo_id, by=by)
        with self._noting_refusal(by, "compare", photo.subject):
            faces = reader.read(image, detect=detect)
        return self._compare(reader, reader.reread(self._gallery.crop(photo_id, by=by)), faces, photo, by)

    def _compare(
        self, reader: FaceReader, source: Face, faces: Sequence[Face], photo: Photo | None, by: Caller
    ) -> Comparison:
        needed = -math.log10(self._settings.false_accept_rate)
        scores = [compare(source, face, fingerprint=reader.fingerprint) for face in faces]
        best = scores.index(max(scores))
        accepted = scores[best] >= needed and self._acceptable(source) and self._acceptable(faces[best])
        subject, subject_id, reason = None, None, None
        if photo:
            subject = photo.subject
            admission = self._register_as_of(self._database.counters()).admission([subject], by.group)
            subject_id = admission.id_of(subject)
            reason = "held" if photo.state == PhotoState.HELD else admission.reason_against(subject)
        accepted = accepted and reason is None
        facts = {"subject": subject, "subject_id": subject_id, "score": scores[best], "detail": reason}
        self._audit.record(by, "compare", outcome=_outcome(accepted), **facts)
        # One person is never two faces of a picture.
        matches = (FaceMatch(face, scores[index], accepted and index == best) for index, face in enumerate(faces))
        return Comparison(source, tuple(matches), subject)

    def _acceptable(self, face: Face) -> bool:
        return face.flaw is None and not (self._settings.refuse_covered and face.covering != "none")

    def _rate(self, asked: float | None) -> float:
        return self._settings.false_accept_rate if asked is None else asked

    def _register_as_of(self, counters: Counters) -> Register:
        self._register = register = self._register.as_of(counters)
        return register

    @contextmanager
    def _judging(
        self, reader: FaceReader, timings: dict[str, float] | None
    ) -> Iterator[tuple[Model, str | None, Register]]:
        """Fetch the model only after the picture is read, so that an erasure during the reading counts."""
        start = time.perf_counter()
        counters = self._database.counters()
        model = self._models.current(counters, reader)
        yield model or self._models.blank, model.id if model else None, self._register_as_of(counters)
        if timings is not None:
            timings["judge"] = time.perf_counter() - start

    def _note(
        self, by: Caller, action: str, verdict: Verdict, subject: str | None, admission: Admission, model_id: str | None
    ) -> None:
        reason = admission.reason_against(subject)
        self._audit.record(
            by,
            action,
            outcome=_outcome(verdict.match and reason is None),
            subject=subject,
            subject_id=admission.id_of(subject),
            score=verdict.score,
            model=model_id,
            detail=reason or (verdict.flaw.reason if verdict.flaw else None),
        )

    @contextmanager
    def _noting_refusal(self, by: Caller, action: str, subject: str | None = None) -> Iterator[None]:
        try:
            yield
        except (ImageError, SubjectNotFoundError) as error:
            self._audit.record(by, action, outcome=error.code, subject=subject)
            raise
