"""YuNet's published graph, freed from its fixed input size."""

from pathlib import Path

import onnx

from dlrr_face.vision.networks.published import YUNET


def yunet_graph(folder: Path) -> bytes:
    """A picture whose sides are multiples of 32, BGR from 0 to 255, to classes, objectness, boxes and landmarks."""
    model = onnx.load_from_string(YUNET.read(folder))
    *_, height, width = model.graph.input[0].type.tensor_type.shape.dim
    height.dim_param, width.dim_param = "height", "width"
    for output in model.graph.output:
        output.type.tensor_type.shape.dim[1].dim_param = f"cells of {output.name}"
    del model.graph.value_info[:]
    return bytes(model.SerializeToString())
