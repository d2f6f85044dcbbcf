"""Files that only their owner may read, and clear messages when a disk refuses."""

import codecs
import errno
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from dlrr_face.files import atomic_file
from dlrr_face_service.errors import SettingsError, StorageError

PRIVATE_FILE = 0o600
PRIVATE_FOLDER = 0o700

_NOT_WRITABLE = "Make it writable for this user, or choose another folder."
_ADVICE = {
    errno.ENOSPC: "The disk is full: free some space.",
    errno.EDQUOT: "The disk quota is used up: free some space.",
    errno.EROFS: _NOT_WRITABLE,
    errno.EACCES: _NOT_WRITABLE,
    errno.EPERM: _NOT_WRITABLE,
}


@contextmanager
def writing_to(place: Path | str) -> Iterator[None]:
    """Turn the system's errors into a StorageError that names the place and the remedy."""
    try:
        yield
    except OSError as error:
        advice = _ADVICE.get(error.errno or 0, "")
        raise StorageError(f"Cannot write to {place}: {error.strerror or error}. {advice}".strip()) from error


def make_private_folder(folder: Path) -> None:
    """A folder that is already there keeps its mode, since it may hold other things."""
    with writing_to(folder):
        folder.mkdir(PRIVATE_FOLDER, parents=True, exist_ok=True)


def replace_file(path: Path, chunks: Iterable[bytes]) -> None:
    """Leave the old file or the whole new one, whatever happens. The caller shuts out other writers."""
    with writing_to(path.parent):
        _remove_drafts(path)
        with atomic_file(path, PRIVATE_FILE) as file:
            file.writelines(chunks)


def remove_file(path: Path) -> None:
    """Remove the file, and any draft of it that a crash left."""
    with writing_to(path.parent):
        _remove_drafts(path)
        if os.path.lexists(path):
            path.unlink()


def drafts_of(path: Path) -> list[Path]:
    return list(path.parent.glob(f".{path.name}.*.partial"))


def _remove_drafts(path: Path) -> None:
    for draft in drafts_of(path):
        draft.unlink()


def read_secret(path: Path) -> str:
    """The file's one line, however an editor or a shell saved it."""
    try:
        data = path.read_bytes()
        if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
            text = data.decode("utf-32")
        else:
            text = data.decode("utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")
    except OSError as error:
        raise SettingsError(f"Cannot read the secret file {path}: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise SettingsError(f"The secret file {path} is not text. Save it as UTF-8.") from None
    if not text.strip().isprintable():
        raise SettingsError(f"The secret file {path} must hold one line of UTF-8 text and nothing else.")
    return text.strip()
