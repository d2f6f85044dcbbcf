"""From a folder, a zip or a sheet to a Roster."""

import io
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from datetime import tzinfo
from functools import partial
from itertools import islice
from pathlib import Path
from typing import IO
from zipfile import ZipFile

from dlrr_face.evaluation.folders import files_under
from dlrr_face.vision.pixels.photo_files import read_photo_file
from dlrr_face_service.people.rosters.dates import DateOrder
from dlrr_face_service.people.rosters.layouts import Layout, read_layout
from dlrr_face_service.people.rosters.roster import File, NotARosterError, Problem, Roster, RosterError
from dlrr_face_service.people.rosters.sheets import SheetReader
from dlrr_face_service.people.rosters.tree import Folder
from dlrr_face_service.people.rosters.zips import MAX_ENTRIES, files_in_zip, open_zip

# Excel keeps a "~$" file beside one that is open.
_SHEET_NAME = re.compile(r"(?!~\$).*\.(csv|tsv|xls[xm]?|ods)", re.IGNORECASE)
_OTHER_DOCUMENTS = {"[Content_Types].xml", "mimetype"}


@contextmanager
def open_roster(
    source: Path | bytes,
    *,
    name: str | None = None,
    photos: Path | bytes | None = None,
    layout: Layout = "auto",
    encoding: str | None = None,
    zip_encoding: str | None = None,
    date_order: DateOrder | None = None,
    time_zone: tzinfo | None = None,
) -> Iterator[Roster]:
    """The people in a folder, a zip or a sheet, whose photos can be read until the block ends. Raises RosterError.

    `name` stands for bytes in messages. `photos` is the folder or zip that goes with a sheet, if not the sheet's own
    folder. Any `layout` but "auto" passes over a sheet inside. Without `time_zone`, dates are in this machine's.
    """
    sheets = SheetReader(encoding, date_order, time_zone)
    name = str(source) if isinstance(source, Path) else name
    label = name or "The file"
    with ExitStack() as stack:
        with _blaming(label):
            root = _tree(source, zip_encoding, stack)
        label = name or ("The sheet" if root is None else "The zip")
        if root is None:
            root = _photos_for(source, photos, zip_encoding, stack)
            read = partial(read_photo_file, source) if isinstance(source, Path) else partial(bytes, source)
            with _blaming(label):
                roster = sheets.read(File((Path(name or "").name,), label, read), root)
        elif photos is not None:
            raise RosterError(f"{label}: It is not a sheet, so it takes no photos from elsewhere.", "photos")
        else:
            with _blaming(label):
                roster = _read_tree(root, layout, sheets, zipped=not (isinstance(source, Path) and source.is_dir()))
        if not roster.people:
            first = next((problem for problem in roster.problems if problem.kind != "warning"), None)
            raise RosterError(f"{label} holds nobody to enrol. {first or 'It has no photos, or no rows.'}")
        yield roster


def _tree(source: Path | bytes, zip_encoding: str | None, stack: ExitStack) -> Folder | None:
    """The files of a folder or a zip, or None for anything else."""
    if isinstance(source, Path) and source.is_dir():
        return Folder.holding(_files_in(source))
    stream = _opened(source, stack)
    if stream.read(4) not in (b"PK\x03\x04", b"PK\x05\x06"):
        return None
    archive: ZipFile = stack.enter_context(open_zip(stream))
    if _OTHER_DOCUMENTS & set(archive.namelist()):  # A workbook is a zip too.
        return None
    return Folder.holding(files_in_zip(archive, zip_encoding))


def _opened(source: Path | bytes, stack: ExitStack) -> IO[bytes]:
    if not isinstance(source, Path):
        return io.BytesIO(source)
    if not source.is_file():
        raise RosterError("It is not a folder or a file. Give a folder of photos, a zip, or a CSV or xlsx sheet.")
    return stack.enter_context(source.open("rb"))


def _files_in(folder: Path) -> Iterator[File]:
    for path in files_under(folder, frozenset()):
        yield File(path.relative_to(folder).parts, str(path), partial(read_photo_file, path))


def _photos_for(sheet: Path | bytes, photos: Path | bytes | None, zip_encoding: str | None, stack: ExitStack) -> Folder:
    if photos is not None:
        with _blaming(str(photos) if isinstance(photos, Path) else "The photos"):
            if (root := _tree(photos, zip_encoding, stack)) is None:
                raise RosterError("It is not a folder or a zip.", "photos")
            return root
    files = list(islice(_files_in(sheet.parent), MAX_ENTRIES + 1)) if isinstance(sheet, Path) else []
    if len(files) > MAX_ENTRIES:
        raise RosterError(f"Over {MAX_ENTRIES:,} files lie beside the sheet. Name the photos' folder.", "photos")
    return Folder.holding(files)


def _read_tree(root: Folder, layout: Layout, sheets: SheetReader, zipped: bool) -> Roster:
    rosters, refusals = [], {}
    for sheet in _sheets_in(root) if layout == "auto" else ():
        try:
            with _blaming(sheet.name):
                rosters.append((sheet, sheets.read(sheet, root)))
        except NotARosterError as refusal:
            refusals[sheet.label] = refusal
        if len(rosters) > 1:
            raise RosterError(
                f"It holds two sheets of people, {rosters[0][0].name} and {sheet.name}. Keep or give one."
            )
    if rosters and any(person.photos for person in rosters[0][1].people):
        unused = (Problem("file_left_out", label, str(refusal)) for label, refusal in refusals.items())
        return replace(rosters[0][1], problems=(*rosters[0][1].problems, *unused))
    if not rosters and not refusals:
        return read_layout(root, layout, zipped)
    # People's folders on disk need no sheet, so one that is of no use is passed over. Anywhere else it was meant.
    if not zipped and root.folders and not root.pictures and not any(folder.is_department for folder in root):
        roster = read_layout(root, layout, zipped)
        causes = {label: str(refusal) for label, refusal in refusals.items()}
        causes |= {sheet.label: "No row of it could be given a photo, so it is not used." for sheet, _ in rosters}
        problems = (replace(each, cause=causes.get(each.where, each.cause)) for each in roster.problems)
        return replace(roster, problems=tuple(problems))
    if rosters:
        return rosters[0][1]
    raise next(iter(refusals.values()))


def _sheets_in(folder: Folder) -> list[File]:
    """Those at the top, or inside the folder that wraps everything."""
    sheets = [file for file in folder.files if _SHEET_NAME.fullmatch(file.name)]
    inner = folder.only_folder
    return _sheets_in(inner) if inner and not sheets else sheets


@contextmanager
def _blaming(label: str) -> Iterator[None]:
    try:
        yield
    except RosterError as error:
        raise type(error)(f"{label}: {error}", error.option) from error
    except OSError as error:
        raise RosterError(f"{label} cannot be read: {error.strerror}.") from error
