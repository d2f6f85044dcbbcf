"""Intel's face-reidentification-retail-0095, from OpenVINO's files to an ONNX graph."""

from collections.abc import Sequence
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from dlrr_face.arrays import Floats
from dlrr_face.vision.networks.builder import INPUT, Graph
from dlrr_face.vision.networks.published import REIDENTIFICATION_GRAPH, REIDENTIFICATION_WEIGHTS

SIDE = 128
# The stride of each inverted residual block. One with a stride of 1 adds its input to its output.
BLOCK_STRIDES = (2, 1, 1, 1, 1, 2, 1, 1, 1, 1, 1, 1, 2, 1, 1)


def published_arrays(folder: Path) -> list[Floats]:
    """The constants in the order of their use: the input's scale and shift, then each layer's kernel, bias and slope.

    Kernels are (out, in, height, width), with `in` 1 where each channel is filtered alone. The rest are vectors.
    """
    layers = ElementTree.fromstring(REIDENTIFICATION_GRAPH.read(folder)).iterfind("layers/layer[@type='Const']/data")
    weights, arrays = REIDENTIFICATION_WEIGHTS.read(folder), []
    for constant in layers:
        shape = [int(size) for size in constant.attrib["shape"].split(",")]
        array = np.frombuffer(weights, "<f2", int(np.prod(shape)), int(constant.attrib["offset"])).astype(np.float32)
        arrays.append(array if shape[0] == 1 else array.reshape(shape[0], -1, *shape[-2:]))
    return arrays


def reidentification_graph(arrays: Sequence[Floats]) -> bytes:
    """A 128 × 128 chip, BGR from 0 to 255, to 256 numbers."""
    graph, rest = Graph(), iter(arrays)

    def convolve(value: str, stride: int = 1, *, bend: bool = True) -> str:
        kernel = next(rest)
        group, pads = len(kernel) if kernel.shape[1] == 1 else 1, [int(kernel.shape[2] == 3)] * 4
        value = graph.add("Conv", value, kernel, next(rest), strides=[stride] * 2, pads=pads, group=group)
        # Each PReLU has one slope. As a LeakyRelu it is fused into its convolution, which halves the time.
        return graph.add("LeakyRelu", value, alpha=float(next(rest)[0])) if bend else value

    scaled = graph.add("Mul", INPUT, next(rest)[:, None, None])
    value = convolve(convolve(graph.add("Add", scaled, next(rest)[:, None, None]), 2))
    for stride in BLOCK_STRIDES:
        branch = convolve(convolve(convolve(value), stride), bend=False)
        gate = convolve(convolve(graph.add("GlobalAveragePool", branch)), bend=False)
        branch = graph.add("Mul", branch, graph.add("Sigmoid", gate))
        value = graph.add("Add", branch, value) if stride == 1 else branch
    value = convolve(convolve(value), bend=False)
    return graph.serialise(SIDE, [graph.add("Flatten", graph.add("Conv", value, next(rest)))])
