"""A user's own face network, which must show at loading that it tells faces apart."""

import hashlib
from dataclasses import replace
from pathlib import Path

import numpy as np

from dlrr_face.arrays import Floats
from dlrr_face.errors import WeightsError
from dlrr_face.vision.covering import Covering, hidden
from dlrr_face.vision.features.embedder import OnnxEmbedder
from dlrr_face.vision.geometry import ARCFACE_SIDE, FROM_ARCFACE, warp
from dlrr_face.vision.networks import adapters, cache
from dlrr_face.vision.networks.runtime import Network
from dlrr_face.vision.pixels.crop import TO_CROP, Crop
from dlrr_face.vision.pixels.exposure import brightened

_SIZE = (ARCFACE_SIDE, ARCFACE_SIDE)
# The mean and scale of raw pixels, of −1 to 1, and of 0 to 1.
_USUAL_INPUTS = ((0.0, 1.0), (127.5, 127.5), (0.0, 255.0))
# Cosines between unlike drawings. Drawings look more alike to a sound network than people do, so between these
# two it is refused only if another usual input halves the cosine.
_SUSPECT, _PARALLEL = 0.6, 0.85


class CustomEmbedder:
    def __init__(self, settings: OnnxEmbedder, corrections: int = adapters.LATEST) -> None:
        if settings.channels not in ("rgb", "bgr") or not 0 < settings.scale < np.inf:
            raise WeightsError("An embedder needs a scale above 0, and the channels 'rgb' or 'bgr'.")
        path = Path(settings.path)
        try:
            graph = path.read_bytes()
        except OSError as error:
            raise WeightsError(f"The embedder {path} cannot be read: {error.strerror}.") from error
        try:
            self._network = Network(path)
            trial = self._network(np.ones((1, 3, *_SIZE), np.float32))[0]
            weights = _with_external_data(path, graph)
        except Exception as error:  # onnxruntime's errors share no base class
            cause = " ".join(str(error).split())
            raise WeightsError(f"The embedder {path} is no ONNX network for 1×3×112×112: {cause}") from error
        if not 16 <= trial.size <= 4096:
            raise WeightsError(f"The embedder {path} gives {trial.size} numbers. A face needs 16 to 4,096.")
        self._settings = settings
        self._check_that_it_tells_faces_apart()
        recipe = f"{float(settings.mean)} {float(settings.scale)} {settings.channels}"
        self.name = "onnx" + hashlib.sha256(weights + recipe.encode()).hexdigest()[:16]
        self.digest = cache.classic_digest(corrections)
        points = FROM_ARCFACE(np.dstack(np.meshgrid(*[np.arange(ARCFACE_SIDE) + 0.5] * 2)))
        self._across, self._down = points[..., 0], points[..., 1]

    def __call__(self, crop: Crop, blanked: Covering, *, thorough: bool = False, profile: bool = False) -> Floats:
        chip = np.asarray(brightened(warp(crop.image, TO_CROP @ FROM_ARCFACE, _SIZE))).transpose(2, 0, 1)
        pixels = np.where(hidden(blanked, self._across, self._down), 127.5, chip)
        embedding = (self._run(pixels, self._settings) + self._run(pixels[:, :, ::-1], self._settings)) / 2
        # Zeros are like nobody.
        return embedding if np.isfinite(embedding).all() else np.zeros_like(embedding)

    def _run(self, pixels: Floats, settings: OnnxEmbedder) -> Floats:
        """One picture a run, since many exported networks fix the batch at one."""
        scaled = (pixels[:: -1 if settings.channels == "bgr" else 1] - settings.mean) / settings.scale
        return np.asarray(self._network(scaled[None])[0], np.float32).ravel()

    def _check_that_it_tells_faces_apart(self) -> None:
        """Scores assume that strangers' cosines lie around zero. If they lie near one, everyone would match."""
        settings = self._settings
        cosine = self._cosine_of_unlike_faces(settings)
        if cosine < _SUSPECT:
            return
        others = [replace(settings, mean=mean, scale=scale) for mean, scale in _USUAL_INPUTS]
        least, best = min(((self._cosine_of_unlike_faces(each), each) for each in others), key=lambda pair: pair[0])
        if cosine < _PARALLEL and least > cosine / 2:
            return
        fault = "nearly the same output for unlike faces, so it would let strangers in"
        advice = "No usual mean and scale helps. Check that its first output is a face embedding."
        if least < _PARALLEL:
            advice = (
                f"It probably needs mean={best.mean:g} and scale={best.scale:g} "
                f"(DLRR_EMBEDDER_MEAN={best.mean:g} DLRR_EMBEDDER_SCALE={best.scale:g})."
            )
        fault = f"{fault} (cosine {cosine:.2f})" if np.isfinite(cosine) else "numbers that are not finite, or all zero"
        raise WeightsError(f"The embedder {settings.path} gives {fault}. {advice}")

    def _cosine_of_unlike_faces(self, settings: OnnxEmbedder) -> float:
        """The median over all pairs, or infinity if an output has no direction."""
        # Its libraries take 4 MB, which a process without such an embedder need not hold.
        from dlrr_face.vision.features.drawn_faces import drawn_faces

        outputs = np.array([self._run(face, settings) for face in drawn_faces()], np.float64)
        lengths = np.linalg.norm(outputs, axis=1)
        if not (np.isfinite(lengths) & (lengths > 0)).all():
            return np.inf
        return float(np.median((outputs @ outputs.T / np.outer(lengths, lengths))[np.triu_indices(len(outputs), 1)]))


def _with_external_data(path: Path, graph: bytes) -> bytes:
    """All that the network's answers depend on: the file, and the weights that it keeps in files beside it."""
    if b"location" not in graph:  # the key under which a tensor names such a file
        return graph
    import onnx

    whole = onnx.load(path, format="protobuf")
    return graph if whole == onnx.load_from_string(graph) else bytes(whole.SerializeToString())
