"""MiniFASNet as an ONNX graph: an 80 × 80 patch, BGR from 0 to 255, to three probabilities."""

from collections.abc import Mapping

import numpy as np

from dlrr_face.arrays import Floats
from dlrr_face.vision.networks.builder import INPUT, Graph

# Each stage's halving block, the prefix of its residual blocks, and their number.
_STAGES = (("conv_23", "conv_3", 4), ("conv_34", "conv_4", 6), ("conv_45", "conv_5", 2))
_EPSILON = 1e-5
# Pruning left widths such as 103, and onnxruntime's fast convolutions take whole groups of channels only.
_CHANNEL_GROUP = 8


def minifasnet_graph(weights: Mapping[str, Floats], side: int) -> bytes:
    graph = Graph()

    def folded(layer: str, norm: str) -> tuple[Floats, Floats]:
        """The layer's weights and bias, with the batch norm after it folded in."""
        gain = weights[f"{norm}.weight"] / np.sqrt(weights[f"{norm}.running_var"] + _EPSILON)
        return _scaled(weights[f"{layer}.weight"], gain), weights[f"{norm}.bias"] - gain * weights[
            f"{norm}.running_mean"
        ]

    def unit(value: str, name: str, stride: int = 1) -> str:
        kernel, bias = map(_widened, folded(f"{name}.conv", f"{name}.bn"))
        geometry = {
            "group": len(kernel) if kernel.shape[1] == 1 else 1,
            "strides": [stride] * 2,
            "pads": [int(kernel.shape[2] == 3)] * 4,
        }
        if f"{name}.prelu.weight" not in weights:
            return graph.add("Conv", value, kernel, bias, **geometry)
        # PReLU(x) = relu(z) + a / (1 − a) · z, with z = (1 − a)·x, for slopes under 1. This stays on the fast path.
        slopes = _widened(weights[f"{name}.prelu.weight"])
        value = graph.add("Conv", value, _scaled(kernel, 1 - slopes), bias * (1 - slopes), **geometry)
        leak = graph.add("Conv", value, (slopes / (1 - slopes))[:, None, None, None], group=len(slopes))
        return graph.add("Add", graph.add("Relu", value), leak)

    def block(value: str, name: str, stride: int = 1) -> str:
        value = unit(unit(unit(value, f"{name}.conv"), f"{name}.conv_dw", stride), f"{name}.project")
        return excited(value, f"{name}.se_module") if f"{name}.se_module.fc1.weight" in weights else value

    def excited(value: str, name: str) -> str:
        squeezed = graph.add("Conv", graph.add("GlobalAveragePool", value), *folded(f"{name}.fc1", f"{name}.bn1"))
        gates = graph.add("Conv", graph.add("Relu", squeezed), *folded(f"{name}.fc2", f"{name}.bn2"))
        return graph.add("Mul", value, graph.add("Sigmoid", gates))

    value = unit(unit(INPUT, "conv1", stride=2), "conv2_dw")
    for halving, residual, count in _STAGES:
        value = block(value, halving, stride=2)
        for index in range(count):
            value = graph.add("Add", block(value, f"{residual}.model.{index}"), value)
    value = graph.add("Flatten", unit(unit(value, "conv_6_sep"), "conv_6_dw"))
    value = graph.add("Gemm", value, *folded("linear", "bn"), transB=1)
    return graph.serialise(side, [graph.add("Softmax", graph.add("Gemm", value, weights["prob.weight"], transB=1))])


def _scaled(kernel: Floats, gains: Floats) -> Floats:
    return kernel * gains.reshape(-1, *[1] * (kernel.ndim - 1))


def _widened(array: Floats) -> Floats:
    """With channels of zeros added, which change no result. The picture's three and a depthwise one stay."""
    extra = [-size % _CHANNEL_GROUP if axis < 2 and size > 3 else 0 for axis, size in enumerate(array.shape)]
    return np.pad(array, [(0, count) for count in extra])
