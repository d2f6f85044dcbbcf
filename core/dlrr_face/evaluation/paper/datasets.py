"""Extended Yale B and AR, read from the user's own copy."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dlrr_face.arrays import Floats, Integers, Pixels
from dlrr_face.errors import ImageError, InvalidValueError
from dlrr_face.vision.pixels.decode import open_photo

# Both are cropped to far less. This stops a folder of uncropped frames before it fills the memory.
MAX_IMAGE_PIXELS = 100_000
AR_SHOTS = 26
_PIXELS_AT_A_TIME = 4096

# CroppedYale's other files (_Ambient.pgm, .pgm.bad, .info, .LOG) do not match.
_YALE_NAME = re.compile(r"(yaleb\d\d)_p00a([+-]\d{3}e[+-]\d\d)\.(?:pgm|png|bmp|jpe?g|tiff?)", re.ASCII)
_AR_NAME = re.compile(r"([mw]-\d{3})-(0[1-9]|1\d|2[0-6])\.(?:pgm|bmp|png)", re.ASCII)


@dataclass(frozen=True)
class FaceSet:
    images: Pixels  # (n, height, width), by person and then by shot
    labels: Integers  # (n,)
    gram: Floats  # (n, n), of pixels in [0, 1]: all that the methods need of them
    damaged: frozenset[int] = frozenset()  # the images that were replaced

    @classmethod
    def of(cls, images: Pixels, labels: Integers) -> "FaceSet":
        return cls(images, labels, _products(images))

    def with_images(self, rows: Integers, replacements: Pixels) -> "FaceSet":
        images, gram = self.images.copy(), self.gram.copy()
        images[rows] = replacements
        gram[rows] = _products(images, rows)
        gram[:, rows] = gram[rows].T
        return FaceSet(images, self.labels, gram, frozenset(rows.tolist()))

    def pixels(self, rows: Integers) -> Floats:
        """Those images as rows of values in [0, 1]."""
        return self.images[rows].reshape(len(rows), -1) / 255.0

    @property
    def people(self) -> int:
        return int(self.labels.max()) + 1


Shots = dict[str, dict[str, Path]]  # person -> shot -> file
Finder = Callable[[Path], Shots]


def find_yale(folder: Path) -> Shots:
    return _find(folder, _YALE_NAME, "Extended Yale B", "yaleB01_P00A+000E+00.pgm")


def find_ar(folder: Path) -> Shots:
    people = _find(folder, _AR_NAME, "AR", "m-001-01.pgm")
    for person, shots in people.items():
        if missing := [shot for shot in range(1, AR_SHOTS + 1) if f"{shot:02}" not in shots]:
            raise InvalidValueError(f"{person}-{missing[0]:02} is missing. Each person needs all {AR_SHOTS} images.")
    return people


def read_faces(people: Shots) -> FaceSet:
    files = [path for shots in people.values() for path in shots.values()]
    images: list[Pixels] = []
    for path in files:
        images.append(_read_grey(path))
        if images[-1].shape != images[0].shape:
            raise InvalidValueError(f"{path} is not the size of {files[0]}. All images must be cropped alike.")
    return FaceSet.of(np.stack(images), np.repeat(np.arange(len(people)), [len(shots) for shots in people.values()]))


def _find(folder: Path, pattern: re.Pattern[str], title: str, example: str) -> Shots:
    if not folder.is_dir():
        raise InvalidValueError(f"{folder} is not a folder. Give the one that holds your copy of {title}.")
    files = [*folder.glob("*"), *folder.glob("*/*"), *folder.glob("*/*/*")]
    named = [(match, path) for path in files if (match := pattern.fullmatch(path.name.lower()))]
    people: Shots = {}
    for match, path in sorted(named, key=lambda found: found[0].groups()):
        first = people.setdefault(match[1], {}).setdefault(match[2], path)
        if first != path:
            raise InvalidValueError(f"{first} and {path} are the same shot. Give a folder that holds one copy.")
    if len(people) < 2:
        raise InvalidValueError(
            f"This table needs the cropped {title} images of two or more people, named like {example}, "
            f"but {folder} has those of {len(people)}."
        )
    return people


def _read_grey(path: Path) -> Pixels:
    try:
        photo = open_photo(path.read_bytes())
        width, height = photo.size
        if width * height > MAX_IMAGE_PIXELS:
            raise InvalidValueError(f"{path} is {width} × {height} pixels. Use the cropped version of the data set.")
        picture = photo.at_least(1.0)
    except OSError as error:
        raise InvalidValueError(f"{path} cannot be read: {error.strerror}.") from error
    except ImageError as error:
        raise InvalidValueError(f"{path}: {error}") from error
    return np.asarray(picture.convert("L"))


def _products(images: Pixels, rows: Integers | None = None) -> Floats:
    """Inner products of some images (or all) with every image, without a floating-point copy of the whole set."""
    flat = images.reshape(len(images), -1)
    products = np.zeros((len(flat if rows is None else rows), len(flat)))
    for start in range(0, flat.shape[1], _PIXELS_AT_A_TIME):
        block = flat[:, start : start + _PIXELS_AT_A_TIME].astype(np.float64)
        products += (block if rows is None else block[rows]) @ block.T
    return products / 255.0**2
