"""Run a graph on onnxruntime, one core a call."""

import os
from pathlib import Path

import numpy as np

from dlrr_face.arrays import Floats

# onnxruntime reports usage to its maker unless this is set before it loads. Its own switch comes too late.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")

import onnxruntime


class Network:
    """Callers bring their own threads, so the session starts none and several requests never fight for cores."""

    def __init__(self, graph: Path | bytes, *, one_size: bool = False) -> None:
        """Prefer a path: given bytes, the session keeps them beside its own copy of the weights."""
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.log_severity_level = 3
        # An arena keeps the peak of every input size ever seen, and so suits a network with one.
        options.enable_cpu_mem_arena = one_size
        options.enable_mem_pattern = False  # It would add a block to the arena, and gain no speed.
        self._session = onnxruntime.InferenceSession(graph, options, providers=["CPUExecutionProvider"])
        self._input: str = self._session.get_inputs()[0].name

    def __call__(self, batch: Floats) -> list[Floats]:
        """Run on `batch`, (pictures, 3, height, width)."""
        outputs: list[Floats] = self._session.run(None, {self._input: np.ascontiguousarray(batch, np.float32)})
        return outputs
