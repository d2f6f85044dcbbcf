import io
import pickle
import shutil
import subprocess
import sys
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import ImageOps

from dlrr_face.errors import WeightsError
from dlrr_face.vision.face import Box
from dlrr_face.vision.liveness.checkpoint import read_checkpoint
from dlrr_face.vision.liveness.graph import minifasnet_graph
from dlrr_face.vision.liveness.meter import GREY, LIVE_FROM, NO_DETECTION, NOT_LIVE, TIGHT_CROP, LivenessMeter, flaw_of
from dlrr_face.vision.networks.published import MINIFASNET_V1SE, MINIFASNET_V2
from dlrr_face.vision.networks.runtime import Network
from dlrr_face.vision.pixels import jpeg
from dlrr_face.vision.pixels.decode import open_photo
from dlrr_face.vision.reader import FaceReader
from tests.faces import NETWORKS, needs_networks
from tests.pictures import reader

pytestmark = needs_networks


@cache
def meter():
    return LivenessMeter(NETWORKS)


@cache
def sample(name):
    """One of the publisher's pictures, which are stored on their side, and the box that the reader finds."""
    data = (NETWORKS / "liveness-samples" / f"image_{name}.jpg").read_bytes()
    return open_photo(data), reader().read(data)[0].box


def saved(image, quality=85):
    file = io.BytesIO()
    image.save(file, "JPEG", quality=quality)
    return open_photo(file.getvalue())


@pytest.mark.parametrize(
    ("file", "expected"), [(MINIFASNET_V2, [0.00389, 0.00162, 0.99449]), (MINIFASNET_V1SE, [0.00004, 0.04525, 0.95472])]
)
def test_each_graph_gives_its_check_values(file, expected):
    rows, columns = np.mgrid[:80, :80]
    network = Network(minifasnet_graph(read_checkpoint(file.read(NETWORKS)), 80))
    assert network(np.tile(rows + 2 * columns, (1, 3, 1, 1)))[0][0] == pytest.approx(expected, abs=2e-5)


@pytest.mark.parametrize(("name", "expected", "within"), [("T1", 1, 0.005), ("F1", 0.22, 0.05), ("F2", 0.002, 0.005)])
def test_the_publishers_live_face_passes_and_its_attacks_do_not(name, expected, within):
    photo, box = sample(name)
    assert (meter().measure(photo, box) >= LIVE_FROM) == (expected >= LIVE_FROM)
    # Two pixels of the box move a middling figure by 0.05, so this takes the box of corrections that no fit changes.
    fixed = FaceReader(corrections=1).read(photo)[0].box
    assert meter().measure(photo, fixed) == pytest.approx(expected, abs=within)


@pytest.mark.parametrize(
    "tint",
    [
        lambda grey: grey,
        lambda grey: grey.convert("RGB"),
        lambda grey: ImageOps.colorize(grey, "black", "white", mid=(160, 115, 75)),
        lambda grey: ImageOps.colorize(grey, "black", (80, 255, 80)),
        lambda grey: ImageOps.colorize(grey, (20, 0, 30), (255, 215, 255)),
    ],
    ids=["grey", "stored as RGB", "sepia", "green", "purple"],
)
def test_a_picture_without_colours_of_its_own_is_not_measured(tint):
    photo, box = sample("T1")
    assert meter().measure(saved(tint(photo.at_least(1).convert("L")), quality=60), box) == GREY


@pytest.mark.parametrize("name", ["T1", "F1"])
@pytest.mark.parametrize("degrees", [90, 270])
def test_a_picture_on_its_side_gets_the_upright_ones_figure(name, degrees):
    photo, box = sample(name)
    photo.at_least(1).rotate(degrees, expand=True).save(file := io.BytesIO(), "BMP")
    (face,) = reader().read(file.getvalue(), liveness=meter())
    assert face.liveness == pytest.approx(meter().measure(photo, box), abs=0.1 if name == "F1" else 0.005)


def test_the_reader_measures_only_when_asked_and_never_a_declared_crop():
    data = (NETWORKS / "liveness-samples" / "image_T1.jpg").read_bytes()
    assert reader().read(data)[0].liveness is None
    assert reader().read(data, detect=False, liveness=meter())[0].liveness == NO_DETECTION


def test_only_a_high_figure_passes():
    assert [flaw_of(each) for each in (LIVE_FROM, 0.49, float("nan"), None, GREY)] == [None, *[NOT_LIVE] * 3, GREY]


def test_a_dim_colour_picture_is_not_taken_for_grey():
    photo, box = sample("T1")
    assert isinstance(meter().measure(saved(photo.at_least(1).point(lambda level: level // 4)), box), float)


@pytest.mark.parametrize("margin", [0, 30])
def test_a_tight_crop_is_not_measured(margin):
    photo, box = sample("F1")
    crop = photo.at_least(1).crop((0, box.y - margin, photo.size[0], box.y + box.height + margin))
    assert meter().measure(saved(crop), Box(box.x, margin, box.width, box.height)) == TIGHT_CROP


def test_a_large_photo_is_decoded_small(monkeypatch):
    photo, box = sample("T1")
    large, shrinks, decode = saved(photo.at_least(1).resize((2400, 3200))), [], jpeg.decode
    monkeypatch.setattr(jpeg, "decode", lambda data, shrink: shrinks.append(shrink) or decode(data, shrink))
    assert meter().measure(large, Box(5 * box.x, 5 * box.y, 5 * box.width, 5 * box.height)) > LIVE_FROM
    assert shrinks == [8]


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(0, 480), st.integers(0, 640), st.integers(0, 480), st.integers(0, 640))
def test_any_box_in_the_photo_gives_a_figure_or_a_flaw(x, y, width, height):
    result = meter().measure(sample("T1")[0], Box(x, y, min(width, 480 - x), min(height, 640 - y)))
    assert result in (GREY, TIGHT_CROP) or 0 <= result <= 1


def test_a_missing_or_altered_network_is_named(tmp_path):
    shutil.copy(NETWORKS / MINIFASNET_V2.name, tmp_path)
    with pytest.raises(WeightsError, match=r"MiniFASNetV1SE\.pth cannot be read.*networks fetch"):
        LivenessMeter(tmp_path)
    shutil.copy(NETWORKS / MINIFASNET_V2.name, tmp_path / MINIFASNET_V1SE.name)
    with pytest.raises(WeightsError, match="not the published file"):
        LivenessMeter(tmp_path)


@pytest.mark.parametrize("place", range(5))
def test_no_pickle_of_a_checkpoint_may_name_other_code(place):
    with pytest.raises(WeightsError, match=r"asks for builtins\.len"):
        read_checkpoint(pickle.dumps({}) * place + pickle.dumps(len))


def test_onnx_is_not_imported_until_a_meter_is_made():
    code = "import sys, dlrr_face.vision.liveness.meter; sys.exit('onnx' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
