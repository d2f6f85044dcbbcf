"""Make one photo stand for many: other light, cameras and framing, and things that only look like coverings."""

import io
from functools import cache

import numpy as np
from PIL import Image, ImageDraw, ImageFilter

from dlrr_face.arrays import Floats
from dlrr_face.vision.drawn_coverings import draw_frame, lens_outlines, paste_shapes
from dlrr_face.vision.geometry import Similarity

Random = np.random.Generator


def jitter(rng: Random, degrees: float, scale: float, shift: float) -> Similarity:
    """A random move of the standard frame about the middle of the face; the arguments are standard deviations."""
    factor = np.exp(complex(rng.normal(0, scale), np.radians(rng.normal(0, degrees))))
    return Similarity(factor, complex(75, 66) * (1 - factor) + complex(*rng.normal(0, shift, 2)))


def recoloured(image: Image.Image, rng: Random, strength: float) -> Image.Image:
    gains = np.exp(rng.normal(0, 0.2 * strength) + rng.normal(0, 0.06 * strength, (3, 1)))
    curves = 255 * gains * (np.arange(256) / 255) ** np.exp(rng.normal(0, 0.22 * strength))
    return image.point(curves.clip(0, 255).astype(int).ravel().tolist())


def grey(image: Image.Image) -> Image.Image:
    return image.convert("L").convert("RGB")


def degraded(image: Image.Image, rng: Random) -> Image.Image:
    """As a poorer camera would take it."""
    shrink = rng.uniform(0.4, 0.9)
    file = io.BytesIO()
    small = image.resize((round(image.width * shrink), round(image.height * shrink)), Image.Resampling.BILINEAR)
    small.save(file, "JPEG", quality=int(rng.integers(40, 90)))
    return Image.open(file).resize(image.size, Image.Resampling.BILINEAR)


def sharpened(image: Image.Image, rng: Random) -> Image.Image:
    """LFW is softer than most cameras."""
    return image.filter(ImageFilter.UnsharpMask(rng.uniform(1, 2.5), int(rng.integers(50, 200)), 0))


def frame_coordinates(size: tuple[int, int], to_image: Similarity) -> tuple[Floats, Floats]:
    """Where each pixel lies in the standard frame."""
    points = to_image.inverse()(np.dstack(np.meshgrid(np.arange(size[0]) + 0.5, np.arange(size[1]) + 0.5)))
    return points[..., 0], points[..., 1]


@cache
def _head() -> Floats:
    """The height of a generic head over the standard frame, one cell for 3 × 3 pixels, from -30 to 180."""
    down, across = np.mgrid[-30:180:3, -30:180:3].astype(float)
    across = np.abs(across - 75)

    def bump(x: float, y: float, width: float, height: float) -> Floats:
        return np.exp(-(((across - x) / width) ** 2) - ((down - y) / height) ** 2)

    skull = 62 * np.sqrt((1 - (across / 70) ** 2 - ((down - 55) / 115) ** 2).clip(min=0))
    nose = 17 * bump(0, 74, 10, 11) + 8 * bump(0, 56, 7, 14)
    return skull + nose - 9 * bump(25, 45, 17, 10) + 3 * bump(25, 29, 22, 7) + 4 * bump(0, 102, 20, 9)


def hard_lit(image: Image.Image, to_image: Similarity, rng: Random) -> Image.Image:
    """Lit by one lamp, from up to behind the ear, with cast shadows and a dark sensor's noise."""
    height = _head()
    azimuth, elevation = np.radians(rng.uniform((-115, -45), (115, 80)))
    lamp = np.array([np.sin(azimuth) * np.cos(elevation), -np.sin(elevation), np.cos(azimuth) * np.cos(elevation)])
    slope_down, slope_across = np.gradient(height, 3)
    light = (lamp[2] - slope_across * lamp[0] - slope_down * lamp[1]) / np.sqrt(1 + slope_across**2 + slope_down**2)
    for distance in (6, 12, 20, 30):
        step = np.rint(-distance * lamp[1::-1] / 3).astype(int)
        light = light * ((height + distance * lamp[2] - np.roll(height, step, (0, 1))) / 3 + 1).clip(0, 1)
    light = light.clip(min=0) + np.exp(rng.uniform(-4.2, -1.5))
    across, down = frame_coordinates(image.size, to_image)
    rows, columns = (((axis + 31.5) / 3).astype(int).clip(0, len(height) - 1) for axis in (down, across))
    lit = np.asarray(image) * light[rows, columns, None] * rng.uniform(0.6, 1.5)
    return Image.fromarray(
        (lit + rng.normal(1, rng.uniform(0, 1.5), (*lit.shape[:2], 1))).clip(0, 255).astype(np.uint8)
    )


def with_clear_glasses(image: Image.Image, points: Floats, to_image: Similarity, rng: Random) -> None:
    lenses = lens_outlines(points, rng)
    tint = Image.new("RGB", image.size, tuple(rng.integers(60, 255) + rng.integers(-20, 20, 3)))
    paste_shapes(image, tint, [to_image(lens) for lens in lenses], rng.uniform(0, 0.25))
    draw_frame(image, lenses, to_image, rng.uniform(0, 70, 3), rng.uniform(1, 5))


def with_beard(image: Image.Image, points: Floats, to_image: Similarity, rng: Random) -> Image.Image:
    across, down = frame_coordinates(image.size, to_image)
    mouth = points[3:].mean(axis=0)
    side = np.abs(across - mouth[0])
    edge = mouth[1] - 14 - rng.uniform(0, 22) * (side / 55) ** 2 + 10 * np.exp(-(((side - 30) / 10) ** 2))
    jaw = (1 - (side / rng.uniform(40, 66)) ** 2 - ((down - 90) / rng.uniform(55, 90)) ** 2) * 5
    lips = np.exp(-((side / 21) ** 4) - ((down - mouth[1] - 2) / rng.uniform(4, 8)) ** 2)
    amount = (((down - edge) / 9).clip(0, 1) * jaw.clip(0, 1) * (1 - lips) * rng.uniform(0.6, 1))[..., None]
    hair = rng.choice([20, 35, 60, 120, 190]) * np.array([1, *rng.uniform((0.8, 0.7), 1)])
    hair = hair * (1 + 0.25 * rng.standard_normal((*down.shape, 1)))
    return Image.fromarray((np.asarray(image) * (1 - amount) + hair * amount).clip(0, 255).astype(np.uint8))


def hand(background: Image.Image, rng: Random) -> Image.Image:
    side = background.width
    picture = background.copy() if rng.random() < 0.5 else Image.new("RGB", background.size, (rng.integers(256),) * 3)
    skin = tuple((rng.uniform(90, 240) * np.array([1, 0.78, 0.65])).astype(int).tolist())
    pen, palm = ImageDraw.Draw(picture), side * rng.uniform((0.42, 0.55), (0.58, 0.7))
    fan, heading = rng.uniform(0.15, 0.4), rng.normal(0, 0.4)
    for finger in range(-2, 3):
        angle = heading + fan * finger
        tip = palm + side * rng.uniform(0.4, 0.6) * np.array([np.sin(angle), -np.cos(angle)])
        pen.line([*(palm + np.array([finger * side * 0.07, 0])), *tip], skin, round(side * rng.uniform(0.06, 0.1)))
    pen.ellipse([*(palm - side * 0.22), *(palm + side * 0.24)], skin)
    return picture


def noise(size: tuple[int, int], rng: Random) -> Image.Image:
    """Anything from a blank to static, at any grain."""
    cells = int(np.exp(rng.uniform(0, np.log(size[0]))))
    values = rng.uniform(0, 255, 3) + np.exp(rng.uniform(-1, 5)) * rng.standard_normal((cells, cells, 3))
    return Image.fromarray(values.clip(0, 255).astype(np.uint8)).resize(size, Image.Resampling.BICUBIC)
