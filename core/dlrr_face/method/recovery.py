"""Recover the clean dictionary D = XZ, class after class, in the paper's order."""

from dataclasses import dataclass

import numpy as np

from dlrr_face.arrays import Flags, Floats, Integers
from dlrr_face.method.solver import MAX_ITERATIONS, TOLERANCE, collapsed, solve_batch


@dataclass(frozen=True)
class Recovery:
    clean: Floats  # (n, m), a row for each sample
    representations: list[Floats]  # each class's Z
    iterations: Integers  # the rest are (classes,)
    converged: Flags
    collapsed: Flags


def recover(
    samples: Floats,
    labels: Integers,
    *,
    lam: float,
    eta: float,
    tol: float = TOLERANCE,
    max_iter: int = MAX_ITERATIONS,
) -> Recovery:
    """Run Algorithm 1 on `samples` (n, m), whose `labels` (n,) use every number from 0 up.

    A class is kept apart from the clean samples of the classes before it and the raw samples of those after it.
    A class that collapses is flagged and keeps its samples as they are (Z = I), or it could never be named.
    """
    clean = np.array(samples, dtype=np.float64)
    solutions, representations, flags = [], [], []
    for label in range(int(labels.max()) + 1):
        members = labels == label
        own = clean[members]
        products = clean @ own.T
        gram, others = products[members][None], products[~members]
        solution = solve_batch(gram, (others.T @ others)[None], lam=lam, eta=eta, tol=tol, max_iter=max_iter)
        lost = collapsed(gram, solution.Z)[0]
        z = np.eye(len(own)) if lost else solution.Z[0]
        clean[members] = z.T @ own
        solutions.append(solution)
        representations.append(z)
        flags.append(lost)
    return Recovery(
        clean=clean,
        representations=representations,
        iterations=np.concatenate([solution.iterations for solution in solutions]),
        converged=np.concatenate([solution.converged for solution in solutions]),
        collapsed=np.array(flags),
    )
