"""`dlrr-face identify`."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dlrr_face.advice import for_commands
from dlrr_face.errors import ImageError, InvalidValueError
from dlrr_face_service.cli.backends.connect import open_backend
from dlrr_face_service.cli.options import RATE_HELP, ApiKey, AsJson, DataDir, Detect, MaxYaw, ModelDir, Url, WhichFace
from dlrr_face_service.cli.output import plain, say, score_in_words, warn

if TYPE_CHECKING:
    from dlrr_face_service.api.routes.decision import JudgedFace

_COVERED = {"lower": "lower face covered", "eyes": "eyes covered", "both": "eyes and lower face covered"}


def _check_rate(rate: float | None) -> float | None:
    if rate is not None and not 0 < rate < 1:
        raise typer.BadParameter("It must be between 0 and 1, such as 0.001.")
    return rate


def identify(
    images: Annotated[list[Path], typer.Argument(metavar="IMAGE...", help="Picture files, or folders of them.")],
    as_json: AsJson = False,
    top_k: Annotated[int, typer.Option(min=1, metavar="NUMBER", help="How many candidates the JSON lists.")] = 5,
    false_accept_rate: Annotated[
        float | None, typer.Option(metavar="RATE", help=RATE_HELP, callback=_check_rate)
    ] = None,
    detect: Detect = True,
    face: WhichFace = None,
    max_yaw: MaxYaw = None,
    test: Annotated[
        bool, typer.Option("--test", help="Nobody is at a door: mark it so in the trail and events.")
    ] = False,
    url: Url = None,
    key: ApiKey = None,
    data_dir: DataDir = None,
    model_dir: ModelDir = None,
) -> None:
    """Say who is in each picture. It needs no server, and exits with 1 if a picture cannot be used."""
    from dlrr_face.vision.pixels.photo_files import read_photo_file
    from dlrr_face_service.api.routes import door
    from dlrr_face_service.people.roster_sync import within_limit

    paths, failed = list(_pictures(images)), False
    options = {
        "detect": detect,
        "face": face,
        "top_k": min(top_k, door.MAX_TOP_K),
        "false_accept_rate": false_accept_rate,
    }
    options |= {"test": True} if test else {}
    options |= {} if max_yaw is None else {"max_yaw": max_yaw}
    with open_backend(url, key, data_dir, model_dir) as backend:
        backend.prepare_model()
        for path in paths:
            try:
                image = within_limit(read_photo_file(path))
                found = backend.call(door.identify, image=[image], poor_face="verdict", **options)
            except ImageError as error:
                failed, detail = True, for_commands(error)
                if as_json:
                    say(json.dumps({"image": str(path), "match": False, "code": error.code, "detail": detail}))
                else:
                    warn(plain(f"{path}: {detail}"))
                continue
            if as_json:
                whole = found.model_dump(mode="json", include={"faces", "faces_truncated", "model"})
                say(json.dumps({"image": str(path), **whole["faces"][0], **whole}))
                continue
            for each in found.faces:
                place = f" at {each.box.x},{each.box.y}" if len(found.faces) > 1 else ""
                say(plain(f"{path}{place}: {_in_words(each)}"))
            if found.faces_truncated:
                warn(plain(f"{path} has more faces than these {len(found.faces)}, and the rest were not judged."))
    if failed:
        raise typer.Exit(1)


def _pictures(paths: list[Path]) -> Iterator[Path]:
    from dlrr_face.evaluation.folders import files_under
    from dlrr_face_service.people.rosters.names import is_picture

    for path in paths:
        found = [each for each in files_under(path, frozenset()) if is_picture(each.name)] if path.is_dir() else [path]
        if not found:
            raise InvalidValueError(f"{path} holds no file whose name ends like a picture's, such as in .jpg.")
        yield from found


def _in_words(face: "JudgedFace") -> str:
    if face.flaw:
        return f"no match ({face.flaw.reason}). {face.flaw.advice}"
    if face.barred:
        return f"no match ({face.barred.reason}). It is {face.barred.subject}, who may not enter."
    notes = ", ".join(filter(None, [score_in_words(face.score), _COVERED.get(face.covering), face.display_name]))
    return (face.subject or "a stranger") + (f" ({notes})" if notes else "")
