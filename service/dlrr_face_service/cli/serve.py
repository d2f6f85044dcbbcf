"""`dlrr-face serve`."""

from collections.abc import Callable
from typing import Annotated

import typer

from dlrr_face_service.cli.options import DataDir, ModelDir
from dlrr_face_service.settings import Settings, load_settings


def serve(
    host: Annotated[
        str | None, typer.Option(help="Address to listen on (DLRR_HOST).", show_default="127.0.0.1")
    ] = None,
    port: Annotated[int | None, typer.Option(help="Port; 0 picks a free one (DLRR_PORT).", show_default="8000")] = None,
    data_dir: DataDir = None,
    model_dir: ModelDir = None,
    workers: Annotated[int | None, typer.Option(help="Server processes (DLRR_WORKERS).", show_default="1")] = None,
) -> None:
    """Serve the HTTP API and the web console."""
    run_server(load_settings(host=host, port=port, data_dir=data_dir, model_dir=model_dir, workers=workers))


def run_server(settings: Settings, on_listening: Callable[[str], None] | None = None) -> None:
    """Block until the server is stopped. `on_listening` gets the URL, once requests to it will be answered."""
    # Imported here, so that other commands start without the web framework.
    from dlrr_face_service.api.server import run

    run(settings, on_listening)
