"""`dlrr-face import-compreface`."""

from typing import Annotated

import typer

from dlrr_face.errors import InvalidValueError
from dlrr_face_service.cli.opening import open_service
from dlrr_face_service.cli.options import DataDir, Detect, ModelDir, WhichFace
from dlrr_face_service.cli.output import counted, plain, progress_bar, say, warn
from dlrr_face_service.cli.train import train_and_report

PATIENCE_SECONDS = 30


def import_compreface(
    url: Annotated[str, typer.Argument(metavar="URL", help="CompreFace's address, such as http://localhost:8000.")],
    key: Annotated[
        str,
        typer.Option(
            "--key", metavar="KEY", envvar="COMPREFACE_API_KEY", help="The API key of its recognition service."
        ),
    ],
    detect: Detect = True,
    face: WhichFace = None,
    data_dir: DataDir = None,
    model_dir: ModelDir = None,
) -> None:
    """Copy the people of a running CompreFace, and train.

    It changes nothing there, and lists the photos that it refuses. Running it again goes on where it stopped.
    """
    from dlrr_face_service.cli.compreface_copy import Copy
    from dlrr_face_service.cli.compreface_source import Collection
    from dlrr_face_service.cli.download import DownloadError, web_client

    with web_client(PATIENCE_SECONDS) as client:
        source = Collection(client, url, key)
        names, faces = source.subjects(), source.faces()
        with open_service(data_dir, model_dir) as service:
            problems: list[str] = []
            copy = Copy(source, service, detect, face, problems.append)
            try:
                with progress_bar() as bar:
                    copy.run(names, faces, lambda faces: bar.track(faces, description="Copying"))
            except DownloadError as error:
                done = f"{copy.totals.total():,} of {counted(len(faces), 'photo')}"
                raise DownloadError(f"{error} Stopped after {done}: the same command goes on from there.") from error
            finally:
                for problem in problems:
                    warn(plain(problem))
            copied, there, refused = (copy.totals[kind] for kind in ("copied", "already there", "refused"))
            if refused and not copied and not there:
                raise InvalidValueError("No photo could be copied, for the reasons above.")
            say(f"Copied {counted(copied, 'photo')}; {there:,} already there, {refused:,} refused.")
            if service.settings.auto_train:
                train_and_report(service)
