"""One tree of exceptions. Each has a stable `code`, and a message that says what to do."""

from typing import ClassVar


class DLRRError(Exception):
    """The base of every error that the library raises on purpose."""

    code: ClassVar[str] = "error"


class InvalidValueError(DLRRError, ValueError):
    """An argument, a name or a table of data cannot be used as given."""

    code = "invalid_value"


class ImageError(DLRRError):
    """A picture cannot be used."""

    code = "bad_image"


class EmptyImageError(ImageError):
    code = "empty_image"


class NotAnImageError(ImageError):
    code = "not_an_image"


class DamagedImageError(ImageError):
    code = "damaged_image"


class ImageTooLargeError(ImageError):
    code = "image_too_large"


class TooManyFacesError(ImageError):
    code = "too_many_faces"


class NoFaceError(ImageError):
    code = "no_face"


class MultipleFacesError(ImageError):
    code = "multiple_faces"


class LowQualityError(ImageError):
    """The face cannot be judged; `reason` names why in one word, such as "blurred"."""

    code = "low_quality"

    def __init__(self, message: str, reason: str = "") -> None:
        super().__init__(message)
        self.reason = reason


class WeightsError(DLRRError):
    """A network's weights are missing, altered or of the wrong shape."""

    code = "bad_weights"


class TrainingError(DLRRError):
    code = "training_failed"


class ArtifactError(DLRRError):
    """An artifact is cut off, not ours, or made with other weights."""

    code = "bad_artifact"


class NewerArtifactError(ArtifactError):
    code = "newer_artifact"
