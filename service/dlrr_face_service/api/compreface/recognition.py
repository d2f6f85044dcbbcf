"""CompreFace's routes that look at a picture: recognise, detect and verify."""

from collections.abc import Iterable
from typing import TypeVar

from pydantic import Field

from dlrr_face.errors import NoFaceError
from dlrr_face.recognition.verdict import Verdict
from dlrr_face.vision.face import Face
from dlrr_face_service.api.compreface.errors import PREFIX
from dlrr_face_service.api.compreface.similarity import similarity
from dlrr_face_service.api.forms import Form, Picture
from dlrr_face_service.api.judging import check_options, measured, sees_scores
from dlrr_face_service.api.operations import Call, Operations
from dlrr_face_service.api.replies import Reply
from dlrr_face_service.api.routes.fields import ImagePath
from dlrr_face_service.store.records import Role

T = TypeVar("T")

operations = Operations("CompreFace", PREFIX)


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


class StoredImageForm(FileForm, ImagePath):
    pass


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


@operations.add("POST", "recognition/recognize", Role.IDENTIFY)
def compreface_recognize(call: Call, form: RecognizeForm) -> Recognitions:
    """Recognise every face in a picture.

    A face that is accepted has a similarity above 0.9, and any other stays below 0.4.
    """
    check_options(call, detect=form.detect_faces)
    result = measured(
        "identify",
        lambda timings: call.service.door.identify(
            form.file, detect=form.detect_faces, top_k=form.prediction_count, timings=timings, by=call.caller
        ),
    )
    wanted = _wanted(form, zip(result.faces, result.verdicts, strict=True))
    return Recognitions(
        result=[RecognizedFace(box=box, subjects=_predictions(call, verdict)) for box, verdict in wanted]
    )


@operations.add("POST", "recognition/faces/{id}/verify", Role.ENROLL)
def compreface_verify_stored(call: Call, form: StoredImageForm) -> Verifications:
    """Compare every face in a picture with one stored image."""
    comparison = call.service.door.compare_with_photo(form.id, form.file, by=call.caller)
    subject = comparison.subject or ""
    return Verifications(
        result=[
            VerifiedFace(box=box, subject=subject, similarity=_similarity(call, pair.score, pair.match))
            for box, pair in _wanted(form, ((pair.face, pair) for pair in comparison.matches))
        ]
    )


@operations.add("POST", "detection/detect", Role.IDENTIFY)
def compreface_detect(call: Call, form: FileForm) -> Detections:
    """Find the faces in a picture."""
    wanted = _wanted(form, ((face, None) for face in call.service.door.detect(form.file)))
    return Detections(result=[DetectedFace(box=box) for box, _ in wanted])


@operations.add("POST", "verification/verify", Role.IDENTIFY)
def compreface_verify_pair(call: Call, form: PairForm) -> Comparisons:
    """Compare two pictures, without the gallery."""
    comparison = call.service.door.compare(form.source_image, form.target_image, by=call.caller)
    matches = [
        ComparedFace(box=box, similarity=_similarity(call, pair.score, pair.match))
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


def _predictions(call: Call, verdict: Verdict) -> list[Prediction]:
    return [
        Prediction(subject=candidate.subject, similarity=_similarity(call, candidate.score, accepted))
        for candidate in verdict.candidates
        if (accepted := candidate.subject == verdict.subject) or sees_scores(call)
    ]


def _similarity(call: Call, score: float, accepted: bool) -> float:
    if not accepted and not sees_scores(call):
        return 0.0
    return similarity(score, accepted=accepted, false_accept_rate=call.service.settings.false_accept_rate)
