"""Fit the built-in constants again: python -m fitting FACES [inspector] [covered] [background]"""

import argparse
from pathlib import Path

STAGES = ("inspector", "covered", "background")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m fitting", description="See docs/fitting.md.")
    parser.add_argument("faces", type=Path, help="the folder with lfw/ and the protocol files")
    parser.add_argument("stages", nargs="*", metavar="stage", help=f"of {', '.join(STAGES)}; all by default")
    arguments = parser.parse_args()
    if unknown := set(arguments.stages) - set(STAGES):
        parser.error(f"no such stage: {', '.join(sorted(unknown))}")
    stages = arguments.stages or STAGES

    from fitting import background, people

    if "inspector" in stages or "covered" in stages:
        from fitting import covered, inspector  # only these two need PyTorch

        portraits = people.portraits(arguments.faces)
        if "inspector" in stages:
            inspector.fit(portraits)
        if "covered" in stages:
            covered.fit(portraits)
    if "background" in stages:
        background.fit(people.samples(arguments.faces))


if __name__ == "__main__":
    main()
