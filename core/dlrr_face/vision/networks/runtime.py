"""Run a graph on onnxruntime, one core a call."""

from pathlib import Path

import numpy as np
import onnxruntime

from dlrr_face.arrays import Floats


class Network:
    """Callers bring their own threads, so the session starts none and several requests never fight for cores."""

    def __init__(self, graph: bytes | Path) -> None:
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.log_severity_level = 3
        # An arena and memory patterns keep the peak of every input size ever seen.
        options.enable_cpu_mem_arena = options.enable_mem_pattern = False
        source = graph if isinstance(graph, bytes) else str(graph)
        self._session = onnxruntime.InferenceSession(source, options, providers=["CPUExecutionProvider"])
        first = self._session.get_inputs()[0]
        self._input: str = first.name
        self.input_shape: list[int | str | None] = first.shape

    def __call__(self, batch: Floats) -> list[Floats]:
        """Run on `batch`, (pictures, 3, height, width)."""
        outputs: list[Floats] = self._session.run(None, {self._input: np.ascontiguousarray(batch, np.float32)})
        return outputs
