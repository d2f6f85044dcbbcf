"""The solver against the plain transcription of Algorithm 1: Yale B at 168 × 192, 32 images a person.

Run it with `python -m benchmarks.solver`. Both sides start from the pixels and run on one core.
"""

import argparse
import json
import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from threadpoolctl import threadpool_limits

from dlrr_face.evaluation.paper.datasets import find_yale, read_faces
from dlrr_face.evaluation.paper.splits import random_split
from dlrr_face.method.projection import Span
from dlrr_face.method.recovery import recover
from tests.faces import FACE_SETS
from tests.method import oracle

LAM, ETA = 0.02, 0.001
PER_PERSON = 32


def measure(people: int | None = None) -> dict:
    """Takes a few minutes, nearly all of it the transcription's. `people` makes the problem smaller."""
    # A new process, so that the peak of memory is the solver's own.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(_compare, people).result()


@threadpool_limits.wrap(1)
def _compare(people):
    faces = read_faces(dict(list(find_yale(FACE_SETS / "yaleb").items())[:people]))
    training = random_split(faces.labels, np.random.default_rng(0), per_person=PER_PERSON).training
    samples, labels = faces.pixels(training), faces.labels[training]

    start = time.process_time()
    fast = recover(Span.from_samples(samples).coordinates, labels, lam=LAM, eta=ETA).representations
    fast_seconds = time.process_time() - start
    peak_bytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)

    classes = [np.ascontiguousarray(samples[labels == label].T) for label in range(faces.people)]
    start = time.process_time()
    plain = oracle.solve_classes(classes, LAM, ETA)
    plain_seconds = time.process_time() - start

    differences = [
        np.linalg.norm(X @ (ours - Z)) / np.linalg.norm(X @ Z) for X, ours, Z in zip(classes, fast, plain, strict=True)
    ]
    return {
        "people": faces.people,
        "solver_cpu_seconds": round(fast_seconds, 2),
        "plain_cpu_seconds": round(plain_seconds, 2),
        "speedup": round(plain_seconds / fast_seconds, 1),
        "largest_relative_difference": float(max(differences)),
        "solver_peak_mb": round(peak_bytes / 1e6),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--people", type=int, help="use only the first so many people")
    figures = measure(parser.parse_args().people)
    print(json.dumps(figures, indent=2))
    if figures["speedup"] < 30 or figures["largest_relative_difference"] > 1e-3 or figures["solver_peak_mb"] > 2000:
        sys.exit("A target was missed: 30 times the speed, the same answer to 0.1%, and under 2 GB.")


if __name__ == "__main__":
    main()
