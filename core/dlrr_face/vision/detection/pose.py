"""How far the detector's faces are turned."""

import numpy as np
from PIL import Image, ImageOps

from dlrr_face.arrays import Floats
from dlrr_face.vision.detection.candidates import Detector
from dlrr_face.vision.geometry import PROFILE_YAW, yaw_of

# One detection can be off by this many degrees, which is enough to take a profile for a three-quarter view.
_YAW_ERROR = 10.0


def yaws_of(landmarks: Floats, detector: Detector, image: Image.Image, smallest: float) -> list[float]:
    """In degrees, for the `landmarks` (faces, 5, 2) that `detector(image, smallest)` found.

    The detectors err differently to the left and right. So near the limit, a face is averaged with its mirror image.
    """
    yaws = [yaw_of(points, detector.nose_depth) for points in landmarks]
    if near_limit := [face for face, yaw in enumerate(yaws) if abs(yaw - PROFILE_YAW) < _YAW_ERROR]:
        mirrored = detector(ImageOps.mirror(image), smallest).landmarks
        centres = mirrored.mean(axis=1) * (-1, 1) + (image.width, 0)
        for face in near_limit:
            distances = np.linalg.norm(centres - landmarks[face].mean(axis=0), axis=1)
            if (same := distances < np.ptp(landmarks[face], axis=0).max() / 2).any():
                yaws[face] = (yaws[face] + yaw_of(mirrored[same.argmax()], detector.nose_depth)) / 2
    return yaws
