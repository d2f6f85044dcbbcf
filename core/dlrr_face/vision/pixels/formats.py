"""The named list of picture formats: telling them by content, and reading their headers.

Each decoder class is called directly. `Image.open` would try every plugin that the process has registered, and
apply a process-wide pixel limit that is not ours to change.
"""

import io
import math
import re
import struct
import zlib
from importlib import import_module

from PIL import ExifTags, ImageFile
from PIL.TiffImagePlugin import TiffImageFile

from dlrr_face.errors import DamagedImageError, NotAnImageError

# Name: (how a file starts, the decoder's module, its class). AVIF is a kind of HEIF, so it comes first.
_FORMATS = {
    "JPEG": (rb"\xff\xd8\xff", "PIL.JpegImagePlugin", "JpegImageFile"),
    "PNG": (rb"\x89PNG\r\n\x1a\n", "PIL.PngImagePlugin", "PngImageFile"),
    "WebP": (rb"RIFF....WEBP", "PIL.WebPImagePlugin", "WebPImageFile"),
    "AVIF": (rb"....ftyp(....){0,8}avi[fs]", "PIL.AvifImagePlugin", "AvifImageFile"),
    "HEIF": (rb"....ftyp(hei[cxms]|hev[cxms]|m[is]f1)", "pillow_heif", "HeifImageFile"),
    "GIF": (rb"GIF8[79]a", "PIL.GifImagePlugin", "GifImageFile"),
    "BMP": (rb"BM.{12}[\x0c-\x7c]\0\0\0", "PIL.BmpImagePlugin", "BmpImageFile"),
    "TIFF": (rb"II[*+]\0|MM\0[*+]", "PIL.TiffImagePlugin", "TiffImageFile"),
    "PNM": (rb"P[1-6f]\s+[#\d]", "PIL.PpmImagePlugin", "PpmImageFile"),
}

_OTHER_KINDS = {
    rb"%PDF": "a PDF document",
    rb"PK\x03\x04": "a ZIP archive or an office document",
    rb"\x1f\x8b": "a gzip archive",
    rb"....ftypcrx |FUJIFILMCCD|IIRO|IIU\0": "a camera's raw file",
    rb"....ftyp|RIFF....AVI |\x1aE\xdf\xa3": "a video",
    rb"\0\0\0\x0cjP  |\xff\x4f\xff\x51": "a JPEG 2000 picture",
    rb"\0\0\0\x0cJXL |\xff\x0a": "a JPEG XL picture",
    rb"8BPS": "a Photoshop document",
    rb"%!PS|\xc5\xd0\xd3\xc6": "a PostScript drawing",
    rb"\0\0\x01\0[^\0]\0": "an icon",
    rb"(?i)\s*(<\?xml.*)?<svg": "an SVG drawing",
    rb"(?i)\s*<(!doctype html|html)": "a web page",
    rb"data:image/|/9j/|iVBORw0KGgo": "a picture written out as base64 text",
    rb"(?i)https?://": "a web address",
    rb"(?i)[^\0-\x1f]{1,255}\.(jpe?g|png|webp|avif|hei[cf]|gif|bmp|tiff?|p[bgpn]m)\s*\Z": "only the name of a file",
    rb"[^\0-\x08\x0e-\x1f]+\Z": "text",
}
# Small cameras and serial links leave a byte or a line end before the picture. No archive's header is this short.
MAX_STRAY_BYTES = 8
_SNIFFED_BYTES = 512
_HEIF_HEADER_BYTES = 65_536

# Pillow walks a header in Python, so megabytes of empty segments would hold a core for seconds.
_MAX_HEADER_READS = 20_000


def identify(data: bytes) -> tuple[str, int]:
    """The name of the file's format, by its content, and where it starts. Raises NotAnImageError, saying what it is."""
    start = data[:_SNIFFED_BYTES]
    for stray in range(MAX_STRAY_BYTES + 1):
        for name, (signature, _, _) in _FORMATS.items():
            # PNM's signature is short, and plain text may well hold it.
            if re.match(signature, start[stray:], re.DOTALL) and not (stray and name == "PNM"):
                return name, stray
    kind = next((kind for sign, kind in _OTHER_KINDS.items() if re.match(sign, start, re.DOTALL)), None)
    cause = f"The file is not an image that can be read: it is {kind}." if kind else "The file is not an image."
    raise NotAnImageError(f"{cause} Send the photo itself, in one of these formats: {', '.join(_FORMATS)}.")


class _HeaderStream(io.BytesIO):
    reads_left: float = _MAX_HEADER_READS

    def read(self, size: int | None = -1, /) -> bytes:
        self.reads_left -= 1
        if self.reads_left < 0:
            raise DamagedImageError("The file's header has thousands of parts, as no photo's has. Save it again.")
        return super().read(size)


def read_header(data: bytes, format_name: str) -> ImageFile.ImageFile:
    """The file's main picture, not yet decoded."""
    _, module, decoder = _FORMATS[format_name]
    stream = _HeaderStream(data)
    header: ImageFile.ImageFile = getattr(import_module(module), decoder)(stream)
    if isinstance(header, TiffImageFile):
        _pass_over_thumbnail(header)
    if format_name == "PNG" and "exif" not in header.info and (exif := _late_png_exif(data)):
        header.info["exif"] = exif
    stream.reads_left = float("inf")
    return header


def _pass_over_thumbnail(tiff: TiffImageFile) -> None:
    is_reduced_copy = tiff.tag_v2.get(ExifTags.Base.NewSubfileType, 0) == 1
    if is_reduced_copy and tiff.is_animated:
        tiff.seek(1)


def _late_png_exif(data: bytes) -> bytes:
    """Some editors put the EXIF after the pixels, where Pillow sees it only by decoding them."""
    start = data.rfind(b"eXIf")
    if start < 0:
        return b""
    end = start + 4 + int.from_bytes(data[start - 4 : start])
    return data[start + 4 : end] if zlib.crc32(data[start:end]).to_bytes(4) == data[end : end + 4] else b""


def canvas_size(data: bytes, format_name: str) -> tuple[int, int]:
    """The declared size, where merely opening sets a canvas aside or fails without saying why; otherwise (0, 0)."""
    if format_name == "PNG":
        return struct.unpack_from(">II", data, 16)
    if format_name == "GIF":
        return _gif_canvas(data)
    if format_name in ("AVIF", "HEIF"):
        extents = re.findall(rb"\0\0\0\x14ispe\0\0\0\0(.{8})", data[:_HEIF_HEADER_BYTES], re.DOTALL)
        return max((struct.unpack(">II", extent) for extent in extents), key=math.prod, default=(0, 0))
    if format_name == "WebP" and data[12:16] == b"VP8X":
        return int.from_bytes(data[24:27], "little") + 1, int.from_bytes(data[27:30], "little") + 1
    if format_name == "WebP" and data[12:16] == b"VP8L":
        bits = int.from_bytes(data[21:25], "little")
        return (bits & 0x3FFF) + 1, (bits >> 14 & 0x3FFF) + 1
    if format_name == "WebP":
        width, height = struct.unpack_from("<HH", data, 26)
        return width & 0x3FFF, height & 0x3FFF
    return 0, 0


def _gif_canvas(data: bytes) -> tuple[int, int]:
    """The screen, grown to hold the first frame."""
    stream = _HeaderStream(data)
    width, height, flags = struct.unpack("<6xHHB2x", stream.read(13))
    if flags & 0x80:
        stream.read(6 << (flags & 7))  # the palette
    while (marker := stream.read(1)) not in (b",", b""):
        if marker == b"!":
            stream.read(1)
            while stream.read(int.from_bytes(stream.read(1))):
                pass
    left, top, frame_width, frame_height = struct.unpack("<4H", stream.read(8))
    return max(width, left + frame_width), max(height, top + frame_height)


def tile_size(header: ImageFile.ImageFile) -> tuple[int, int]:
    """The size of a TIFF's tiles, which may be far larger than its picture; otherwise (0, 0)."""
    if isinstance(header, TiffImageFile):
        return int(header.tag_v2.get(ExifTags.Base.TileWidth, 0)), int(header.tag_v2.get(ExifTags.Base.TileLength, 0))
    return 0, 0


def stored_size(header: ImageFile.ImageFile) -> tuple[int, int]:
    """Width and height before the EXIF orientation is applied."""
    if isinstance(header, TiffImageFile):
        return header.tag_v2[ExifTags.Base.ImageWidth], header.tag_v2[ExifTags.Base.ImageLength]
    return header.size
