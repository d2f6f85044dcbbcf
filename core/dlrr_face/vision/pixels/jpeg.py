"""Decoding JPEG at reduced size, and telling a lost end marker from a file that is cut off."""

import io
import re

from PIL import Image, ImageChops
from PIL.JpegImagePlugin import JpegImageFile

from dlrr_face.errors import DamagedImageError

SHRINK_STEPS = (1, 2, 4, 8)

_SCAN, _END = b"\xff\xda", b"\xff\xd9"
# Encoders write about ten. Each costs a pass over the picture, however few bytes it has.
_MAX_SCANS = 100
_BLOCK_SIDE = 18  # the largest unit of coding, and the border that smoothing spreads it to
_HARMLESS_LOSS = 0.005  # of the picture, at its very end


def decode(data: bytes, shrink: int) -> Image.Image:
    """The first picture in the file, `shrink` times smaller, as stored."""
    stream = io.BytesIO(data)
    image = JpegImageFile(stream)
    first_scan = data.rfind(_SCAN, 0, stream.tell())
    scans = _scan_headers(data, first_scan) if image.info.get("progressive") else None
    if data.rfind(_END, first_scan) < 0:
        # A download that stopped leaves zeros, which would decode as picture.
        data = data.rstrip(b"\0").removesuffix(b"\xff")
        if (scans is not None and not _all_detail_sent(scans, image.layers)) or not _reaches_the_last_block(data):
            raise DamagedImageError("The JPEG file is cut off before the picture ends. Send the whole photo again.")
        image = JpegImageFile(io.BytesIO(data + _END))
    image.draft(None, (image.width // shrink, image.height // shrink))
    image.load()
    return image


def _scan_headers(data: bytes, first_scan: int) -> list[bytes]:
    headers = []
    for marker in re.compile(b"\xff[\xd9\xda]").finditer(data, first_scan):
        if marker[0] == _END:
            break
        start = marker.end()
        headers.append(data[start + 2 : start + int.from_bytes(data[start : start + 2])])
        if len(headers) > _MAX_SCANS:
            raise DamagedImageError(f"The JPEG file has over {_MAX_SCANS} scans, as no photo has. Save it again.")
    return headers


def _all_detail_sent(scans: list[bytes], channels: int) -> bool:
    """Whether a progressive file has a scan for the last bit of each channel's 64 coefficients."""
    finished: set[tuple[int, int]] = set()
    for scan in scans:
        first, last, bits = scan[-3:]
        if bits & 0x0F == 0:
            finished.update((channel, index) for channel in scan[1:-3:2] for index in range(first, last + 1))
    return len(finished) == 64 * channels


def _reaches_the_last_block(data: bytes) -> bool:
    """Decode with and without noise after the data: the two differ from the place where the data ran out."""
    plain, noisy = (JpegImageFile(io.BytesIO(data + tail + _END)) for tail in (b"", bytes(range(1, 255))))
    changed = ImageChops.difference(plain, noisy).getbbox(alpha_only=False)
    if changed is None:
        return True
    left, top, _, bottom = changed
    width, height = plain.size
    lost = (width - left) * (bottom - top) + width * (height - bottom)
    return lost <= _BLOCK_SIDE**2 + _HARMLESS_LOSS * width * height
