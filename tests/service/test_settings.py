import os
import re
from pathlib import Path

import pytest

from dlrr_face_service.errors import SettingsError
from dlrr_face_service.settings import Settings, load_settings

SECRET = "correct-horse-battery-staple"


@pytest.fixture(autouse=True)
def no_settings(monkeypatch):
    for variable in [name for name in os.environ if name.startswith("DLRR_")]:
        monkeypatch.delenv(variable)


def test_the_docs_list_every_setting_with_its_default():
    page = (Path(__file__).parents[2] / "docs" / "cli.md").read_text()
    documented = dict(re.findall(r"^\| `DLRR_(\w+)` \| *(?:`([^`]*)`)? *\|", page, re.MULTILINE))
    defaults = {
        name.upper(): "" if field.default in (None, ()) else str(field.default).lower()
        for name, field in Settings.model_fields.items()
    }
    assert documented == defaults


def test_a_flag_beats_its_variable_and_an_empty_variable_is_unset(monkeypatch):
    for variable, value in {"PORT": "1", "HOST": "::1", "API_KEY": "", "ALLOWED_HOSTS": "A.test, b.test"}.items():
        monkeypatch.setenv(f"DLRR_{variable}", value)
    settings = load_settings(port=2, host=None)
    assert (settings.port, settings.host, settings.first_key()) == (2, "::1", None)
    assert settings.allowed_hosts == ("a.test", "b.test")


@pytest.mark.parametrize(
    ("variable", "value"),
    [
        ("PORT", "eighty"),
        ("FALSE_ACCEPT_RATE", "1"),
        ("FALSE_ACCEPT_RATE", "nan"),
        ("AUTO_TRAIN", "maybe"),
        ("EMBEDDER_PATH", "absent.onnx"),
        ("LOG_LEVEL", "two\nlines"),
        ("API_KEY", "hunter2"),
        ("API_KEY", "hunter2-clé-très-longue"),
        ("API_KEY_FILE", "absent"),
        ("ARTIFACT_SECRET", "hunter2"),
        ("DATABASE_URL", "mysql://door:hunter2@/gallery"),
    ],
)
def test_a_wrong_setting_is_named_in_one_line_without_its_secret(monkeypatch, variable, value):
    monkeypatch.setenv(f"DLRR_{variable}", value)
    with pytest.raises(SettingsError, match=f"DLRR_{variable}") as refusal:
        load_settings()
    assert "\n" not in str(refusal.value)
    assert "hunter2" not in str(refusal.value)


def test_a_misspelt_variable_is_refused(monkeypatch):
    monkeypatch.setenv("DLRR_REFUSE_COVERD", "true")
    with pytest.raises(SettingsError, match=r"DLRR_REFUSE_COVERD.*DLRR_REFUSE_COVERED"):
        load_settings()


def test_variables_that_kubernetes_sets_for_a_service_are_ignored(monkeypatch):
    for variable in ("DLRR_FACE_PORT", "DLRR_FACE_SERVICE_HOST", "DLRR_FACE_PORT_8000_TCP", "DLRR_URL", "DLRR_KEY"):
        monkeypatch.setenv(variable, "tcp")
    assert load_settings().port == 8000


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
def test_a_secret_file_reads_the_same_however_it_was_saved(tmp_path, encoding):
    (tmp_path / "key").write_bytes(f" {SECRET}\r\n\r\n".encode(encoding))
    settings = load_settings(api_key_file=tmp_path / "key", artifact_secret_file=tmp_path / "key")
    assert (settings.first_key(), settings.given_artifact_secret()) == (SECRET, SECRET)


@pytest.mark.parametrize("content", [b"", f"{SECRET}\n{SECRET}".encode(), b"\xff" * 20, SECRET.encode("utf-16-le")])
def test_an_unusable_secret_file_stops_the_start(tmp_path, content):
    (tmp_path / "key").write_bytes(content)
    with pytest.raises(SettingsError, match=r"secret file|DLRR_API_KEY_FILE"):
        load_settings(api_key_file=tmp_path / "key")


def test_a_secret_cannot_be_given_twice(tmp_path):
    (tmp_path / "key").write_text(SECRET)
    with pytest.raises(SettingsError, match="not both"):
        load_settings(api_key=SECRET, api_key_file=tmp_path / "key")
