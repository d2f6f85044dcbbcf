"""Open the service for a command."""

from pathlib import Path
from typing import TYPE_CHECKING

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
