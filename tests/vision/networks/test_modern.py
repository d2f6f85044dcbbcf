import shutil

import cv2
import numpy as np
import pytest

from dlrr_face import ArtifactError, Recognizer
from dlrr_face.errors import WeightsError
from dlrr_face.vision.detection.yunet import Yunet
from dlrr_face.vision.features.modern_chip import chip_input, cut_chip
from dlrr_face.vision.network_sets import set_of
from dlrr_face.vision.networks import cache, published
from dlrr_face.vision.networks.reidentification import published_arrays, reidentification_graph
from dlrr_face.vision.networks.runtime import Network
from dlrr_face.vision.pixels.crop import TO_CROP
from dlrr_face.vision.reader import FaceReader
from tests.faces import NETWORKS, needs_networks, orl_people
from tests.pictures import KNOWN, STRANGERS, covered, face_in, frame, portrait, probe, reader

pytestmark = needs_networks


def chips():
    faces = (probe(KNOWN[0], 0, "modern"), face_in(covered(KNOWN[2], 0, "lower", seed=1), "modern"))
    return [chip_input(cut_chip(face.crop.image, TO_CROP), "none")[None] for face in faces]


@pytest.mark.parametrize("size", [(320, 256), (300, 200)])
def test_the_detector_agrees_with_opencv(size):
    picture = frame(size, (portrait(KNOWN[1]), (10, 20)), (covered(KNOWN[2], 0, "lower").reduce(2), (170, 60)))
    oracle = cv2.FaceDetectorYN.create(str(NETWORKS / published.YUNET.name), "", size, 0.6)
    _, expected = oracle.detect(np.asarray(picture)[..., ::-1].copy())
    found = Yunet(cache.load("yunet", None, NETWORKS))(picture, 10)
    sure = found.probabilities > 0.6
    assert len(expected) == sure.sum() == 2
    np.testing.assert_allclose(found.probabilities[sure], expected[:, 14], atol=1e-4)
    np.testing.assert_allclose(found.landmarks[sure].reshape(-1, 10), expected[:, 4:14], atol=0.01)
    corners = np.hstack([expected[:, :2], expected[:, :2] + expected[:, 2:4]])
    np.testing.assert_allclose(found.boxes[sure], corners, atol=0.01)


def test_the_embedders_port_agrees_with_openvino():
    import openvino

    graph, settings = NETWORKS / published.REIDENTIFICATION_GRAPH.name, {"INFERENCE_PRECISION_HINT": "f32"}
    oracle = openvino.Core().compile_model(graph, "CPU", settings)
    port = Network(reidentification_graph(published_arrays(NETWORKS)))
    for chip in chips():
        np.testing.assert_allclose(port(chip)[0].ravel(), oracle(chip)[0].ravel(), atol=1e-4)


def test_the_fitted_correction_sees_past_a_mask_better_than_the_published_network():
    def kept(network):
        pairs = [(probe(name, 0, "modern"), face_in(covered(name, 0, "lower", 3), "modern")) for name in KNOWN[:6]]
        pixels = np.array([chip_input(cut_chip(face.crop.image, TO_CROP), "none") for pair in pairs for face in pair])
        embeddings = network(pixels)[0]
        embeddings /= np.linalg.norm(embeddings, axis=1, keepdims=True)
        cosines = embeddings[::2] @ embeddings[1::2].T
        return cosines.diagonal().mean() - cosines[~np.eye(len(pairs), dtype=bool)].mean()

    unfitted = Network(reidentification_graph(published_arrays(NETWORKS)))
    assert kept(cache.load("reidentification", None, NETWORKS)) > kept(unfitted)


def test_the_classic_fingerprints_never_change_and_each_names_its_set():
    assert FaceReader(corrections=1).fingerprint == "dlib-1-8fa291e007efc704"
    assert FaceReader(corrections=2).fingerprint == "dlib-1-59764bd4eebb0833"
    assert [set_of(reader(name).fingerprint) for name in ("classic", "modern")] == ["classic", "modern"]


@pytest.mark.parametrize("file", published.MODERN_FILES, ids=lambda file: file.name)
def test_a_missing_or_altered_file_is_refused_though_its_graph_is_cached(tmp_path, file):
    for each in published.MODERN_FILES:
        shutil.copyfile(NETWORKS / each.name, tmp_path / each.name)
    reader("modern")
    (tmp_path / file.name).write_bytes((NETWORKS / file.name).read_bytes()[:-1] + b"?")
    with pytest.raises(WeightsError, match="not the published file"):
        FaceReader(networks=tmp_path)
    (tmp_path / file.name).unlink()
    with pytest.raises(WeightsError, match="networks fetch"):
        FaceReader(networks=tmp_path)


def test_the_modern_set_builds_no_network_that_it_does_not_use(tmp_path):
    FaceReader(cache_dir=tmp_path, networks=NETWORKS)
    assert {path.name.partition("-")[0] for path in tmp_path.iterdir()} == {"yunet", "inspector", "reidentification"}


def test_the_library_saves_and_loads_a_modern_model_and_says_which_set_a_file_needs(tmp_path):
    photos = orl_people()
    Recognizer(networks=str(NETWORKS)).train({name: photos[name][:1] for name in KNOWN[:3]}).save(tmp_path / "model")
    recognizer = Recognizer.load(tmp_path / "model", networks=NETWORKS)
    assert [recognizer.identify(photos[name][3]).subject for name in (KNOWN[1], STRANGERS[0])] == [KNOWN[1], None]
    with pytest.raises(ArtifactError, match="modern networks: load it with networks="):
        Recognizer.load(tmp_path / "model")
