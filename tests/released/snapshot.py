"""Write down a release's surface, by running that commit's own code:

    python -m tests.released.snapshot COMMIT

Commit the file that it writes, and never edit one. The tests then hold every later commit to it.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.released.surface.served import describe_served, serving

FOLDER = Path(__file__).with_name("snapshots")
_ROOT = Path(__file__).resolve().parents[2]


def read_snapshots():
    return {file.stem: json.loads(file.read_text()) for file in sorted(FOLDER.glob("*.json"))}


def _describe(commit, folder):
    # Without its tests, so that today's describe it.
    archive = _output("git", "archive", commit, ":!tests", cwd=_ROOT)
    _output("tar", "--extract", input=archive, cwd=folder)
    os.environ["PYTHONPATH"] = os.pathsep.join(map(str, (folder / "core", folder / "service", folder, _ROOT)))
    imported = json.loads(_output(sys.executable, "-m", "tests.released.surface.imported", cwd=folder))
    assert all(Path(file).is_relative_to(folder) for file in imported["files"]), "today's code was imported instead"
    with serving(folder / "server") as server:
        return imported["surface"] | describe_served(server)


def _output(*command, **options):
    return subprocess.run(command, stdout=subprocess.PIPE, check=True, **options).stdout


def _a_line_for_each_part(surface):
    def lines(parts):
        return ",\n".join(f"  {json.dumps(name)}: {json.dumps(traits)}" for name, traits in parts.items())

    return "{\n" + ",\n".join(f' "{kind}": {{\n{lines(parts)}\n }}' for kind, parts in surface.items()) + "\n}\n"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("commit")
    commit = _output("git", "rev-parse", "--short=7", parser.parse_args().commit, cwd=_ROOT).decode().strip()
    with tempfile.TemporaryDirectory() as temporary:
        text = _a_line_for_each_part(_describe(commit, Path(temporary).resolve()))
    (FOLDER / f"{commit}.json").write_text(text)
    print(f"Wrote {FOLDER / commit}.json")
