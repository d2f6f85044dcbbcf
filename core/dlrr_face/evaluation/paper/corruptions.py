"""The artificial damage of Tables 6 and 7."""

from collections.abc import Callable

import numpy as np

from dlrr_face.arrays import Pixels
from dlrr_face.evaluation.paper.datasets import FaceSet

Damage = Callable[[Pixels, float, np.random.Generator], Pixels]


def corrupt(faces: FaceSet, damage: Damage, share: float, rng: np.random.Generator) -> FaceSet:
    """Damage that share of the area of that share of all images."""
    count = len(faces.images)
    rows = np.sort(rng.choice(count, round(share * count), replace=False))
    return faces.with_images(rows, np.stack([damage(image, share, rng) for image in faces.images[rows]]))


def random_pixels(image: Pixels, share: float, rng: np.random.Generator) -> Pixels:
    """Replace that share of the pixels by uniform noise."""
    damaged = image.copy()
    places = rng.choice(image.size, round(share * image.size), replace=False)
    damaged.flat[places] = rng.integers(0, 256, len(places))
    return damaged


def random_block(image: Pixels, share: float, rng: np.random.Generator) -> Pixels:
    """Cover a square of that share of the area, anywhere, with an unrelated picture."""
    side = min(max(2, round((share * image.size) ** 0.5)), *image.shape)
    top, left = (rng.integers(length - side + 1) for length in image.shape)
    damaged = image.copy()
    damaged[top : top + side, left : left + side] = _clouds(side, rng)
    return damaged


def _clouds(side: int, rng: np.random.Generator) -> Pixels:
    """Noise with the 1/f spectrum of natural pictures, from black to white."""
    frequency = np.hypot(*np.meshgrid(np.fft.fftfreq(side), np.fft.fftfreq(side)))
    field = np.fft.ifft2(np.fft.fft2(rng.normal(size=(side, side))) / np.maximum(frequency, 1 / side)).real
    picture: Pixels = np.rint(255 * (field - field.min()) / np.ptp(field)).astype(np.uint8)
    return picture
