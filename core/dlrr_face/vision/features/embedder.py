"""The embedding view: a pretrained face network's description of what a face shows."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Protocol

import numpy as np

from dlrr_face.arrays import Floats
from dlrr_face.vision.covering import Covering
from dlrr_face.vision.features.chips import resnet_input
from dlrr_face.vision.features.modern_chip import chip_input, cut_chip
from dlrr_face.vision.networks import cache
from dlrr_face.vision.pixels.crop import TO_CROP, Crop
from dlrr_face.vision.pixels.exposure import brightened


@dataclass(frozen=True)
class OnnxEmbedder:
    """A face network of your own, in the 112 × 112 five-point convention. Its input is (pixel − mean) / scale.

    Args:
        path: An ONNX file, which takes 1 × 3 × 112 × 112 and gives one vector.
        mean: What is subtracted from pixels of 0 to 255.
        scale: What they are then divided by.
        channels: The order of the colours.
    """

    path: Path
    mean: float = 127.5
    scale: float = 127.5
    channels: Literal["rgb", "bgr"] = "rgb"


class Embedder(Protocol):
    name: str
    digest: str  # of all the weights that its views depend on, the inspector's too

    def __call__(self, crop: Crop, blanked: Covering, *, thorough: bool = False, profile: bool = False) -> Floats:
        """The face's embedding, without what such a covering may hide.

        `thorough` says that more time is well spent, and `profile` that the head is seen from the side.
        """


class DlibEmbedder:
    """dlib's ResNet on the face and its mirror image. Blanked faces go through a copy that was taught them."""

    name = "dlib"

    def __init__(self, cache_dir: Path | None, corrections: int) -> None:
        self._whole = cache.load("resnet", cache_dir)
        self._covered = cache.load("covered", cache_dir, corrections=corrections)
        self.digest = cache.classic_digest(corrections)

    def __call__(self, crop: Crop, blanked: Covering, *, thorough: bool = False, profile: bool = False) -> Floats:
        network = self._whole if blanked == "none" else self._covered
        pixels = resnet_input(brightened(crop.chip), blanked)
        return np.asarray(network(np.stack([pixels, pixels[:, :, ::-1]]))[0].mean(axis=0))


class IntelEmbedder:
    """Intel's 0095, taught to give in one pass what the published network gives for a clean face and its mirror."""

    name = "intel"

    def __init__(self, cache_dir: Path | None, published: Path, corrections: int) -> None:
        self._network = cache.load("reidentification", cache_dir, published, corrections)
        self._cache_dir, self._published = cache_dir, published
        self.digest = cache.modern_digest(corrections)

    def __call__(self, crop: Crop, blanked: Covering, *, thorough: bool = False, profile: bool = False) -> Floats:
        chip = cut_chip(crop.image, TO_CROP)
        inputs = [chip_input(chip, blanked)]
        if thorough:  # unblanked, since a hand or a narrow scarf hides far less than is blanked
            inputs.append(chip_input(chip, "none")[:, :, ::-1])
        # Teaching it front views made it worse at profiles. Few doors allow those, so this loads on first use.
        network = cache.load("published_0095", self._cache_dir, self._published) if profile else self._network
        return np.asarray(np.mean([network(pixels[None])[0][0] for pixels in inputs], axis=0))
