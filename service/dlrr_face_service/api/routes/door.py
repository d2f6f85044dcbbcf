"""Who is this, and is this that person?"""

import base64
from typing import Annotated, Any

from fastapi import APIRouter
from pydantic import Field

from dlrr_face.errors import LowQualityError
from dlrr_face.recognition.verdict import Verdict
from dlrr_face.vision.covering import Covering
from dlrr_face_service.api.dependencies import Identifier, TheService
from dlrr_face_service.api.forms import MULTIPART, Picture
from dlrr_face_service.api.guarded import GuardedRoute
from dlrr_face_service.api.judging import check_options, is_unjudgeable, measured, sees_scores
from dlrr_face_service.api.lanes import in_lane
from dlrr_face_service.api.replies import Box, Reply
from dlrr_face_service.api.routes.fields import FaceOptions, Name
from dlrr_face_service.door.decisions import Identification
from dlrr_face_service.store.records import Caller

MAX_TOP_K = 1000

router = APIRouter(tags=["Door"], route_class=GuardedRoute)


class ProbeForm(FaceOptions):
    image: Picture
    """The picture from the door."""
    false_accept_rate: float | None = Field(None, gt=0, lt=1)
    """The share of strangers that may be let in. The service's setting, 0.001 unless changed, is the default."""


class IdentifyForm(ProbeForm):
    top_k: int = Field(5, ge=1, le=MAX_TOP_K)
    """The most candidates to list."""
    explain: bool = False
    """Add the aligned face, its corrected version and the error image."""


class VerifyForm(ProbeForm):
    subject: Name
    """Who the person claims to be."""


class Candidate(Reply):
    subject: str
    score: float


class Flaw(Reply):
    reason: str = Field(examples=["blurred"])
    """`small`, `blurred`, `dark`, `bright`, `turned`, `not_a_face` or `covered`."""
    advice: str
    """A sentence for the person at the door."""


class JudgedFace(Reply):
    match: bool
    """Open the door on this alone."""
    subject: str | None
    """Null unless `match`."""
    score: float | None
    """−log₁₀ of the chance that a stranger does this well. An identify key gets null unless `match`."""
    candidates: list[Candidate]
    """The likeliest people, best first, also for a stranger. Empty for an identify key."""
    covering: Covering
    box: Box
    flaw: Flaw | None
    """Why this face could not match, whoever it is."""


class Explanation(Reply):
    """PNG pictures, as data URLs."""

    aligned: str
    corrected: str
    error: str


class Decision(JudgedFace):
    """The chosen face, and all of them."""

    faces: list[JudgedFace]
    """Every face that was judged, the chosen one first."""
    model: str | None
    """The model's id; null before the first training."""
    explanation: Explanation | None


@router.post("/identify")
@in_lane("faces")
def identify(form: Annotated[IdentifyForm, MULTIPART], caller: Identifier, service: TheService) -> Decision:
    """Say who is in a picture.

    A stranger gets 200 with `"match": false`. If there are several faces, the largest is the chosen one.
    A chosen face that is too poor to judge gets 422 `low_quality`, with advice for the person in `detail`.
    """
    check_options(
        caller, service.settings, detect=form.detect, false_accept_rate=form.false_accept_rate, explain=form.explain
    )
    result = measured(
        "identify",
        lambda timings: service.door.identify(
            form.image,
            detect=form.detect,
            face=form.face,
            top_k=form.top_k,
            false_accept_rate=form.false_accept_rate,
            explain=form.explain,
            timings=timings,
            by=caller,
        ),
    )
    return _decision(caller, result)


@router.post("/verify")
@in_lane("faces")
def verify(form: Annotated[VerifyForm, MULTIPART], caller: Identifier, service: TheService) -> Decision:
    """Say whether a picture shows one named person.

    `score` is that person's. It matches only if `/identify` would name them. An unknown name gets 404.
    """
    check_options(caller, service.settings, detect=form.detect, false_accept_rate=form.false_accept_rate)
    result = measured(
        "verify",
        lambda timings: service.door.verify(
            form.subject,
            form.image,
            detect=form.detect,
            face=form.face,
            false_accept_rate=form.false_accept_rate,
            timings=timings,
            by=caller,
        ),
    )
    return _decision(caller, result)


def _decision(caller: Caller, result: Identification) -> Decision:
    chosen = result.verdicts[0]
    if chosen.flaw and is_unjudgeable(chosen):
        raise LowQualityError(chosen.flaw.advice, chosen.flaw.reason)
    faces = [_shown(caller, verdict) for verdict in result.verdicts]
    pictures = result.explanation and {
        name: "data:image/png;base64," + base64.b64encode(getattr(result.explanation, name)).decode()
        for name in Explanation.model_fields
    }
    return Decision.model_validate({**faces[0], "faces": faces, "model": result.model, "explanation": pictures})


def _shown(caller: Caller, verdict: Verdict) -> dict[str, Any]:
    fields = {name: getattr(verdict, name) for name in JudgedFace.model_fields}
    if sees_scores(caller):
        return fields
    return fields | {"candidates": (), "score": verdict.score if verdict.match else None}
