"""YuNet: faces of about 16 to 300 pixels, with five landmarks each, in one pass."""

from dataclasses import dataclass

import numpy as np
from PIL import Image

from dlrr_face.vision.finding.candidates import Candidates, survivors
from dlrr_face.vision.networks.runtime import Network

_STRIDES = (8, 16, 32)
_OVERLAP = 0.3
# The usual 0.6 to 0.9 loses covered faces. The inspector has the last word.
_THRESHOLD = 0.25
# Every face costs an embedding, so those far under the size sought are passed over.
_SIZE_TOLERANCE = 0.7
_WORTH_SHRINKING = 0.9


@dataclass(frozen=True)
class Yunet:
    network: Network
    pixels_a_face: float = 16
    later_coarser: float = 1.6
    least_side: float = 150
    usual_shape: float = 0.77

    def __call__(self, image: Image.Image, smallest: float) -> Candidates:
        scale = max(self.pixels_a_face / smallest, self.least_side / max(image.size))
        if scale > _WORTH_SHRINKING:
            return self._search(image, smallest)
        size = (max(round(image.width * scale), 1), max(round(image.height * scale), 1))
        found = self._search(image.resize(size, Image.Resampling.BILINEAR), smallest * scale)
        back = np.divide(image.size, size)
        return Candidates(found.boxes * np.tile(back, 2), found.landmarks * back, found.probabilities)

    def _search(self, image: Image.Image, smallest: float) -> Candidates:
        width, height = (side + -side % _STRIDES[-1] for side in image.size)
        padded = np.zeros((1, 3, height, width), np.float32)
        padded[0, :, : image.height, : image.width] = np.asarray(image).transpose(2, 0, 1)[::-1]
        outputs = [output[0] for output in self.network(padded)]

        boxes, landmarks, scores = [], [], []
        for level, stride in enumerate(_STRIDES):
            classes, objects, shapes, points = outputs[level :: len(_STRIDES)]
            score = np.sqrt(classes * objects).ravel()
            found = np.flatnonzero(score > _THRESHOLD)
            found = found[np.exp(shapes[found, 2:].max(axis=1)) * stride >= _SIZE_TOLERANCE * smallest]
            cells = np.column_stack(np.divmod(found, width // stride)[::-1])
            centres, halves = (cells + shapes[found, :2]) * stride, np.exp(shapes[found, 2:]) * stride / 2
            boxes.append(np.hstack([centres - halves, centres + halves]))
            landmarks.append((cells[:, None] + points[found].reshape(-1, 5, 2)) * stride)
            scores.append(score[found])
        everything = Candidates(np.concatenate(boxes), np.concatenate(landmarks), np.concatenate(scores))
        kept = survivors(everything.boxes, everything.probabilities, _THRESHOLD, _OVERLAP)
        return Candidates(everything.boxes[kept], everything.landmarks[kept], everything.probabilities[kept])
