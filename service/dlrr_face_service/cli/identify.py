"""`dlrr-face identify`."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dlrr_face.errors import ImageError
from dlrr_face.evaluation.advice import for_commands
from dlrr_face_service.cli.opening import open_service
from dlrr_face_service.cli.options import RATE_HELP, AsJson, DataDir, Detect, ModelDir, WhichFace
from dlrr_face_service.cli.output import plain, say, warn
from dlrr_face_service.cli.train import train_with_bar
from dlrr_face_service.store.records import COMMAND_LINE

if TYPE_CHECKING:
    from dlrr_face.recognition.verdict import Verdict
    from dlrr_face_service.service import Service

_COVERED = {"lower": "lower face covered", "eyes": "eyes covered", "both": "eyes and lower face covered"}


def _check_rate(rate: float | None) -> float | None:
    if rate is not None and not 0 < rate < 1:
        raise typer.BadParameter("It must be between 0 and 1, such as 0.001.")
    return rate


def identify(
    images: Annotated[list[Path], typer.Argument(metavar="IMAGE...", help="Picture files.")],
    as_json: AsJson = False,
    top_k: Annotated[int, typer.Option(min=1, metavar="NUMBER", help="How many candidates the JSON lists.")] = 5,
    false_accept_rate: Annotated[
        float | None, typer.Option(metavar="RATE", help=RATE_HELP, callback=_check_rate)
    ] = None,
    detect: Detect = True,
    face: WhichFace = None,
    data_dir: DataDir = None,
    model_dir: ModelDir = None,
) -> None:
    """Say who is in each picture. It needs no server, and exits with 1 if a picture cannot be used."""
    from dlrr_face.vision.pixels.photo_files import read_photo_file

    failed = False
    with open_service(data_dir, model_dir) as service:
        _prepare_model(service)
        for path in images:
            try:
                found = service.door.identify(
                    read_photo_file(path),
                    detect=detect,
                    face=face,
                    top_k=top_k,
                    false_accept_rate=false_accept_rate,
                    by=COMMAND_LINE,
                )
            except ImageError as error:
                failed, detail = True, for_commands(error)
                if as_json:
                    say(json.dumps({"image": str(path), "match": False, "code": error.code, "detail": detail}))
                else:
                    warn(plain(f"{path}: {detail}"))
                continue
            if as_json:
                faces = [asdict(verdict) for verdict in found.verdicts]
                say(json.dumps({"image": str(path), **faces[0], "faces": faces, "model": found.model}))
            else:
                for verdict in found.verdicts:
                    place = f" at {verdict.box.x},{verdict.box.y}" if len(found.verdicts) > 1 else ""
                    say(plain(f"{path}{place}: {_in_words(verdict)}"))
    if failed:
        raise typer.Exit(1)


def _prepare_model(service: "Service") -> None:
    """Do now what a server would do in the background."""
    status = service.models.status(by=COMMAND_LINE)
    if service.models.lost or (status.stale and service.settings.auto_train):
        train_with_bar(service)
    elif status.stale:
        warn("The model is behind the gallery. `dlrr-face train` brings it up to date.")
    if not status.photos:
        warn("The gallery is empty, so everyone is a stranger. Check --data-dir, or run `dlrr-face enroll FOLDER`.")


def _in_words(verdict: "Verdict") -> str:
    if verdict.flaw:
        return f"no match ({verdict.flaw.reason}). {verdict.flaw.advice}"
    notes = [f"score {verdict.score:.1f}"]
    if verdict.covering in _COVERED:
        notes.append(_COVERED[verdict.covering])
    return f"{verdict.subject if verdict.match else 'a stranger'} ({', '.join(notes)})"
