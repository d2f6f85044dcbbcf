"""Small fitted corrections that teach a published network a second job. See docs/recognition.md."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np

from dlrr_face.arrays import Floats

Name = Literal["inspector", "covered", "robust"]

# Each fit gives slightly other views. The older versions stay, for the galleries and artifacts that they made.
VERSIONS = (1, 2)
LATEST = VERSIONS[-1]


def path(name: Name, version: int = LATEST) -> Path:
    return Path(__file__).with_name("fitted") / str(version) / f"{name}.npz"


def adapted(arrays: Sequence[Floats], adapter: Path) -> list[Floats]:
    with np.load(adapter) as file:
        return corrected(arrays, {name: file[name].astype(np.float32) for name in file.files})


def corrected(arrays: Sequence[Any], parts: Mapping[str, Any]) -> list[Any]:
    """Add low-rank products to kernels and shifts to vectors, then append the new heads. Fitting passes tensors."""
    changed = list(arrays)
    for i, array in enumerate(arrays):
        if f"up{i}" in parts:
            changed[i] = array + (parts[f"up{i}"] @ parts[f"down{i}"]).reshape(array.shape)
        elif f"shift{i}" in parts:
            changed[i] = array + parts[f"shift{i}"]
    return changed + [parts[name] for name in sorted(parts) if name.startswith("head")]
