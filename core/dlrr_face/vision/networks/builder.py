"""Write an ONNX graph node by node."""

from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray
from onnx import TensorProto, helper, numpy_helper

INPUT = "pixels"


class Graph:
    def __init__(self) -> None:
        self._nodes: list[Any] = []
        self._constants: list[TensorProto] = []

    def add(self, operator: str, *inputs: str | NDArray[Any], **attributes: Any) -> str:
        output = f"{operator}{len(self._nodes)}"
        names = [value if isinstance(value, str) else self._constant(value) for value in inputs]
        self._nodes.append(helper.make_node(operator, names, [output], **attributes))
        return output

    def _constant(self, array: NDArray[Any]) -> str:
        self._constants.append(numpy_helper.from_array(array, f"constant{len(self._constants)}"))
        return self._constants[-1].name

    def serialise(self, side: int | None, outputs: Sequence[str]) -> bytes:
        shape: list[int | str] = ["batch", 3, side or "height", side or "width"]
        graph = helper.make_graph(
            self._nodes,
            "dlrr-face",
            [helper.make_tensor_value_info(INPUT, TensorProto.FLOAT, shape)],
            [helper.make_tensor_value_info(name, TensorProto.FLOAT, None) for name in outputs],
            self._constants,
        )
        model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8)
        return bytes(model.SerializeToString())
