"""Prepare an aligned face for a network: even out its exposure, and blank what a covering may hide."""

from functools import cache

import numpy as np
from PIL import Image

from dlrr_face.arrays import Flags, Floats
from dlrr_face.vision.face import Covering
from dlrr_face.vision.geometry import CHIP_SIDE
from dlrr_face.vision.networks.weights import RESNET_MEAN

_DIM = 70.0


def hidden(covering: Covering, across: Floats, down: Floats) -> Flags:
    """Which points of the standard frame such a covering may hide. The arguments broadcast."""
    lower = down + 0 * across > 62
    eyes = np.abs((np.abs(across - 75) - 28) / 28) ** 3 + np.abs((down - 46) / 18) ** 3 < 1
    return np.asarray((lower & (covering in ("lower", "both"))) | (eyes & (covering in ("eyes", "both"))))


def brightened(picture: Image.Image) -> Image.Image:
    """Lift a face that is dim in its middle, where the networks would see little. Others come back as they are."""
    width, height = picture.size
    middle = np.asarray(picture.crop((width // 4, height // 4, width - width // 4, height - height // 4)))
    mean = float(middle.mean())
    if mean >= _DIM:
        return picture
    # A gain does little when a highlight is near white already, so a gamma does the rest.
    gain = max(1.0, min(_DIM / max(mean, 1.0), 230 / max(float(np.percentile(middle, 99)), 16.0)))
    gamma = max(np.log(_DIM / 255) / np.log(max(mean * gain, 1.0) / 255), 0.45)
    curve = 255 * (np.arange(256) * gain / 255).clip(max=1) ** gamma
    return picture.point(curve.round().astype(int).tolist() * len(picture.getbands()))


def resnet_input(chip: Image.Image, covering: Covering) -> Floats:
    """(3, 150, 150), with the mean colour wherever the covering may be, so that its cloth cannot count."""
    pixels = (np.asarray(chip, np.float32) - np.array(RESNET_MEAN, np.float32)) / 256
    return np.asarray(pixels.transpose(2, 0, 1) * _visible(covering))


@cache
def _visible(covering: Covering) -> Flags:
    centres = np.arange(CHIP_SIDE) + 0.5
    return ~hidden(covering, centres[None, :], centres[:, None])
