"""CompreFace's routes that look at a picture: recognise, detect and verify."""

from collections.abc import Iterable
from typing import Annotated, TypeVar

from fastapi import APIRouter
from pydantic import Field

from dlrr_face.errors import NoFaceError
from dlrr_face.recognition.verdict import Verdict
from dlrr_face.vision.face import Face
from dlrr_face_service.api.compreface.errors import PREFIX
from dlrr_face_service.api.compreface.route import CompreFaceRoute
from dlrr_face_service.api.compreface.similarity import similarity
from dlrr_face_service.api.dependencies import Enroller, Identifier, TheService
from dlrr_face_service.api.forms import MULTIPART, Form, Picture
from dlrr_face_service.api.judging import check_options, measured, sees_scores
from dlrr_face_service.api.lanes import in_lane
from dlrr_face_service.api.replies import Reply
from dlrr_face_service.api.routes.fields import ImageId
from dlrr_face_service.settings import Settings
from dlrr_face_service.store.records import Caller

T = TypeVar("T")

router = APIRouter(prefix=PREFIX.rstrip("/"), tags=["CompreFace"], route_class=CompreFaceRoute)


class FaceFilter(Form):
    limit: int = Field(0, ge=0)
    """The most faces to return, largest first; 0 means all."""
    det_prob_threshold: float = Field(0, ge=0, le=1)
    """Leave out faces that the detector is less sure of."""


class FileForm(FaceFilter):
    file: Picture


class RecognizeForm(FileForm):
    prediction_count: int = Field(1, ge=1)
    """The most subjects to list for each face."""
    detect_faces: bool = True
    """False says that the picture is already a tight, upright crop of a face."""


class PairForm(FaceFilter):
    source_image: Picture
    """Its largest face is compared with each face of the target."""
    target_image: Picture


class Corners(Reply):
    probability: float
    x_min: int
    y_min: int
    x_max: int
    y_max: int


class DetectedFace(Reply):
    box: Corners


class Prediction(Reply):
    subject: str
    similarity: float


class RecognizedFace(DetectedFace):
    subjects: list[Prediction]


class ComparedFace(DetectedFace):
    similarity: float


class VerifiedFace(ComparedFace):
    subject: str


class ComparedPair(Reply):
    source_image_face: DetectedFace
    face_matches: list[ComparedFace]


class Detections(Reply):
    result: list[DetectedFace]


class Recognitions(Reply):
    result: list[RecognizedFace]


class Verifications(Reply):
    result: list[VerifiedFace]


class Comparisons(Reply):
    result: list[ComparedPair]


@router.post("/recognition/recognize")
@in_lane("faces")
def compreface_recognize(
    form: Annotated[RecognizeForm, MULTIPART], caller: Identifier, service: TheService
) -> Recognitions:
    """Recognise every face in a picture.

    A face that is accepted has a similarity above 0.9, and any other stays below 0.4.
    """
    check_options(caller, service.settings, detect=form.detect_faces)
    result = measured(
        "identify",
        lambda timings: service.door.identify(
            form.file, detect=form.detect_faces, top_k=form.prediction_count, timings=timings, by=caller
        ),
    )
    wanted = _wanted(form, zip(result.faces, result.verdicts, strict=True))
    return Recognitions(
        result=[
            RecognizedFace(box=box, subjects=_predictions(caller, service.settings, verdict)) for box, verdict in wanted
        ]
    )


@router.post("/recognition/faces/{id}/verify")
@in_lane("faces")
def compreface_verify_stored(
    id: ImageId, form: Annotated[FileForm, MULTIPART], caller: Enroller, service: TheService
) -> Verifications:
    """Compare every face in a picture with one stored image."""
    comparison = service.door.compare_with_photo(id, form.file, by=caller)
    subject = comparison.subject or ""
    return Verifications(
        result=[
            VerifiedFace(
                box=box, subject=subject, similarity=_similarity(caller, service.settings, pair.score, pair.match)
            )
            for box, pair in _wanted(form, ((pair.face, pair) for pair in comparison.matches))
        ]
    )


@router.post("/detection/detect")
@in_lane("faces")
def compreface_detect(form: Annotated[FileForm, MULTIPART], _: Identifier, service: TheService) -> Detections:
    """Find the faces in a picture."""
    wanted = _wanted(form, ((face, None) for face in service.door.detect(form.file)))
    return Detections(result=[DetectedFace(box=box) for box, _ in wanted])


@router.post("/verification/verify")
@in_lane("faces")
def compreface_verify_pair(
    form: Annotated[PairForm, MULTIPART], caller: Identifier, service: TheService
) -> Comparisons:
    """Compare two pictures, without the gallery."""
    comparison = service.door.compare(form.source_image, form.target_image, by=caller)
    matches = [
        ComparedFace(box=box, similarity=_similarity(caller, service.settings, pair.score, pair.match))
        for box, pair in _wanted(form, ((pair.face, pair) for pair in comparison.matches))
    ]
    source = DetectedFace(box=_corners(comparison.source))
    return Comparisons(result=[ComparedPair(source_image_face=source, face_matches=matches)])


def _wanted(form: FaceFilter, found: Iterable[tuple[Face, T]]) -> list[tuple[Corners, T]]:
    sure = [(face, item) for face, item in found if face.probability >= form.det_prob_threshold]
    if not sure:
        raise NoFaceError("No face is found at that det_prob_threshold. Lower it, or send a clearer picture.")
    sure.sort(key=lambda pair: -pair[0].box.width * pair[0].box.height)
    return [(_corners(face), item) for face, item in sure[: form.limit or None]]


def _corners(face: Face) -> Corners:
    box = face.box
    return Corners(
        probability=round(face.probability, 5),
        x_min=box.x,
        y_min=box.y,
        x_max=box.x + box.width,
        y_max=box.y + box.height,
    )


def _predictions(caller: Caller, settings: Settings, verdict: Verdict) -> list[Prediction]:
    return [
        Prediction(subject=candidate.subject, similarity=_similarity(caller, settings, candidate.score, accepted))
        for candidate in verdict.candidates
        if (accepted := candidate.subject == verdict.subject) or sees_scores(caller)
    ]


def _similarity(caller: Caller, settings: Settings, score: float, accepted: bool) -> float:
    if not accepted and not sees_scores(caller):
        return 0.0
    return similarity(score, accepted=accepted, false_accept_rate=settings.false_accept_rate)
