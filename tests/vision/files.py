"""Picture files as cameras and editors write them, made in memory."""

import io
import struct
import zlib
from functools import cache

import numpy as np
import pillow_heif
from PIL import Image, ImageOps

from dlrr_face.vision.pixels.decode import open_photo
from tests.faces import orl_people


@cache
def portrait():
    """A tinted face, unlike any turn or mirror image of itself."""
    face = Image.open(next(iter(orl_people().values()))[0]).resize((138, 168))
    picture = ImageOps.colorize(face, "#100818", "#ffd8b0")
    picture.paste("#2060c0", (0, 0, 48, 32))
    return picture


def saved(image, kind, **options):
    file = io.BytesIO()
    if kind == "HEIF":
        pillow_heif.from_pillow(image).save(file, **{"quality": 80, "enc_params": {"preset": "ultrafast"}, **options})
    else:
        image.save(file, kind, **{"quality": 92, **options} if kind in ("JPEG", "MPO", "WEBP", "AVIF") else options)
    return file.getvalue()


def png_chunk(name, body):
    return struct.pack(">I", len(body)) + name + body + struct.pack(">I", zlib.crc32(name + body))


def colour_png_16(values):
    height, width, _ = values.shape
    rows = b"".join(b"\0" + row.astype(">u2").tobytes() for row in values)
    chunks = {
        b"IHDR": struct.pack(">IIBBBBB", width, height, 16, 2, 0, 0, 0),
        b"IDAT": zlib.compress(rows),
        b"IEND": b"",
    }
    return b"\x89PNG\r\n\x1a\n" + b"".join(png_chunk(name, body) for name, body in chunks.items())


def difference(data, expected=None):
    """The mean difference, in levels of 255, between a decoded file and what it should show."""
    expected = (expected or portrait()).convert("RGB")
    photo = open_photo(data)
    decoded = photo.at_least(1)
    assert (decoded.mode, decoded.size, photo.size, decoded.info) == ("RGB", expected.size, expected.size, {})
    return np.abs(np.asarray(decoded, float) - np.asarray(expected)).mean()
