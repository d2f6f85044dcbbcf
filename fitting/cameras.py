"""What a door's camera, its light and its link do to a picture. Each effect takes a face at about LFW's size."""

import io
from collections.abc import Callable

import numpy as np
from PIL import Image, ImageFilter, ImageOps

from dlrr_face.arrays import Floats
from fitting import augment
from fitting.augment import Random

Effect = Callable[[Image.Image, Random], Image.Image]


def _picture(pixels: Floats) -> Image.Image:
    return Image.fromarray(pixels.clip(0, 255).astype(np.uint8))


def _field(size: tuple[int, int], cells: tuple[int, int], rng: Random) -> Floats:
    """Smooth noise with a deviation near 1, (height, width, 1)."""
    coarse = Image.fromarray(rng.standard_normal(cells[::-1], np.float32))
    return np.asarray(coarse.resize(size, Image.Resampling.BICUBIC))[..., None]


def monochrome(image: Image.Image, rng: Random) -> Image.Image:
    """Grey, or as near infrared shows skin: pale, and with little of its markings."""
    if rng.random() < 0.4:
        return augment.grey(image)
    curve = 255 * (np.arange(256) / 255) ** rng.uniform(0.5, 1)
    return image.getchannel("R").point(curve.astype(int).tolist()).convert("RGB")


def tinted(image: Image.Image, rng: Random) -> Image.Image:
    return _picture(np.asarray(image) * np.exp(rng.normal(0, 0.3, 3)).astype(np.float32))


def misexposed(image: Image.Image, rng: Random) -> Image.Image:
    return _picture(np.asarray(image) * np.float32(rng.uniform(*((0.12, 0.6), (1.3, 2.2))[rng.integers(2)])))


def hazy(image: Image.Image, rng: Random) -> Image.Image:
    """Fog, a dirty dome, or a bright doorway behind the face."""
    kept = np.float32(rng.uniform(0.15, 0.6))
    veil = rng.uniform(15, 220) * (1 - kept) * (1 + rng.uniform(0, 0.15) * _field(image.size, (3, 3), rng))
    return _picture(kept * np.asarray(image) + veil)


def dappled(image: Image.Image, rng: Random) -> Image.Image:
    """Patches and stripes of sun and shade, with soft or hard edges."""
    field = _field(image.size, (int(rng.integers(1, 7)), int(rng.integers(2, 10))), rng)
    return _picture(np.asarray(image) * np.exp(rng.uniform(0.2, 0.7) * (np.tanh(field * rng.uniform(0.5, 8)) - 0.4)))


def glaring(image: Image.Image, rng: Random) -> Image.Image:
    down, across = np.ogrid[: image.height, : image.width]
    (x, y), (wide, high) = rng.uniform(0.1, 0.9, 2) * image.size, rng.uniform(8, 55, 2)
    spot = np.exp(-(((across - x) / wide) ** 2) - ((down - y) / high) ** 2)[..., None].astype(np.float32)
    return _picture(np.asarray(image) + rng.uniform(90, 260) * spot)


def wet(image: Image.Image, rng: Random) -> Image.Image:
    """Drops or smears on the glass."""
    cells = int(rng.integers(4, 20))
    drops = _picture(600 * (_field(image.size, (cells, cells), rng)[..., 0] - rng.uniform(0.2, 1)))
    return Image.composite(image.filter(ImageFilter.BoxBlur(rng.uniform(2, 6))), image, drops)


def unfocused(image: Image.Image, rng: Random) -> Image.Image:
    return image.filter(ImageFilter.GaussianBlur(0.6 + rng.exponential(0.9)))


def shaken(image: Image.Image, rng: Random) -> Image.Image:
    angle = rng.normal(0, 0.25) if rng.random() < 0.5 else rng.uniform(0, np.pi)
    path = np.outer(np.linspace(-1, 1, 9) * rng.uniform(1.5, 6), (np.sin(angle), np.cos(angle))).round().astype(int)
    pixels = np.asarray(image, np.float32)
    return _picture(sum(np.roll(pixels, tuple(step), (0, 1)) for step in path) / len(path))


def distant(image: Image.Image, rng: Random) -> Image.Image:
    shrink = rng.uniform(0.28, 0.7)
    small = image.resize((round(image.width * shrink), round(image.height * shrink)), Image.Resampling.LANCZOS)
    small = _as_jpeg(small, int(rng.integers(18, 80))) if rng.random() < 0.7 else small
    return small.resize(image.size, Image.Resampling.NEAREST if rng.random() < 0.15 else Image.Resampling.BILINEAR)


def combed(image: Image.Image, rng: Random) -> Image.Image:
    """The two fields of an interlaced frame, with the face moved between them."""
    pixels, step = np.array(image), int(rng.integers(1, 4))
    pixels[::2], pixels[1::2] = np.roll(pixels[::2], step, 1), np.roll(pixels[1::2], -step, 1)
    return Image.fromarray(pixels)


def noisy(image: Image.Image, rng: Random) -> Image.Image:
    grain = rng.standard_normal((image.height, image.width, rng.choice([1, 3])), np.float32)
    picture = _picture(np.asarray(image) * np.float32(rng.uniform(0.5, 1)) + rng.uniform(4, 20) * grain)
    return _as_jpeg(picture, int(rng.integers(50, 95)))


def compressed(image: Image.Image, rng: Random) -> Image.Image:
    return _as_jpeg(image, int(rng.integers(6, 40)))


def processed(image: Image.Image, rng: Random) -> Image.Image:
    """A camera's own improvements: halos, flattened tones, or few of them."""
    kind = rng.integers(3)
    if kind == 0:
        return image.filter(ImageFilter.UnsharpMask(rng.uniform(1, 6), int(rng.integers(100, 350)), 0))
    return ImageOps.equalize(image) if kind == 1 else ImageOps.posterize(image, int(rng.integers(3, 5)))


def _as_jpeg(image: Image.Image, quality: int) -> Image.Image:
    file = io.BytesIO()
    image.save(file, "JPEG", quality=quality)
    return Image.open(file).convert("RGB")


LIGHT: tuple[Effect, ...] = (monochrome, monochrome, tinted, misexposed, hazy, dappled, glaring)
OPTICS: tuple[Effect, ...] = (wet, unfocused, shaken, shaken, distant, distant, combed)
SIGNAL: tuple[Effect, ...] = (noisy, noisy, compressed, processed)


def spoiled(image: Image.Image, rng: Random, chance: float) -> Image.Image:
    """With that chance at each stage, in the order in which a picture passes them."""
    for stage in (LIGHT, OPTICS, SIGNAL):
        if rng.random() < chance:
            image = stage[rng.integers(len(stage))](image, rng)
    return image


def distorted(image: Image.Image, rng: Random) -> Image.Image:
    """Through a wide lens, from above or below, or at the wrong aspect ratio. The middle stays where it is."""
    size, kind = np.array(image.size), rng.integers(3)
    grid = np.dstack(np.meshgrid(*[np.linspace(-1, 1, 7)] * 2))
    if kind == 0:
        bulge = rng.uniform(0.1, 0.5)
        source = grid * (1 + bulge * np.square(grid).sum(axis=2, keepdims=True)) / (1 + bulge / 8)
    else:
        stretch = np.exp(rng.uniform(-0.2, 0.2) * np.array([1, -1]))
        source = grid * stretch + rng.normal(0, 0.06) * grid[..., ::-1]
        if kind == 1:
            source = source / (1 - grid @ rng.normal(0, (0.06, 0.16)).clip(-0.3, 0.3))[..., None]
    target, source = np.rint((grid + 1) * size / 2).astype(int), (source + 1) * size / 2
    mesh = [
        (
            (*target[row, column].tolist(), *target[row + 1, column + 1].tolist()),
            source[[row, row + 1, row + 1, row], [column, column, column + 1, column + 1]].ravel().tolist(),
        )
        for row in range(6)
        for column in range(6)
    ]
    return image.transform(image.size, Image.Transform.MESH, mesh, Image.Resampling.BILINEAR)
