import sys

import pytest

from dlrr_face_service.cli.main import main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """The command, in this process, in an empty folder. Returns its exit status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def command(*arguments):
        monkeypatch.setattr(sys, "argv", ["dlrr-face", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capsys.readouterr()

    return command
