"""The best open pipeline that runs here: OpenCV's YuNet at full size, and Intel's 0095 on OpenVINO in float32."""

import cv2
import numpy as np
import openvino

from dlrr_face.vision.networks import published
from tests.faces import NETWORKS

# Where 0095's model card puts the five landmarks, as shares of its input.
LANDMARKS = 128 * np.array([(0.3156, 0.4616), (0.6826, 0.4616), (0.5003, 0.6405), (0.3495, 0.8247), (0.6534, 0.8247)])


class Peer:
    """On one core, as we are."""

    def __init__(self, photos=441):
        cv2.setNumThreads(1)
        self._detector = cv2.FaceDetectorYN.create(str(NETWORKS / published.YUNET.name), "", (320, 320), 0.6)
        settings = {"INFERENCE_NUM_THREADS": 1, "INFERENCE_PRECISION_HINT": "f32", "ENABLE_CPU_PINNING": False}
        self._embedder = openvino.Core().compile_model(
            NETWORKS / published.REIDENTIFICATION_GRAPH.name, "CPU", settings
        )
        # Its search costs the same whatever the vectors are.
        self._gallery = np.random.default_rng(0).standard_normal((photos, 256), np.float32)

    def __call__(self, data):
        """The nearest photo to each face."""
        image = cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_COLOR)
        self._detector.setInputSize(image.shape[1::-1])
        _, faces = self._detector.detect(image)
        nearest = []
        for face in [] if faces is None else faces:
            to_chip, _ = cv2.estimateAffinePartial2D(face[4:14].reshape(5, 2), LANDMARKS, method=cv2.LMEDS)
            chip = cv2.warpAffine(image, to_chip, (128, 128)).transpose(2, 0, 1)[None].astype(np.float32)
            nearest.append((self._gallery @ self._embedder(chip)[0].ravel()).argmax())
        return nearest
