"""Turn arrays of weights into ONNX graphs. Imported only when the cache lacks a graph."""

from collections.abc import Iterator, Sequence

import numpy as np

from dlrr_face.arrays import Floats
from dlrr_face.vision.networks.builder import INPUT, Graph
from dlrr_face.vision.networks.weights import RESNET_BLOCKS


def _trunk(graph: Graph, weights: Iterator[Floats], pools: Sequence[tuple[int, int, int] | None]) -> str:
    """MTCNN's convolutions. A pool is its size and the padding before and after, as Keras's "same" places it."""
    value = INPUT
    for pool in pools:
        value = graph.add("Conv", value, next(weights), next(weights))
        # PReLU as a·x + relu((1 − a)·x), for slopes under 1. As convolutions, it runs nearly twice as fast.
        slopes = next(weights)[:, None, None, None]
        straight, bent = (graph.add("Conv", value, gain, group=len(gain)) for gain in (slopes, 1 - slopes))
        value = graph.add("Add", graph.add("Relu", bent), straight)
        if pool:
            size, before, after = pool
            pads = [before, before, after, after]
            value = graph.add("MaxPool", value, kernel_shape=[size, size], strides=[2, 2], pads=pads)
    return value


def proposal_graph(arrays: Sequence[Floats]) -> bytes:
    """MTCNN's first stage: box corrections and two logits for every 12 × 12 window, 2 pixels apart."""
    graph, weights = Graph(), iter(arrays)
    value = _trunk(graph, weights, [(2, 0, 0), None, None])
    return graph.serialise(None, [graph.add("Conv", value, kernel, next(weights)) for kernel in weights])


def patch_graph(arrays: Sequence[Floats], side: int) -> bytes:
    """MTCNN's second (side 24) or third (side 48) stage, with one output for each pair of arrays after the trunk."""
    graph, weights = Graph(), iter(arrays)
    value = _trunk(graph, weights, [(3, 0, 1), (3, 0, 0), *([(2, 0, 0)] if side == 48 else []), None])
    value = graph.add("Flatten", graph.add("Transpose", value, perm=[0, 3, 2, 1]))
    value = graph.add("PRelu", graph.add("Gemm", value, next(weights), next(weights), transB=1), next(weights))
    return graph.serialise(side, [graph.add("Gemm", value, matrix, next(weights), transB=1) for matrix in weights])


def resnet_graph(arrays: Sequence[Floats]) -> bytes:
    """dlib's face network: a 150 × 150 chip, less the mean and over 256, to 128 numbers."""
    graph, weights = Graph(), iter(arrays)

    def convolve(value: str, halve: bool = False) -> str:
        geometry = {"strides": [2, 2]} if halve else {"pads": [1, 1, 1, 1]}
        return graph.add("Conv", value, next(weights), next(weights), **geometry)

    def pad(value: str, channels: int, pixels: int) -> str:
        return graph.add("Pad", value, np.array([0, 0, 0, 0, 0, channels, pixels, pixels], np.int64))

    value = graph.add("MaxPool", graph.add("Relu", convolve(INPUT, halve=True)), kernel_shape=[3, 3], strides=[2, 2])
    side, channels = 35, 32
    for width, halve in RESNET_BLOCKS:
        branch = convolve(graph.add("Relu", convolve(value, halve)))
        if halve:
            value = pad(graph.add("AveragePool", value, kernel_shape=[2, 2], strides=[2, 2]), width - channels, 0)
            # On an even side the unpadded convolution comes out one short, and dlib adds zeros.
            branch = branch if side % 2 else pad(branch, 0, 1)
            side, channels = side // 2, width
        value = graph.add("Relu", graph.add("Add", branch, value))
    pooled = graph.add("Flatten", graph.add("GlobalAveragePool", value))
    return graph.serialise(150, [graph.add("Gemm", pooled, next(weights), transB=1)])
