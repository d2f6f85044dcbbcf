"""Writing a gallery as one ZIP file."""

import io
import stat
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from pathlib import Path
from uuid import UUID
from zipfile import ZipFile, ZipInfo

from dlrr_face.names import name_key
from dlrr_face_service.archive_manifest import FORMAT, MANIFEST_NAME, VERSION, Manifest, PhotoEntry, SubjectEntry
from dlrr_face_service.files import PRIVATE_FILE, replace_file
from dlrr_face_service.records import Subject
from dlrr_face_service.transfer import PortablePhoto


def write_archive(path: Path, subjects: Iterable[Subject], photos: Iterable[PortablePhoto]) -> Manifest:
    """Write the whole file or none, for its owner's eyes, holding one photo in memory at a time."""
    entries = [SubjectEntry(name=subject.name, created_at=subject.created_at) for subject in subjects]
    manifest = Manifest(format=FORMAT, version=VERSION, exported_at=datetime.now(UTC), subjects=entries, photos=[])
    replace_file(path, _zipped(_members(manifest, photos)))
    return manifest


def _members(manifest: Manifest, photos: Iterable[PortablePhoto]) -> Iterator[tuple[str, bytes]]:
    """Each photo, which is added to `manifest`, and then the manifest."""
    people = {name_key(subject.name) for subject in manifest.subjects}
    for photo in photos:
        if name_key(photo.subject) not in people:  # enrolled or renamed while the export ran
            people.add(name_key(photo.subject))
            manifest.subjects.append(SubjectEntry(name=photo.subject, created_at=photo.created_at))
        manifest.photos.append(PhotoEntry(id=UUID(photo.id), subject=photo.subject, created_at=photo.created_at))
        yield manifest.photos[-1].member, photo.crop
    yield MANIFEST_NAME, manifest.model_dump_json(indent=1).encode()


class _Outlet(io.RawIOBase):
    """Unseekable, so that ZipFile never goes back over what has been handed on."""

    def __init__(self) -> None:
        self.pending: list[bytes] = []

    def write(self, data: bytes, /) -> int:  # type: ignore[override]
        self.pending.append(data)
        return len(data)


def _zipped(members: Iterable[tuple[str, bytes]]) -> Iterator[bytes]:
    outlet = _Outlet()
    with ZipFile(outlet, "w") as archive:
        for name, data in members:
            member = ZipInfo(name)
            member.external_attr = (stat.S_IFREG | PRIVATE_FILE) << 16
            archive.writestr(member, data)
            yield from outlet.pending
            outlet.pending.clear()
    yield from outlet.pending
