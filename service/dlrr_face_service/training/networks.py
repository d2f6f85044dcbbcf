"""The face reader that the settings describe, loaded when something first needs it."""

import threading

from dlrr_face.vision.describing.embedder import OnnxEmbedder
from dlrr_face.vision.reader import FaceReader
from dlrr_face_service.settings import Settings


class Networks:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._reader: FaceReader | None = None
        self._loading = threading.Lock()

    @property
    def reader(self) -> FaceReader:
        with self._loading:
            if self._reader is None:
                self._reader = FaceReader(self._embedder())
            return self._reader

    @property
    def fingerprint(self) -> str:
        return self.reader.fingerprint

    def _embedder(self) -> OnnxEmbedder | None:
        settings = self._settings
        if settings.embedder_path is None:
            return None
        return OnnxEmbedder(
            settings.embedder_path, settings.embedder_mean, settings.embedder_scale, settings.embedder_channels
        )
