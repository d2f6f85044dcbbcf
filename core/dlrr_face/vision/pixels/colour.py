"""Any depth, transparency and colour space, brought to opaque 8-bit sRGB."""

import io
from collections.abc import Callable
from functools import lru_cache
from itertools import product

import numpy as np
from PIL import Image, ImageCms, ImageFile

from dlrr_face.arrays import Floats, Integers, Pixels

# Cameras put 10, 12 or 14 bits in 16-bit files, unscaled.
_WHITE_LEVELS = tuple(2**bits - 1 for bits in (8, 10, 12, 14, 16, 24, 31, 32))
# Pillow keeps only the high byte of 16-bit colour. Naming the other byte order gets the low one.
_OTHER_BYTE = {"16B": "16L", "16L": "16B", "16N": "16B" if np.little_endian else "16L"}


def load_eight_bit(read_header: Callable[[], ImageFile.ImageFile]) -> Image.Image:
    """Decode a picture to mode L, RGB or CMYK, as it would look on a white page."""
    header = read_header()
    layouts = {_layout(tile.args) for tile in header.tile}
    header.load()
    image: Image.Image = header
    if image.mode == "F" or image.mode.startswith("I"):
        return Image.fromarray(_to_eight_bits(np.asarray(image)))
    if layouts and all(layout.startswith("RGB") and layout[-3:] in _OTHER_BYTE for layout in layouts):
        image = _with_low_bytes(image, read_header)
    if image.has_transparency_data:
        image = _on_white(image)
    if image.mode in ("L", "RGB", "CMYK"):
        return image
    return image.convert("L" if image.mode == "1" else "RGB")


def _layout(decoder_arguments: object) -> str:
    return str(decoder_arguments[0] if isinstance(decoder_arguments, tuple) else decoder_arguments)


def _with_low_bytes(high: Image.Image, read_header: Callable[[], ImageFile.ImageFile]) -> Image.Image:
    pixels = np.array(high)
    if pixels[..., :3].max() >= 64:  # Over 14 bits are in use, so the high bytes are the picture.
        return high
    low = read_header()
    for index, tile in enumerate(low.tile):
        layout = _layout(tile.args)
        swapped = layout[:-3] + _OTHER_BYTE[layout[-3:]]
        low.tile[index] = tile._replace(args=(swapped, *tile.args[1:]) if isinstance(tile.args, tuple) else swapped)
    pixels[..., :3] = _to_eight_bits(pixels[..., :3].astype(np.uint16) << 8 | np.asarray(low)[..., :3])
    return Image.fromarray(pixels)


def _to_eight_bits(values: Floats | Integers) -> Pixels:
    levels = np.nan_to_num(values.astype(np.float32), copy=False, posinf=0, neginf=0)
    peak = float(levels.max())
    if values.dtype.kind == "f" and peak < 2:  # White is 1, and highlights may overshoot.
        white = 1.0
    elif values.dtype.kind != "f" and not (values % np.uint16(257)).any():  # 8 bits, widened: dark is meant.
        white = 65535.0
    else:
        white = next((level for level in _WHITE_LEVELS if peak <= level), peak)
    np.clip(levels, 0, white, out=levels)
    levels *= 255 / white
    eight_bits: Pixels = np.rint(levels, out=levels).astype(np.uint8)
    return eight_bits


def _on_white(image: Image.Image) -> Image.Image:
    """What transparency hides from a person must be hidden from the recogniser too."""
    mode = "L" if image.mode in ("1", "L", "LA", "La") else "RGB"
    layer = image.convert(mode + "A")
    page = Image.new(mode, image.size, "white")
    page.paste(layer, mask=layer)
    return page


def to_srgb(image: Image.Image, profile: object) -> Image.Image:
    """An L, RGB or CMYK picture in mode RGB. A profile that is broken, or for another mode, is ignored."""
    transform = _transform(profile, image.mode) if profile and isinstance(profile, bytes) else None
    return transform.apply(image) if transform else image.convert("RGB")


@lru_cache(maxsize=8)
def _transform(profile: bytes, mode: str) -> ImageCms.ImageCmsTransform | None:
    try:
        transform = ImageCms.buildTransform(io.BytesIO(profile), ImageCms.createProfile("sRGB"), mode, "RGB")
    except (ImageCms.PyCMSError, OSError):
        return None
    # Most profiles are sRGB under some name, and converting costs more than decoding does.
    colours = bytes(level for colour in product((0, 40, 128, 215, 255), repeat=len(mode)) for level in colour)
    chart = Image.frombytes(mode, (len(colours) // len(mode), 1), colours)
    change = np.asarray(transform.apply(chart), np.int16) - np.asarray(chart.convert("RGB"))
    return transform if np.abs(change).max() > 1 else None
