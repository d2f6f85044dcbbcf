"""Fit the built-in constants again: python -m fitting FACES [--networks FOLDER] [stage ...]"""

import argparse
from pathlib import Path

STAGES = ("inspector", "covered", "background", "robust", "modern-background")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m fitting", description="See docs/recognition.md.")
    parser.add_argument("faces", type=Path, help="the folder with lfw/ and the protocol files")
    parser.add_argument("stages", nargs="*", metavar="stage", help=f"of {', '.join(STAGES)}; all by default")
    parser.add_argument("--networks", type=Path, help="the folder of the modern set, which the last two stages need")
    arguments = parser.parse_intermixed_args()
    if unknown := set(arguments.stages) - set(STAGES):
        parser.error(f"no such stage: {', '.join(sorted(unknown))}")
    possible = STAGES if arguments.networks else STAGES[:-2]
    if impossible := set(arguments.stages) - set(possible):
        parser.error(f"{', '.join(sorted(impossible))} needs --networks")
    stages = arguments.stages or possible

    from dlrr_face.vision.reader import FaceReader
    from fitting import background, people

    if {"inspector", "covered", "robust"} & set(stages):
        from fitting import covered, inspector, robust  # only these need PyTorch

        portraits = people.portraits(arguments.faces)
        if "inspector" in stages:
            inspector.fit(portraits)
        if "covered" in stages:
            covered.fit(portraits)
        if "robust" in stages:
            robust.fit(portraits, arguments.networks)
    if "background" in stages:
        background.fit("classic", *people.samples(arguments.faces, FaceReader()))
    if "modern-background" in stages:
        background.fit("modern", *people.samples(arguments.faces, FaceReader(networks=arguments.networks)))


if __name__ == "__main__":
    main()
