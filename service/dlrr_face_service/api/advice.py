"""The library's errors advise options that not every route has, and not every key may use."""

from collections.abc import Container

from dlrr_face.errors import ImageError
from dlrr_face_service.store.records import Caller, Role


def fit_advice(error: ImageError, fields: Container[str], caller: Caller) -> None:
    """Reword the error for a route with those fields."""
    switch = next((name for name in ("detect", "detect_faces") if name in fields and caller.may(Role.ENROLL)), None)
    crop_advice = f"; for a tight crop, set {switch}=false" if switch else ", but leave some room around the face"
    message = str(error).replace("; for a tight crop, set detect=false", crop_advice)
    if "face" not in fields:
        message = message.replace(", or set face=largest or face=center", " to one face")
    error.args = (message,)
