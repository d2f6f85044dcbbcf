"""The two sets of networks. Each is a detector and an embedder; the inspector and the texture serve both."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Protocol

from dlrr_face.vision.detection.candidates import Detector
from dlrr_face.vision.detection.mtcnn import Mtcnn
from dlrr_face.vision.detection.yunet import Yunet
from dlrr_face.vision.features.embedder import DlibEmbedder, Embedder, IntelEmbedder
from dlrr_face.vision.networks import adapters, cache
from dlrr_face.vision.networks.published import MODERN_FILES

SetName = Literal["classic", "modern"]
_BY_EMBEDDER: dict[str, SetName] = {DlibEmbedder.name: "classic", IntelEmbedder.name: "modern"}


class NetworkSet(Protocol):
    """Loads each network only when asked for it, since a user's own embedder may take the place of one."""

    @property
    def name(self) -> SetName: ...

    def detector(self) -> Detector: ...

    def embedder(self, corrections: int) -> Embedder: ...


@dataclass(frozen=True)
class Classic:
    """MTCNN and dlib's ResNet, which come with the package."""

    cache_dir: Path | None
    name: SetName = "classic"

    def detector(self) -> Detector:
        folder = self.cache_dir
        return Mtcnn(cache.load("propose", folder), cache.load("refine", folder), cache.load("output", folder))

    def embedder(self, corrections: int) -> Embedder:
        return DlibEmbedder(self.cache_dir, corrections)


@dataclass(frozen=True)
class Modern:
    """YuNet and Intel's 0095, from a folder of their publishers' files."""

    cache_dir: Path | None
    folder: Path
    name: SetName = "modern"

    def __post_init__(self) -> None:
        for file in MODERN_FILES:  # a cached graph must not hide that they are gone
            file.read(self.folder)

    def detector(self) -> Detector:
        return Yunet(cache.load("yunet", self.cache_dir, self.folder))

    def embedder(self, corrections: int) -> Embedder:
        return IntelEmbedder(self.cache_dir, self.folder, corrections)


def set_of(fingerprint: str) -> SetName | None:
    """The set whose embedder made these views. None for a user's own, which works with either detector."""
    return _BY_EMBEDDER.get(fingerprint.partition("-")[0])


def corrections_of(fingerprint: str) -> int:
    """The version of the corrections that made these views, or the latest if none of them did."""
    for version in adapters.VERSIONS:
        if fingerprint.endswith((cache.classic_digest(version), cache.modern_digest(version))):
            return version
    return adapters.LATEST
