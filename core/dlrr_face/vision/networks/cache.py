"""Build each graph once and keep it on disk, since building takes longer than the rest of start-up."""

import contextlib
import hashlib
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Literal

from dlrr_face.arrays import Floats
from dlrr_face.files import atomic_file
from dlrr_face.vision.networks import adapters, weights
from dlrr_face.vision.networks.published import MODERN_FILES
from dlrr_face.vision.networks.runtime import Network

Name = Literal[
    "propose", "refine", "output", "inspector", "resnet", "covered", "yunet", "reidentification", "published_0095"
]

# Raise it with any change to how a graph is built, so that graphs cached by an older release are passed over.
_GRAPHS_VERSION = 3


@cache
def classic_digest(corrections: int) -> str:
    published = (weights.PNET, weights.RNET, weights.ONET, weights.RESNET)
    return _digest([file.sha256 for file in published], "covered", corrections)


@cache
def modern_digest(corrections: int) -> str:
    return _digest([weights.ONET.sha256, *(file.sha256 for file in MODERN_FILES)], "robust", corrections)


def _digest(hashes: list[str], adapter: adapters.Name, corrections: int) -> str:
    """Names a set's published weights and its fitted corrections together."""
    fitted = adapters.path("inspector", corrections).read_bytes() + adapters.path(adapter, corrections).read_bytes()
    return hashlib.sha256("".join(hashes).encode() + fitted).hexdigest()[:16]


@cache
def load(
    name: Name, folder: Path | None = None, published: Path | None = None, corrections: int = adapters.LATEST
) -> Network:
    """The named network, shared within the process. A damaged or unwritable cache costs time and nothing else.

    `published` is the folder of the modern set's files, for its networks. `corrections` is their version.
    """
    return Network(_graph(name, folder, published, corrections), one_size=name in ("inspector", "reidentification"))


def _graph(name: Name, folder: Path | None, published: Path | None, corrections: int) -> Path | bytes:
    try:
        folder = folder or Path.home() / ".cache" / "dlrr-face"
    except RuntimeError:  # no home directory
        return _build(name, published, corrections)
    digest = modern_digest(corrections) if published else classic_digest(corrections)
    # A file's name ends in the hash of its bytes.
    prefix = f"{name}-{_GRAPHS_VERSION}-{digest}-"
    with contextlib.suppress(OSError):
        for path in folder.glob(f"{prefix}*.onnx"):
            with path.open("rb") as file:
                if path.stem == prefix + hashlib.file_digest(file, "sha256").hexdigest():
                    return path
    graph = _build(name, published, corrections)
    path = folder / f"{prefix}{hashlib.sha256(graph).hexdigest()}.onnx"
    try:
        with atomic_file(path, mode=0o644) as draft:
            draft.write(graph)
    except OSError:
        return graph
    return path


def _build(name: Name, published: Path | None, corrections: int) -> bytes:
    from dlrr_face.vision.networks import graphs
    from dlrr_face.vision.networks.reidentification import published_arrays, reidentification_graph
    from dlrr_face.vision.networks.yunet import yunet_graph

    def adapted(arrays: Sequence[Floats], adapter: adapters.Name) -> list[Floats]:
        return adapters.adapted(arrays, adapters.path(adapter, corrections))

    builders: dict[Name, Callable[[], bytes]] = {
        "propose": lambda: graphs.proposal_graph(weights.mtcnn_arrays(weights.PNET)),
        "refine": lambda: graphs.patch_graph(weights.mtcnn_arrays(weights.RNET), 24),
        "output": lambda: graphs.patch_graph(weights.mtcnn_arrays(weights.ONET), 48),
        "inspector": lambda: graphs.patch_graph(adapted(weights.onet_trunk(), "inspector"), 48),
        "resnet": lambda: graphs.resnet_graph(weights.resnet_arrays()),
        "covered": lambda: graphs.resnet_graph(adapted(weights.resnet_arrays(), "covered")),
    }
    if published:
        builders["yunet"] = lambda: yunet_graph(published)
        builders["published_0095"] = lambda: reidentification_graph(published_arrays(published))
        builders["reidentification"] = lambda: reidentification_graph(adapted(published_arrays(published), "robust"))
    return builders[name]()
