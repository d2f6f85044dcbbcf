"""Telling a set of tight face crops, as research data sets ship them, from ordinary photos."""

import math
import statistics
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from dlrr_face.errors import ImageError
from dlrr_face.vision.pixels.decode import open_photo
from dlrr_face.vision.pixels.photo_files import read_photo_file
from dlrr_face.vision.reader import FaceReader

_SAMPLE = 24
# A head is over twice as wide as its eyes are apart, so beyond this the picture cuts into the face.
_TIGHT_EYE_SPAN = 0.48


def are_tight_crops(reader: FaceReader, paths: Sequence[Path]) -> bool:
    """Whether the faces found in a sample of the pictures are typically wider than the picture."""
    spans = []
    for path in paths[:: math.ceil(len(paths) / _SAMPLE)]:
        with suppress(ImageError):
            data = read_photo_file(path)
            left_eye, right_eye = reader.read(data)[0].landmarks[:2]
            spans.append(math.dist(left_eye, right_eye) / open_photo(data).size[0])
    return bool(spans) and statistics.median(spans) > _TIGHT_EYE_SPAN
