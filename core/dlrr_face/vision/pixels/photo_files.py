"""Reading a photo from disk."""

from pathlib import Path

from dlrr_face.errors import ImageError
from dlrr_face.vision.pixels.decode import MAX_BYTES


def read_photo_file(path: Path) -> bytes:
    """The file's bytes, or of a video among the photos just enough for it to be refused."""
    try:
        with path.open("rb") as file:
            return file.read(MAX_BYTES + 1)
    except OSError as error:
        raise ImageError(f"The file cannot be read: {error.strerror}.") from error
