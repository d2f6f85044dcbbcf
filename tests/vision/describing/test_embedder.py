import numpy as np
import onnx
import pytest
from onnx import TensorProto, helper, numpy_helper

from dlrr_face import ArtifactError, OnnxEmbedder, Recognizer
from dlrr_face.errors import WeightsError
from dlrr_face.vision.describing.custom import CustomEmbedder
from tests.faces import orl_people
from tests.pictures import KNOWN, STRANGERS, covered, face_in, probe


def generated_network(path, side=112):
    """The mean of each 8 × 8 block of each channel: a poor face network whose output can be checked by hand."""
    nodes = [
        helper.make_node("AveragePool", ["data"], ["blocks"], kernel_shape=[8, 8], strides=[8, 8]),
        helper.make_node("Reshape", ["blocks", "shape"], ["vector"]),
    ]
    graph = helper.make_graph(
        nodes,
        "generated",
        [helper.make_tensor_value_info("data", TensorProto.FLOAT, [1, 3, side, side])],
        [helper.make_tensor_value_info("vector", TensorProto.FLOAT, None)],
        [numpy_helper.from_array(np.array([1, -1]), "shape")],
    )
    onnx.save(helper.make_model(graph, opset_imports=[helper.make_opsetid("", 13)], ir_version=8), path)
    return path


def test_scaling_and_channel_order_reach_the_network(tmp_path):
    path, crop = generated_network(tmp_path / "net.onnx"), face_in(covered(KNOWN[1], 0, "lower", seed=1)).crop
    raw, usual = (CustomEmbedder(each) for each in (OnnxEmbedder(path, 110, 1, "bgr"), OnnxEmbedder(path)))
    levels = raw(crop, "none").reshape(3, -1) + 110
    assert np.abs(levels[0] - levels[2]).max() > 10
    np.testing.assert_allclose(usual(crop, "none").reshape(3, -1), (levels[::-1] - 127.5) / 127.5, atol=1e-4)
    assert raw.name != usual.name


def test_the_covered_part_is_blanked_for_a_custom_network(tmp_path):
    embed = CustomEmbedder(OnnxEmbedder(generated_network(tmp_path / "net.onnx")))
    blocks = embed(probe(KNOWN[1], 0).crop, "lower").reshape(3, 14, 14)
    assert not blocks[:, 9:].any()
    assert blocks[:, :7].all()


def test_a_gallery_calibrates_an_unknown_network_and_its_artifact_fits_no_other(tmp_path):
    embedder, photos = OnnxEmbedder(generated_network(tmp_path / "net.onnx")), orl_people()
    Recognizer(embedder).train({name: photos[name][:4] for name in KNOWN}).save(tmp_path / "model")
    recognizer = Recognizer.load(tmp_path / "model", embedder)
    assert sum(recognizer.identify(photos[name][4]).candidates[0].subject == name for name in KNOWN) >= 10
    assert not any(recognizer.identify(photos[name][0]).match for name in STRANGERS)
    assert "custom embedder" in recognizer.summary.warnings[0]
    for other in (None, OnnxEmbedder(embedder.path, channels="bgr")):
        with pytest.raises(ArtifactError, match="other weights"):
            Recognizer.load(tmp_path / "model", other)


def test_an_unusable_network_is_refused_with_its_cause(tmp_path):
    (tmp_path / "text.onnx").write_text("version https://git-lfs.github.com/spec/v1")
    generated_network(tmp_path / "large.onnx", side=160)
    for name, cause in [("absent.onnx", "cannot be read"), ("text.onnx", "no ONNX"), ("large.onnx", "112")]:
        with pytest.raises(WeightsError, match=cause):
            CustomEmbedder(OnnxEmbedder(tmp_path / name))
