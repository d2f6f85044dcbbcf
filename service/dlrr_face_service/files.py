"""Files that only their owner may read, and clear messages when a disk refuses."""

import codecs
import errno
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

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
    draft = _draft_of(path)
    with writing_to(path.parent):
        try:
            draft.unlink(missing_ok=True)
            with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, PRIVATE_FILE)) as file:
                file.writelines(chunks)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        except BaseException:
            with suppress(OSError):
                draft.unlink()
            raise
        _sync_folder(path.parent)


def remove_file(path: Path) -> None:
    """Remove the file, and any draft of it that a crash left."""
    with writing_to(path.parent):
        for file in (path, _draft_of(path)):
            if os.path.lexists(file):
                file.unlink()
                _sync_folder(path.parent)


def _draft_of(path: Path) -> Path:
    return path.with_name(f".{path.name}.draft")


def _sync_folder(folder: Path) -> None:
    """Make a rename or a removal in the folder survive a power cut."""
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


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
