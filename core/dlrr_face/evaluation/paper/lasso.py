"""The ℓ1 solver behind SRC."""

import numpy as np

from dlrr_face.arrays import Floats
from dlrr_face.method.crc import ridge_operator

# The soft threshold of each step, which sets ADMM's penalty. This size suits atoms and probes of unit length.
_THRESHOLD = 0.015
_RELAXATION = 1.8
_STEPS_A_ROUND = 10
_MAX_ROUNDS = 500
_PROBES_AT_A_TIME = 128


def sparse_codes(dictionary: Floats, probes: Floats, lam: float, tol: float = 3e-4) -> Floats:
    """argmin ‖y − Xα‖² + λ‖α‖₁ (equation 1) for each probe (p, d) over the atoms (n, d), by ADMM: (p, n).

    A block of probes stops when ten steps change its objective by less than the share `tol`.
    """
    operator = ridge_operator(dictionary, lam / (2 * _THRESHOLD)).T.astype(np.float32)
    atoms = dictionary.astype(np.float32)
    blocks = np.split(probes.astype(np.float32), range(_PROBES_AT_A_TIME, len(probes), _PROBES_AT_A_TIME))
    return np.vstack([_solve(atoms, operator, block, lam, tol) for block in blocks])


def _solve(atoms: Floats, operator: Floats, probes: Floats, lam: float, tol: float) -> Floats:
    # One array holds ADMM's whole state: its part within the threshold is the multiplier, and the rest is the code.
    state: Floats = np.zeros((len(probes), len(atoms)), dtype=np.float32)
    objective = np.inf
    for _ in range(_MAX_ROUNDS):
        for _ in range(_STEPS_A_ROUND):
            multiplier = state.clip(-_THRESHOLD, _THRESHOLD)
            state += _RELAXATION * ((probes - (state - 2 * multiplier) @ atoms) @ operator - multiplier)
        codes: Floats = state - state.clip(-_THRESHOLD, _THRESHOLD)
        before, objective = objective, float(np.square(probes - codes @ atoms).sum() + lam * np.abs(codes).sum())
        if abs(before - objective) < tol * objective:
            break
    return codes
