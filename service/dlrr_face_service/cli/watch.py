"""`dlrr-face watch`."""

import json
import signal
import threading
import time
from datetime import datetime, timedelta
from functools import partial
from importlib.util import find_spec
from typing import TYPE_CHECKING, Annotated

import typer

from dlrr_face.errors import InvalidValueError, WeightsError
from dlrr_face_service.cli.options import ApiKey, MaxYaw
from dlrr_face_service.cli.output import plain, say, score_in_words, warn
from dlrr_face_service.settings import Settings, load_settings

if TYPE_CHECKING:
    from dlrr_face.vision.reader import FaceReader
    from dlrr_face_service.camera.visit import Answer, Visit

# The service refuses a camera's look after 3 seconds. A file can wait.
LIVE_TIMEOUT_SECONDS, FILE_TIMEOUT_SECONDS = 4, 120


def watch(
    source: Annotated[
        str | None,
        typer.Argument(
            metavar="[SOURCE]",
            help="An rtsp:// or http:// address, a device such as /dev/video0, or a file. [default: DLRR_CAMERA]",
        ),
    ] = None,
    url: Annotated[str, typer.Option("--url", metavar="URL", help="The running server.")] = "http://localhost:8000",
    key: ApiKey = None,
    group: Annotated[str | None, typer.Option(metavar="NAME", help="Let only this group's people match.")] = None,
    zone: Annotated[
        str | None,
        typer.Option(
            metavar="LEFT,TOP,RIGHT,BOTTOM",
            help="Where faces count, in shares of the picture. The right half is 0.5,0,1,1.",
        ),
    ] = None,
    max_yaw: MaxYaw = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print a line of JSON as each visit ends.")] = False,
) -> None:
    """Watch a camera, and decide once on each visitor.

    The server makes one audit entry and one event for each visit. A file is read to its end.
    """
    require_camera_extra()
    from dlrr_face_service.camera.client import ServiceClient
    from dlrr_face_service.camera.source import Source
    from dlrr_face_service.camera.watcher import Listeners, Watcher
    from dlrr_face_service.camera.zone import Zone
    from dlrr_face_service.cli.download import address, shown, web_client
    from dlrr_face_service.runtime.memory import keep_releasing_freed_memory, release_large_blocks_at_once

    settings = load_settings(camera=source)
    if settings.camera is None:
        raise typer.BadParameter("Name a camera or a file, or set DLRR_CAMERA.", param_hint="SOURCE")
    if group is not None and not group.strip():  # An unset variable must not open the door to everyone.
        raise typer.BadParameter("It is blank. Name a group, or leave it out.", param_hint="--group")
    watched, where = Source.parse(settings.camera.get_secret_value()), Zone() if zone is None else Zone.parse(zone)
    is_live, server = watched.kind != "file", shown(address(url, "")).rstrip("/")
    if not ((key := (key or settings.first_key() or "").strip()).isascii() and key.isprintable()):
        raise InvalidValueError("The key is not one line of ASCII. Copy it again.")

    anyone_came = threading.Event()

    def decided(visit: "Visit", answer: "Answer") -> None:
        anyone_came.set()
        if not as_json:
            start = _as_shown(visit.first.time, is_live)
            when = f"{datetime.fromtimestamp(start):%F %T}" if is_live else str(timedelta(seconds=int(start)))
            say(plain(f"{when}  {_in_words(answer)}"))

    def ended(visit: "Visit", answer: "Answer") -> None:
        if as_json:
            start, end = (_as_shown(moment, is_live) for moment in (visit.first.time, visit.end))
            say(json.dumps({"visit": visit.id, "start": start, "end": end, **vars(answer)}))

    with web_client(LIVE_TIMEOUT_SECONDS if is_live else FILE_TIMEOUT_SECONDS) as http:
        http.headers.update({"x-api-key": key} if key else {})
        service = ServiceClient(http, partial(address, url), server, group, max_yaw)
        listeners = Listeners(decided, ended, lambda text: warn(plain(text)))
        watcher = Watcher(watched, where, _tracking_reader(settings), service, listeners)
        release_large_blocks_at_once()
        keep_releasing_freed_memory()
        watcher.run(_set_by_signals())
    if not (is_live or anyone_came.is_set()):
        warn("No visit: no upright face moved in that file. For a photo, use `dlrr-face identify`.")


def require_camera_extra() -> None:
    if find_spec("av") is None:
        from dlrr_face.evaluation.plotting import MissingExtraError

        raise MissingExtraError("Video needs the `camera` extra. Run: pip install av")


def _tracking_reader(settings: Settings) -> "FaceReader":
    """It only follows faces and chooses frames, so its networks need not be the gallery's."""
    from threadpoolctl import threadpool_limits

    from dlrr_face.vision.reader import FaceReader

    try:
        reader = FaceReader(networks=None if settings.networks == "classic" else settings.networks_dir)
    except WeightsError:
        if settings.networks != "auto":
            raise
        reader = FaceReader()
    threadpool_limits(1)
    reader.warm_up()
    return reader


def _set_by_signals() -> threading.Event:
    """So that open visits are ended. A second signal does not wait for that."""
    stop = threading.Event()

    def handle(number: int, _frame: object) -> None:
        stop.set()
        signal.signal(number, signal.SIG_DFL)

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, handle)
    return stop


def _as_shown(moment: float, is_live: bool) -> float:
    """Unix time for a camera, and seconds from its start for a file."""
    return round(moment + (time.time() - time.monotonic() if is_live else 0), 3)


def _in_words(answer: "Answer") -> str:
    if answer.error:
        return f"a visitor. {answer.error}"
    notes = [score_in_words(answer.score), answer.display_name]
    if answer.flaw:
        return f"no match ({answer.flaw})"
    return (answer.subject or "a stranger") + (f" ({', '.join(filter(None, notes))})" if any(notes) else "")
