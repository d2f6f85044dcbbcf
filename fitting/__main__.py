"""Fit the built-in constants again: python -m fitting FACES [--networks FOLDER] [--seed N] [stage ...]"""

import argparse
import hashlib
import json
from pathlib import Path

NETWORK_STAGES = ("inspector", "covered", "robust")
STAGES = (*NETWORK_STAGES, "background", "modern-background")
RECORD = Path(__file__).with_name("record.json")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m fitting", description="See docs/recognition.md.")
    parser.add_argument("faces", type=Path, help="the folder with lfw/, fairface/ and the protocol files")
    parser.add_argument("stages", nargs="*", metavar="stage", help=f"of {', '.join(STAGES)}; all by default")
    parser.add_argument("--networks", type=Path, help="the folder of the modern set, which its two stages need")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_intermixed_args()
    if unknown := set(arguments.stages) - set(STAGES):
        parser.error(f"no such stage: {', '.join(sorted(unknown))}")
    possible = set(STAGES) - (set() if arguments.networks else {"robust", "modern-background"})
    if impossible := set(arguments.stages) - possible:
        parser.error(f"{', '.join(sorted(impossible))} needs --networks")
    for stage in sorted(set(arguments.stages) or possible, key=STAGES.index):
        record(run(stage, arguments.faces, arguments.networks, arguments.seed), stage, arguments.seed)


def run(stage: str, faces: Path, networks: Path, seed: int) -> Path:
    """The file that it wrote."""
    from dlrr_face.vision.reader import FaceReader
    from fitting import background, people

    if stage in NETWORK_STAGES:
        from fitting import covered, inspector, robust  # only these need PyTorch

        if stage == "robust":
            return robust.fit(people.portraits(faces), networks, seed)
        return (inspector if stage == "inspector" else covered).fit(people.portraits(faces), seed)
    reader = FaceReader(networks=networks if stage == "modern-background" else None)
    return background.fit(reader.networks, people.background_faces(faces, reader, seed), seed)


def record(file: Path, stage: str, seed: int) -> None:
    """Note what made the file. A test holds the shipped files to this record."""
    entries = json.loads(RECORD.read_text()) if RECORD.exists() else {}
    entries[file.name] = {
        "command": f"python -m fitting FACES {stage} --networks NETWORKS --seed {seed}",
        "sha256": hashlib.sha256(file.read_bytes()).hexdigest(),
    }
    RECORD.write_text(json.dumps(entries, indent=2, sort_keys=True) + "\n")


if __name__ == "__main__":
    main()
