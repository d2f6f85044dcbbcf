"""What the gallery's commands open: the service, and picture files."""

from pathlib import Path
from typing import TYPE_CHECKING

from dlrr_face.errors import InvalidValueError

if TYPE_CHECKING:
    from dlrr_face_service.service import Service


def open_service(data_dir: Path | None, model_dir: Path | None) -> "Service":
    from dlrr_face_service.settings import load_settings

    settings = load_settings(data_dir=data_dir, model_dir=model_dir)

    from threadpoolctl import threadpool_limits

    from dlrr_face_service.service import Service

    # A server may be running beside this command, and needs its share of the cores.
    threadpool_limits(1)
    return Service(settings)


def read_picture(path: Path) -> bytes:
    """At most one byte more than the decoder accepts, so that a film is refused without being read."""
    from dlrr_face.vision.decode import MAX_BYTES

    try:
        with path.open("rb") as file:
            return file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InvalidValueError(f"Cannot read the file: {error.strerror}.") from error
