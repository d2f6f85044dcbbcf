"""The embedding view: a pretrained face network's description of what a face shows."""

import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Protocol

import numpy as np

from dlrr_face.arrays import Floats
from dlrr_face.errors import WeightsError
from dlrr_face.vision.covering import Covering, hidden
from dlrr_face.vision.describing.chips import resnet_input
from dlrr_face.vision.geometry import LANDMARKS, Similarity, warp
from dlrr_face.vision.networks import cache
from dlrr_face.vision.networks.runtime import Network
from dlrr_face.vision.pixels.crop import TO_CROP, Crop
from dlrr_face.vision.pixels.exposure import brightened

BUILT_IN = "dlib"
_ARCFACE_SIDE = 112
_ARCFACE_LANDMARKS = np.array([(38.29, 51.70), (73.53, 51.50), (56.03, 71.74), (41.55, 92.37), (70.73, 92.20)])
_FROM_ARCFACE = Similarity.between(_ARCFACE_LANDMARKS, LANDMARKS)


@dataclass(frozen=True)
class OnnxEmbedder:
    """A face network of your own, in the 112 × 112 five-point convention. Its input is (pixel − mean) / scale."""

    path: Path
    mean: float = 127.5
    scale: float = 127.5
    channels: Literal["rgb", "bgr"] = "rgb"


class Embedder(Protocol):
    name: str

    def __call__(self, crop: Crop, blanked: Covering) -> Floats:
        """The mean embedding of the face and its mirror image, without what such a covering may hide."""


class BuiltInEmbedder:
    name = BUILT_IN

    def __init__(self, cache_dir: Path | None) -> None:
        self._whole, self._covered = cache.load("resnet", cache_dir), cache.load("covered", cache_dir)

    def __call__(self, crop: Crop, blanked: Covering) -> Floats:
        network = self._whole if blanked == "none" else self._covered
        pixels = resnet_input(brightened(crop.chip), blanked)
        return np.asarray(network(np.stack([pixels, pixels[:, :, ::-1]]))[0].mean(axis=0))


class CustomEmbedder:
    def __init__(self, settings: OnnxEmbedder) -> None:
        if settings.channels not in ("rgb", "bgr") or not 0 < settings.scale < np.inf:
            raise WeightsError("An embedder needs a scale above 0, and the channels 'rgb' or 'bgr'.")
        try:
            graph = Path(settings.path).read_bytes()
        except OSError as error:
            raise WeightsError(f"The embedder {settings.path} cannot be read: {error.strerror}.") from error
        try:
            self._network = Network(graph)
            trial = self._network(np.ones((1, 3, _ARCFACE_SIDE, _ARCFACE_SIDE), np.float32))[0]
        except Exception as error:  # onnxruntime's errors share no base class
            cause = " ".join(str(error).split())
            raise WeightsError(f"The embedder {settings.path} is no ONNX network for 1×3×112×112: {cause}") from error
        if not 16 <= trial.size <= 4096:
            raise WeightsError(f"The embedder {settings.path} gives {trial.size} numbers. A face needs 16 to 4,096.")
        self._settings = settings
        recipe = f"{float(settings.mean)} {float(settings.scale)} {settings.channels}"
        self.name = "onnx" + hashlib.sha256(graph + recipe.encode()).hexdigest()[:16]
        points = _FROM_ARCFACE(np.dstack(np.meshgrid(*[np.arange(_ARCFACE_SIDE) + 0.5] * 2)))
        self._across, self._down = points[..., 0], points[..., 1]

    def __call__(self, crop: Crop, blanked: Covering) -> Floats:
        chip = brightened(warp(crop.image, TO_CROP @ _FROM_ARCFACE, (_ARCFACE_SIDE, _ARCFACE_SIDE)))
        pixels = np.where(hidden(blanked, self._across, self._down), 127.5, np.asarray(chip).transpose(2, 0, 1))
        pixels = (pixels[:: -1 if self._settings.channels == "bgr" else 1] - self._settings.mean) / self._settings.scale
        # One picture a run, since many exported networks fix the batch at one.
        total = sum(self._network(side[None])[0].ravel() for side in (pixels, pixels[:, :, ::-1]))
        return np.nan_to_num(np.asarray(total, np.float32) / 2, posinf=0, neginf=0)
