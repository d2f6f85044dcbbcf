"""Train and identify from pictures, with no server."""

import hashlib
import io
import os
import uuid
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Self

from PIL import Image, ImageOps

from dlrr_face.errors import ArtifactError, ImageError, InvalidValueError
from dlrr_face.files import atomic_file
from dlrr_face.names import clean_name, name_key
from dlrr_face.recognition.artifact import check_weights, read_model, write_model
from dlrr_face.recognition.model import DEFAULT_FALSE_ACCEPT_RATE
from dlrr_face.recognition.photo_checks import weakness_of
from dlrr_face.recognition.summary import Summary
from dlrr_face.recognition.training import Sample, train
from dlrr_face.recognition.verdict import Verdict
from dlrr_face.vision.face import FaceChoice
from dlrr_face.vision.features.embedder import OnnxEmbedder
from dlrr_face.vision.geometry import PROFILE_YAW
from dlrr_face.vision.network_sets import corrections_of
from dlrr_face.vision.pixels.photo_files import read_photo_file
from dlrr_face.vision.reader import FaceReader

Folder = str | os.PathLike[str]
Picture = str | os.PathLike[str] | bytes | Image.Image
# Compressed where possible, since a phone's pixels alone are over the limit on a file's size.
_PNG_MODES = ("1", "L", "LA", "P", "RGB", "RGBA")


class Recognizer:
    """Knows the people that it was trained on, and calls everyone else a stranger.

    >>> recognizer = Recognizer().train([("ada", "ada.jpg"), ("bob", "bob.jpg")])
    >>> recognizer.identify("door.jpg").subject
    'ada'

    A picture is a path, the bytes of a file, or a Pillow image. `identify` may be called from many threads.

    Args:
        embedder: A face network of your own, in place of the set's.
        networks: The folder that `dlrr-face networks fetch` filled, for the modern set in place of the classic.
    """

    def __init__(self, embedder: OnnxEmbedder | None = None, *, networks: Folder | None = None) -> None:
        folder = None if networks is None else Path(networks).expanduser()
        self._new_reader = partial(FaceReader, embedder, networks=folder)
        self._reader = self._new_reader()
        self._model = train([], fingerprint=self._reader.fingerprint)

    @property
    def summary(self) -> Summary:
        """The gallery's size, each view's weight, the expected accuracy and the people easily confused."""
        return self._model.summary

    def train(
        self,
        pictures: Iterable[tuple[str, Picture]] | Mapping[str, Iterable[Picture]],
        *,
        detect: bool = True,
        face: FaceChoice | None = None,
    ) -> Self:
        """Learn these people in place of any before, from (name, picture) pairs or each name's pictures.

        A picture that cannot be enrolled raises an ImageError that names it, and changes nothing.

        Args:
            pictures: Each is a path, the bytes of a file, or a Pillow image.
            detect: False says that each picture is a tight crop of one face.
            face: Which of several faces of like size to enrol: the "largest", or the one nearest the "center".
        """
        if isinstance(pictures, Mapping):
            pictures = [(name, picture) for name, several in pictures.items() for picture in several]
        shown: dict[str, str] = {}
        samples: dict[tuple[str, bytes], Sample] = {}
        for number, (name, picture) in enumerate(pictures, 1):
            subject = shown.setdefault(name_key(name), clean_name(name))
            try:
                enrolment = self._reader.read_for_enrolment(_file_bytes(picture), detect=detect, face=face)
                weakness_of(enrolment, self._reader.fingerprint)
            except ImageError as error:
                which = os.fspath(picture) if isinstance(picture, str | os.PathLike) else f"Picture {number}"
                error.args = (f"{which} ({subject}): {error}",)
                raise
            # The same photo twice counts once.
            samples[subject, hashlib.sha256(enrolment.crop).digest()] = Sample(
                uuid.uuid4().hex, subject, enrolment.views
            )
        self._model = train(samples.values(), fingerprint=self._reader.fingerprint)
        return self

    def identify(
        self,
        picture: Picture,
        *,
        detect: bool = True,
        face: FaceChoice | None = None,
        false_accept_rate: float = DEFAULT_FALSE_ACCEPT_RATE,
        top_k: int = 5,
        assume_upright: bool = False,
        max_yaw: float = PROFILE_YAW,
    ) -> Verdict:
        """Say who is in a picture. Raises an ImageError if it cannot be read or shows no face.

        Args:
            picture: A path, the bytes of a file, or a Pillow image.
            detect: False says that the picture is a tight crop of one face.
            face: Which face to judge: the "largest", which is the default, or the one nearest the "center".
            false_accept_rate: The share of strangers who may match anyone.
            top_k: How many candidates to list.
            assume_upright: Do not turn the picture to search again, as for a fixed camera.
            max_yaw: A head that is turned by more degrees than this cannot match. 90 allows a profile.
        """
        faces = self._reader.read(
            _file_bytes(picture), detect=detect, face=face, assume_upright=assume_upright, max_yaw=max_yaw
        )
        return self._model.judge(faces, false_accept_rate=false_accept_rate, top_k=top_k)[0]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the artifact to `path` atomically, readable by its owner alone."""
        with atomic_file(Path(path)) as file:
            write_model(self._model, file)

    @classmethod
    def load(
        cls, path: str | os.PathLike[str], embedder: OnnxEmbedder | None = None, *, networks: Folder | None = None
    ) -> Self:
        """Read an artifact. That runs whatever code the file holds, so load only files that you trust.

        Args:
            path: A file that `save` or the service wrote.
            embedder: The one that it was trained with, if any.
            networks: The folder of the modern networks, if it was trained with those.
        """
        recognizer = cls(embedder, networks=networks)
        try:
            with Path(path).open("rb") as file:
                recognizer._model = read_model(file)
        except OSError as error:
            raise ArtifactError(f"The model {os.fspath(path)} cannot be read: {error.strerror or error}.") from error
        if (corrections := corrections_of(recognizer._model.fingerprint)) != recognizer._reader.corrections:
            recognizer._reader = recognizer._new_reader(corrections=corrections)
        check_weights(recognizer._model.fingerprint, recognizer._reader.fingerprint)
        return recognizer


def _file_bytes(picture: Picture) -> bytes:
    if isinstance(picture, bytes):
        return picture
    if isinstance(picture, Image.Image):
        # Through a file, so that depth, transparency and profiles are handled as for an upload.
        upright, encoded = ImageOps.exif_transpose(picture), io.BytesIO()
        kind = "PNG" if upright.mode in _PNG_MODES else "TIFF"
        upright.save(encoded, kind, compress_level=1, icc_profile=upright.info.get("icc_profile"))
        return encoded.getvalue()
    if not isinstance(picture, str | os.PathLike):
        raise InvalidValueError(f"A picture is a path, bytes or a Pillow image, not {type(picture).__name__}.")
    return read_photo_file(Path(picture))
