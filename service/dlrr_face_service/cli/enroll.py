"""`dlrr-face enroll`."""

from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from dlrr_face.errors import ImageError, InvalidValueError
from dlrr_face.evaluation.advice import for_commands
from dlrr_face_service.cli.opening import open_service
from dlrr_face_service.cli.options import DataDir, Detect, ModelDir, WhichFace
from dlrr_face_service.cli.output import counted, plain, progress_bar, say, warn
from dlrr_face_service.cli.train import train_and_report
from dlrr_face_service.store.records import COMMAND_LINE


def enroll(
    folder: Annotated[
        Path, typer.Argument(metavar="FOLDER", help="Holds a folder of photos for each person, named after them.")
    ],
    detect: Detect = True,
    face: WhichFace = None,
    train: Annotated[
        bool | None, typer.Option("--train/--no-train", help="Train afterwards. [default: DLRR_AUTO_TRAIN, or train]")
    ] = None,
    data_dir: DataDir = None,
    model_dir: ModelDir = None,
) -> None:
    """Enrol everyone in a folder. Running it again adds only the new photos."""
    from dlrr_face.evaluation.folders import loose_files, people_in
    from dlrr_face.vision.pixels.photo_files import read_photo_file

    files = [(name, path) for name, paths in people_in(folder).items() for path in paths]
    skipped = dict.fromkeys(loose_files(folder), "It is in nobody's folder.")
    warnings: dict[Path, str] = {}
    added: Counter[str] = Counter()
    duplicates = 0
    with open_service(data_dir, model_dir) as service:
        with progress_bar() as bar:
            for name, path in bar.track(files, description="Enrolling"):
                try:
                    enrolled = service.gallery.enroll(
                        name, [read_photo_file(path)], detect=detect, face=face, by=COMMAND_LINE
                    )
                except (ImageError, InvalidValueError) as error:
                    skipped[path] = for_commands(error)
                    continue
                (photo,) = enrolled.photos
                if photo.duplicate:
                    duplicates += 1
                else:
                    added[enrolled.subject] += 1
                    if photo.warnings:
                        warnings[path] = " ".join(photo.warnings)

        for label, notes in (("Skipped", skipped), ("Warning for", warnings)):
            for path, note in notes.items():
                warn(plain(f"{label} {path}: {note}"))
        if not added and not duplicates:
            raise InvalidValueError(f"No photo in {folder} could be enrolled, for the reasons above.")
        say(
            f"Enrolled {counted(added.total(), 'photo')} of {counted(len(added), 'person', 'people')}; "
            f"{duplicates:,} already there, {len(skipped):,} skipped."
        )
        if service.settings.auto_train if train is None else train:
            train_and_report(service)
