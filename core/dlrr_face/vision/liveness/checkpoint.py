"""Read a checkpoint in PyTorch's older format without PyTorch: five pickles, and then the raw storages."""

import io
import math
import pickle
from collections import OrderedDict
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dlrr_face.errors import WeightsError

_HEADER_PICKLES = 3  # a magic number, a version, and the writer's sizes of integers


class _Tensor(NamedTuple):
    storage: str
    offset: int
    shape: tuple[int, ...]


_ALLOWED: dict[tuple[str, str], Any] = {
    ("collections", "OrderedDict"): OrderedDict,
    ("torch", "FloatStorage"): "<f4",
    ("torch", "LongStorage"): "<i8",
    # The strides are left out, since the published tensors are all contiguous.
    ("torch._utils", "_rebuild_tensor_v2"): lambda storage, offset, shape, *_: _Tensor(storage, offset, shape),
}


class _Unpickler(pickle.Unpickler):
    """A pickle can call whatever it can name, so this one can name only what a table of tensors needs."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.storage_types: dict[str, str] = {}

    def find_class(self, module: str, name: str) -> Any:
        if (module, name) not in _ALLOWED:
            raise WeightsError(f"The checkpoint asks for {module}.{name}, which weights do not need.")
        return _ALLOWED[module, name]

    def persistent_load(self, reference: tuple[Any, ...]) -> Any:
        _, storage_type, key, *_ = reference
        self.storage_types[key] = storage_type
        return key


def read_checkpoint(data: bytes) -> dict[str, NDArray[Any]]:
    """Each tensor by its name in the network."""
    file = io.BytesIO(data)
    for _ in range(_HEADER_PICKLES):
        _Unpickler(file).load()
    table = _Unpickler(file)
    tensors: dict[str, _Tensor] = table.load()
    storages = {}
    for key in _Unpickler(file).load():
        count, dtype = int.from_bytes(file.read(8), "little"), np.dtype(table.storage_types[key])
        storages[key] = np.frombuffer(file.read(count * dtype.itemsize), dtype)
    return {
        name.removeprefix("module."): storages[storage][offset : offset + math.prod(shape)].reshape(shape)
        for name, (storage, offset, shape) in tensors.items()
    }
