"""Build each graph once and keep it on disk, since building takes longer than the rest of start-up."""

import contextlib
import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Literal

from dlrr_face.files import atomic_file
from dlrr_face.vision.networks import adapters, weights
from dlrr_face.vision.networks.runtime import Network

Name = Literal["propose", "refine", "output", "inspector", "resnet", "covered"]

# Raise it with any change to graphs.py, so that graphs cached by an older release are passed over.
_GRAPHS_VERSION = 2


@cache
def weights_digest() -> str:
    """Names the published weights and the fitted corrections together."""
    digest = hashlib.sha256()
    for file in (weights.PNET, weights.RNET, weights.ONET, weights.RESNET):
        digest.update(file.sha256.encode())
    for adapter in (adapters.INSPECTOR, adapters.COVERED):
        digest.update(adapter.read_bytes())
    return digest.hexdigest()[:16]


@cache
def load(name: Name, folder: Path | None = None) -> Network:
    """The named network, shared within the process. A damaged or unwritable cache costs time and nothing else."""
    try:
        folder = folder or Path.home() / ".cache" / "dlrr-face"
    except RuntimeError:  # no home directory
        return Network(_build(name))
    # A file's name ends in the hash of its bytes.
    prefix = f"{name}-{_GRAPHS_VERSION}-{weights_digest()}-"
    with contextlib.suppress(OSError):
        for path in folder.glob(f"{prefix}*.onnx"):
            with path.open("rb") as file:
                if path.stem == prefix + hashlib.file_digest(file, "sha256").hexdigest():
                    return Network(path)
    graph = _build(name)
    path = folder / f"{prefix}{hashlib.sha256(graph).hexdigest()}.onnx"
    try:
        with atomic_file(path, mode=0o644) as draft:
            draft.write(graph)
    except OSError:
        return Network(graph)
    return Network(path)


def _build(name: Name) -> bytes:
    from dlrr_face.vision.networks import graphs

    builders: dict[Name, Callable[[], bytes]] = {
        "propose": lambda: graphs.proposal_graph(weights.mtcnn_arrays(weights.PNET)),
        "refine": lambda: graphs.patch_graph(weights.mtcnn_arrays(weights.RNET), 24),
        "output": lambda: graphs.patch_graph(weights.mtcnn_arrays(weights.ONET), 48),
        "inspector": lambda: graphs.patch_graph(adapters.adapted(weights.onet_trunk(), adapters.INSPECTOR), 48),
        "resnet": lambda: graphs.resnet_graph(weights.resnet_arrays()),
        "covered": lambda: graphs.resnet_graph(adapters.adapted(weights.resnet_arrays(), adapters.COVERED)),
    }
    return builders[name]()
