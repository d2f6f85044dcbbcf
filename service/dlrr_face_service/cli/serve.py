"""`dlrr-face serve`."""

from collections.abc import Callable
from typing import Annotated

import typer

from dlrr_face_service.cli.options import DataDir, Host, ModelDir, Port
from dlrr_face_service.runtime.memory import lasting_objects
from dlrr_face_service.settings import Settings, load_settings


def serve(
    host: Host = None,
    port: Port = None,
    data_dir: DataDir = None,
    model_dir: ModelDir = None,
    workers: Annotated[
        int | None, typer.Option(metavar="NUMBER", help="Server processes. [default: DLRR_WORKERS, or 1]")
    ] = None,
) -> None:
    """Serve the HTTP API and the web console."""
    run_server(load_settings(host=host, port=port, data_dir=data_dir, model_dir=model_dir, workers=workers))


def run_server(settings: Settings, on_listening: Callable[[str], None] | None = None) -> None:
    """Block until the server is stopped. `on_listening` gets the URL, once requests to it will be answered."""
    # Imported here, so that other commands start without the web framework.
    with lasting_objects():
        from dlrr_face_service.api.server import run

    run(settings, on_listening)
