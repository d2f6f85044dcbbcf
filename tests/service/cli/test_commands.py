import json
import re
import shutil
import subprocess
import sys

import pytest

from dlrr_face import Recognizer
from tests.service.cast import ADA, BOB, HOUSEHOLD, STRANGER, VISITOR, blank, enroll_household, portrait, side_by_side
from tests.service.databases import on_sqlite, settings  # noqa: F401
from tests.service.server import Server, bearer

pytestmark = [on_sqlite, pytest.mark.usefixtures("settings")]


def make_folder(folder, **people):
    for name, photos in people.items():
        (folder / name).mkdir(parents=True)
        for photo in photos:
            shutil.copy(photo, folder / name)
    return folder


def test_enrol_a_folder_then_identify(run, tmp_path):
    people = {"[bold]Ada": HOUSEHOLD["ada"][:3], "bob": HOUSEHOLD["bob"][:3], "bad\x1b[2Jname": VISITOR[:1]}
    folder = make_folder(tmp_path / "people", **people)
    for name, content in {
        "bob/wall.png": blank(),
        "bob/notes.txt": b"notes",
        "bob/.DS_Store": b"",
        "loose": b"",
    }.items():
        (folder / name).write_bytes(content)

    status, out, errors = run("enroll", folder)
    assert (status, out.splitlines()[0]) == (0, "Enrolled 6 photos of 2 people; 0 already there, 4 skipped.")
    assert "knows 2 people from 6 photos" in out
    for name, reason in [("loose", "nobody's folder"), (r"bad\x1b[2Jname", "control"), ("wall.png", "face")]:
        assert any(name in line and reason in line for line in errors.splitlines())
    assert "notes.txt" in errors
    assert "DS_Store" not in errors
    assert "\x1b" not in errors
    assert run("enroll", folder, "--no-train")[1] == "Enrolled 0 photos of 0 people; 6 already there, 4 skipped.\n"

    status, out, _ = run("identify", ADA, STRANGER)
    known, stranger = out.splitlines()
    assert (status, known.startswith(f"{ADA}: [bold]Ada (score "), ": a stranger (" in stranger) == (0, True, True)

    status, out, _ = run("identify", "--json", "--top-k", "1", "absent.jpg", folder / "bob" / "wall.png", BOB)
    absent, wall, bob = map(json.loads, out.splitlines())
    assert (status, absent["code"], wall["code"], wall["match"]) == (1, "bad_image", "no_face", False)
    assert (bob["subject"], len(bob["candidates"]), bob["faces"][0]["box"]) == ("bob", 1, bob["box"])


def test_advice_names_flags_that_work(run, tmp_path):
    folder = make_folder(tmp_path / "people", ada=HOUSEHOLD["ada"][:2], bob=HOUSEHOLD["bob"][:2])
    pair = side_by_side(portrait(ADA), portrait(BOB))
    for name, content in {"pair.png": pair, "wall.png": blank(), "cut.png": pair[:5000], "notes": b"notes"}.items():
        (folder / "ada" / name).write_bytes(content)
    enrolling = run("enroll", folder, "--no-train")[2]
    assert "give --face largest or --face center." in enrolling
    (tmp_path / "p.csv").write_text(f"path,subject,role\n{ADA},ada,enroll\npeople/ada/wall.png,ada,probe\n")
    wall = folder / "ada/wall.png"
    for text in (enrolling, run("identify", wall)[2], run("identify", "--json", wall)[1], run("evaluate", "p.csv")[1]):
        assert "give --no-detect." in text
        assert not re.search(r"\w=\w|\b[Ss]end\b", text)
    assert "pair.png:" not in run("enroll", folder, "--no-train", "--face", "largest")[2].partition("Warning")[0]


def test_without_automatic_training_it_says_what_to_do(run, tmp_path, monkeypatch):
    monkeypatch.setenv("DLRR_AUTO_TRAIN", "false")
    assert "gallery is empty" in run("train")[1]
    run("enroll", make_folder(tmp_path / "people", ada=HOUSEHOLD["ada"][:3]))
    _, out, errors = run("identify", ADA)
    assert ("a stranger" in out, "`dlrr-face train`" in errors) == (True, True)
    assert "knows 1 person" in run("train")[1]
    assert ": ada (" in run("identify", ADA)[1]


def test_people_who_are_easily_confused_are_named_as_an_office_knows_them(run, tmp_path):
    make_folder(tmp_path, one=HOUSEHOLD["ada"][:3], two=HOUSEHOLD["ada"][3:6])
    (tmp_path / "staff.csv").write_text("id,name,photo\n1001,Ada Old,one\n1002,Ada New,two\n")
    warning = "1001 (Ada Old) and 1002 (Ada New) are easily confused"
    assert warning in run("enroll", tmp_path / "staff.csv")[2]
    assert warning in run("train")[2]


def test_a_trusted_artifact_is_served_as_it_is(run):
    Recognizer().train(("ada", photo) for photo in HOUSEHOLD["ada"][:3]).save("offline.joblib")
    assert run("train", "--trust", "offline.joblib")[1].startswith("Took in 3 photos and 1 new person.")
    assert ": ada (" in run("identify", ADA)[1]


def test_keys(run):
    status, token, errors = run("keys", "create", "Front door", "--role", "enroll")
    assert (status, len(token.split()), "first key" in errors) == (0, 1, True)
    assert "Starting a new gallery" in errors
    made = json.loads(run("keys", "create", "--json")[1])
    assert (made["name"], made["role"], made["key"][:5]) == ("identify", "identify", "dlrr_")
    assert run("keys", "revoke", made["id"])[0] == 0

    _, door, revoked = run("keys", "list")[1].splitlines()
    assert (door.split()[1], door.split()[3:], revoked.split()[3]) == ("enroll", ["valid", "Front", "door"], "revoked")
    assert token.strip() not in run("keys", "list", "--json")[1]
    assert "stays closed" in run("keys", "revoke", "front door")[2]


def test_in_the_wrong_folder_no_command_claims_to_have_locked_the_service(run, tmp_path):
    here = str(tmp_path / "data")
    listed, revoked = run("keys", "list"), run("keys", "revoke", "door")
    assert (listed[0], revoked[0], list(tmp_path.iterdir())) == (0, 1, [])
    assert all(f"There is no gallery in {here}." in errors for _, _, errors in (listed, revoked))

    first, second = run("keys", "create")[2], run("keys", "create")[2]
    assert ("No running server was locked" in first, here in first, here in second) == (True, True, True)
    assert "requires" not in first + second

    run("train", "--data-dir", "real")
    assert f"in {tmp_path / 'real'}. A server on that gallery now" in run("keys", "create", "--data-dir", "real")[2]


@pytest.mark.parametrize(
    ("arguments", "variables", "cause"),
    [
        (["enroll", "absent"], {}, "not a folder"),
        (["train", "--trust", "absent"], {}, "Cannot read absent"),
        (["train", "--data-dir", "/dev/null/data"], {}, "Cannot write to /dev/null/data"),
        (["train"], {"DLRR_QUIET_SECONDS": "-1"}, "DLRR_QUIET_SECONDS='-1'"),
        (["keys", "revoke", "absent"], {}, "No key has"),
        (["keys", "create", " "], {}, "name is empty"),
    ],
)
def test_a_failure_is_one_line(run, monkeypatch, arguments, variables, cause):
    run("keys", "create")
    for variable, value in variables.items():
        monkeypatch.setenv(variable, value)
    status, out, errors = run(*arguments)
    assert (status, out, errors.count("\n"), cause in errors) == (1, "", 1, True)


def test_help_loads_no_heavy_library():
    check = "import sys, dlrr_face_service.cli.main; print({'onnxruntime', 'sqlalchemy', 'fastapi'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", check], text=True) == "set()\n"


def test_commands_work_beside_a_running_server(run, tmp_path):
    with Server(tmp_path, auto_train=False) as server:
        enroll_household(server)
        assert run("enroll", make_folder(tmp_path / "people", dee=VISITOR[:3]))[0] == 0
        assert server.identify(VISITOR[4]).json()["subject"] == "dee"

        key = run("keys", "create", "--role", "admin")[1].strip()
        assert server.client.delete("/subjects/dee").status_code == 401
        server.client.delete("/subjects/dee", headers=bearer(key)).raise_for_status()
        assert "a stranger" in run("identify", VISITOR[4])[1]
