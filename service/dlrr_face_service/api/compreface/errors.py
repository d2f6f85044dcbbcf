"""Our refusals, with the statuses and numbers that CompreFace's clients look for."""

from dlrr_face_service.api.problems import Problem
from dlrr_face_service.api.replies import Reply

PREFIX = "/api/v1/"
OTHER = 0

_STATUS_AND_NUMBER = {
    "invalid_key": (404, 10),
    "missing_key": (400, 20),
    "not_an_image": (400, 21),
    "empty_image": (400, 21),
    "damaged_image": (400, 21),
    "invalid_value": (400, 26),
    "no_face": (400, 28),
    "multiple_faces": (400, 31),
    "missing_field": (400, 33),
    "missing_image": (400, 34),
    "subject_not_found": (404, 42),
    "subject_exists": (400, 43),
    "image_not_found": (404, 44),
}
_PLAIN_BAD_REQUESTS = (409, 415, 422)


class CompreFaceError(Reply):
    message: str
    code: int


def translate(problem: Problem) -> tuple[int, int]:
    """The HTTP status and CompreFace's error number."""
    status = 400 if problem.status in _PLAIN_BAD_REQUESTS else problem.status
    return _STATUS_AND_NUMBER.get(problem.code, (status, OTHER))
