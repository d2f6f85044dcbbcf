"""Liveness on every route that can say "match". T1 is a live face, F1 another person's print, F2 T1 on a screen."""

import shutil
from contextlib import ExitStack
from functools import cache

import pytest
from PIL import Image, ImageOps

from dlrr_face.vision.liveness.meter import LivenessMeter
from dlrr_face.vision.networks.published import LIVENESS_FILES
from dlrr_face_service.api.app import create_app
from dlrr_face_service.errors import SettingsError
from dlrr_face_service.service import Service
from dlrr_face_service.settings import Settings
from tests.faces import NETWORKS, needs_networks
from tests.service.api.wire import in_process
from tests.service.cast import encoded
from tests.service.server import Server
from tests.service.steps import BY

pytestmark = needs_networks


@cache
def sample(name):
    return ImageOps.exif_transpose(Image.open(NETWORKS / "liveness-samples" / f"image_{name}.jpg"))


def jpeg(image):
    return encoded(image, "JPEG", quality=95)


@pytest.fixture(scope="module")
def doors(tmp_path_factory):
    """A client for each mode, on one gallery."""
    folder = tmp_path_factory.mktemp("liveness")
    for file in LIVENESS_FILES:
        shutil.copy(NETWORKS / file.name, folder)
    common = {"data_dir": folder / "data", "model_dir": folder / "models", "networks_dir": folder, "auto_train": False}
    with ExitStack() as stack:
        modes = ("off", "report", "require")
        services = {mode: stack.enter_context(Service(Settings(**common, liveness=mode))) for mode in modes}
        for name in ("T1", "F1"):
            services["off"].gallery.enroll(name, [jpeg(sample(name))], by=BY)
        services["off"].trainer.train(by=BY)
        yield {mode: in_process(create_app(service)) for mode, service in services.items()}


def on_every_route(client, name, picture):
    """Whether it matches, its liveness and its flaw."""

    def post(route, **files):
        return client.post(route, files=files, params={"subject": name}).raise_for_status().json()

    answers = [
        (reply["match"], reply["liveness"], reply["flaw"] and reply["flaw"]["reason"])
        for reply in (post("/identify", image=picture), post("/verify", image=picture))
    ]
    stored = client.get(f"/subjects/{name}").json()["portrait"]
    for face in (
        post("/api/v1/recognition/recognize", file=picture)["result"][0],
        post(f"/api/v1/recognition/faces/{stored}/verify", file=picture)["result"][0],
        post("/api/v1/verification/verify", source_image=picture, target_image=picture)["result"][0]["face_matches"][0],
    ):
        similarity = max([face.get("similarity", 0), *(each["similarity"] for each in face.get("subjects", ()))])
        answers.append((similarity >= 0.4, face.get("liveness"), face.get("flaw")))
    (answer,) = set(answers)
    return answer


def test_report_adds_the_figure_and_require_refuses(doors):
    live, attack = jpeg(sample("T1")), jpeg(sample("F1"))
    low, high = pytest.approx(0.25, abs=0.2), pytest.approx(1, abs=0.1)
    assert on_every_route(doors["off"], "F1", attack) == (True, None, None)
    assert on_every_route(doors["report"], "F1", attack) == (True, low, None)
    assert on_every_route(doors["require"], "T1", live) == (True, high, None)
    assert on_every_route(doors["require"], "F1", attack) == (False, low, "not_live")
    entries = doors["require"].get("/audit?limit=5").json()["items"]
    assert {(entry["outcome"], entry["detail"]) for entry in entries} == {("no_match", "not_live")}


def tight(client, name):
    box = client.post("/identify", files={"image": jpeg(sample(name))}).json()["box"]
    left, top = box["x"], box["y"]
    return jpeg(sample(name).crop((left - 20, top - 20, left + box["width"] + 20, top + box["height"] + 20)))


def test_what_cannot_be_measured_is_refused_with_its_own_cause(doors):
    crop = tight(doors["off"], "T1")
    for picture, cause in ((jpeg(sample("T1").convert("L")), "grey"), (crop, "tight_crop")):
        assert on_every_route(doors["require"], "T1", picture) == (False, None, cause)
        reported = doors["report"].post("/identify", files={"image": picture}).json()
        assert (reported["match"], reported["liveness"]) == (True, None)
    declared = {"files": {"image": crop}, "params": {"detect": False}}
    assert doors["report"].post("/identify", **declared).json()["match"]
    refused = doors["require"].post("/identify", **declared).json()
    assert (refused["match"], refused["flaw"]["reason"]) == (False, "no_detection")
    recognised = doors["require"].post("/api/v1/recognition/recognize?detect_faces=false", files={"file": crop})
    assert recognised.json()["result"][0]["subjects"] == []


@pytest.mark.parametrize("flawed", ["source_image", "target_image"])
def test_both_pictures_of_a_pair_must_be_live(doors, flawed):
    files = dict.fromkeys(("source_image", "target_image"), jpeg(sample("T1")))
    files[flawed] = jpeg(sample("T1").convert("L"))
    replies = [doors[mode].post("/api/v1/verification/verify", files=files).json() for mode in ("off", "require")]
    assert [reply["result"][0]["face_matches"][0]["similarity"] > 0.9 for reply in replies] == [True, False]


def identify(client, *frames):
    return client.post("/identify", files=[("image", frame) for frame in frames]).json()


def test_one_lucky_frame_does_not_carry_a_burst(doors, monkeypatch):
    figures = iter([0.1, 0.95, 0.3])
    monkeypatch.setattr(LivenessMeter, "measure", lambda *_: next(figures))
    reply = identify(doors["require"], *[jpeg(sample("T1"))] * 3)
    assert (reply["match"], reply["liveness"], reply["frames"]["used"]) == (False, 0.45, 3)


def test_live_frames_do_not_carry_those_of_an_attack(doors):
    live, attack = jpeg(sample("T1")), jpeg(sample("F2"))
    assert identify(doors["off"], live, attack, live)["frames"]["used"] == 3
    reply = identify(doors["require"], live, attack, live)
    assert reply["frames"]["passed_over"] == [{"index": 1, "reason": "not_live"}]
    assert reply["score"] == pytest.approx(identify(doors["require"], live)["score"], abs=0.001)
    assert identify(doors["require"], live, attack, attack)["flaw"]["reason"] == "not_live"


def test_a_frame_that_cannot_be_measured_gives_no_evidence(doors):
    frames = jpeg(sample("T1").convert("L")), jpeg(sample("T1"))
    reply = identify(doors["require"], *frames)
    assert (reply["subject"], reply["frames"]["passed_over"]) == ("T1", [{"index": 0, "reason": "grey"}])
    reported = identify(doors["report"], *frames)
    assert (reported["frames"]["used"], reported["liveness"]) == (2, reply["liveness"])


def test_missing_networks_stop_only_what_requires_them(tmp_path, caplog):
    def service(mode):
        return Service(Settings(data_dir=tmp_path, model_dir=tmp_path, networks_dir=tmp_path, liveness=mode))

    for mode in ("off", "report"):
        with service(mode) as started:
            started.door.start()
        assert ("networks fetch" in caplog.text) == (mode == "report")
    # A command does not start the door, and must not match without liveness either.
    with service("require") as command, pytest.raises(SettingsError, match="MiniFASNet"):
        command.door.identify(jpeg(sample("T1")), by=BY)
    result = Server(tmp_path, liveness="require").command("serve")
    assert (result.returncode, "networks fetch" in result.stderr, "Traceback" in result.stderr) == (1, True, False)
