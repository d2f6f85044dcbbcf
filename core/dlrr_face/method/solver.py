"""Algorithm 1 of the paper, for many classes at once, from their Gram matrices alone.

For each class X, with a column for each sample, it works on

    min ‖Z‖⁎ + λ‖E‖₂,₁ + η/2 · tr(ZᵀCZ)   such that   X = XZ + E,   where C = Σⱼ BⱼᵀBⱼ.

With X = USVᵀ, neither E nor Y₁ ever leaves the span of U. So the loop holds UᵀE, UᵀY₁, VᵀZ, VᵀJ and VᵀY₂.
All are n × n, rotations change neither column lengths nor singular values, and X acts as the diagonal S.
"""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from dlrr_face.arrays import Flags, Floats, Integers
from dlrr_face.method.proximal import column_lengths, shrink_columns, shrink_singular_values
from dlrr_face.method.spectrum import gram_spectrum

MU_START = 1e-6
MU_GROWTH = 1.1
MU_MAX = 1e10
TOLERANCE = 1e-3
MAX_ITERATIONS = 1000
COLLAPSED_ENERGY = 0.01
_CHUNK_ELEMENTS = 1 << 15  # keeps the loop's dozen arrays in the processor's cache


@dataclass(frozen=True)
class Solution:
    Z: Floats  # (b, n, n); the clean samples of a class are the columns of XZ
    iterations: Integers  # (b,)
    converged: Flags  # (b,)


def solve_batch(
    grams: Floats,
    couplings: Floats,
    *,
    lam: float,
    eta: float,
    tol: float = TOLERANCE,
    max_iter: int = MAX_ITERATIONS,
) -> Solution:
    """Solve b classes of n samples each. Every class stops by itself, as if it were solved alone.

    `grams` (b, n, n) holds each XᵀX, of any rank. `couplings` (b, n, n) holds each Σⱼ BⱼᵀBⱼ, where
    Bⱼ = (XⱼZⱼ)ᵀX and j runs over the other classes. `lam` must be above zero.
    """
    grams, couplings = np.asarray(grams, dtype=np.float64), np.asarray(couplings, dtype=np.float64)
    count, size, _ = grams.shape
    solution = Solution(np.empty_like(grams), np.empty(count, dtype=np.int64), np.empty(count, dtype=np.bool_))
    step = max(1, _CHUNK_ELEMENTS // size**2)
    for start in range(0, count, step):
        chunk = slice(start, start + step)
        batch = _Batch.start(np.arange(count)[chunk], grams[chunk], eta * couplings[chunk])
        _iterate(batch, solution, lam=lam, tol=tol, max_iter=max_iter)
    return solution


def collapsed(grams: Floats, z: Floats) -> Flags:
    """Which classes (b,) lost their samples to E, so that XZ is next to nothing: λ is too small for their scale."""
    kept = np.einsum("bij,bij->b", z, grams @ z)
    flags: Flags = kept <= COLLAPSED_ENERGY * np.trace(grams, axis1=1, axis2=2)
    return flags


@dataclass
class _Batch:
    """The classes still being solved. The multipliers are held as Y/μ."""

    rows: Integers  # each class's place in the solution
    rotation: Floats  # V
    scales: Floats  # S, as a column
    sigma: Floats
    coupling_values: Floats  # the eigenvalues of ηC, as a column
    coupling_vectors: Floats
    x: Floats
    z: Floats
    residual: Floats  # X − XZ − E
    gap: Floats  # Z − J
    y1: Floats
    y2: Floats

    @classmethod
    def start(cls, rows: Integers, grams: Floats, weighted_couplings: Floats) -> Self:
        squares, rotation = gram_spectrum(grams)
        values, vectors = gram_spectrum(weighted_couplings)
        scales = np.sqrt(squares)[:, :, None]
        identity = rotation.mT.copy()
        return cls(
            rows=rows,
            rotation=rotation,
            scales=scales,
            sigma=squares[:, 0] + 1.0,
            coupling_values=values[:, :, None],
            coupling_vectors=identity @ vectors,
            x=scales * identity,
            z=identity,
            residual=np.zeros_like(grams),
            gap=identity,
            y1=np.zeros_like(grams),
            y2=np.zeros_like(grams),
        )

    def only(self, keep: Flags) -> Self:
        return type(self)(*(getattr(self, field.name)[keep] for field in fields(self)))

    def skip_idle_iterations(self, lam: float, tol: float, at_most: int) -> int:
        """Jump over the first iterations, in which μ is so small that Z, J and E all come out as zero.

        Meanwhile Y₁ = X·Σμ, and nothing else stirs until ‖X‖₂²·Σμ passes 1 or a column of Y₁ grows past λ.
        """
        longest = column_lengths(self.x).max(axis=1)
        if longest.min() < tol:  # such a class stops at the first iteration
            return 0
        idle_sum = min(1.0 / float(self.scales.max()) ** 2, lam / float(longest.max()))
        idle = min(at_most, int(np.log1p(idle_sum * (MU_GROWTH - 1.0) / MU_START) / np.log(MU_GROWTH)))
        if idle:
            self.z = self.gap = np.zeros_like(self.x)
            self.residual = self.x
            self.y1 = self.x * ((1.0 - MU_GROWTH**-idle) / (MU_GROWTH - 1.0))
        return idle

    def step(self, lam: float, mu: float, next_mu: float) -> None:
        """Equations 11, 12 and 13, then the multipliers."""
        descent = self.scales * (self.residual + self.y1) - (self.gap + self.y2)
        self.z = shrink_singular_values(self.z + descent / self.sigma[:, None, None], 1.0 / (mu * self.sigma))

        # J = μ(ηC + μI)⁻¹(Z + Y₂/μ), so what J leaves of Z + Y₂/μ is the new Y₂/μ.
        left_over = self.coupling_values / (self.coupling_values + mu)
        y2 = self.coupling_vectors @ (left_over * (self.coupling_vectors.mT @ (self.z + self.y2)))

        unexplained = self.x - self.scales * self.z + self.y1
        y1 = unexplained - shrink_columns(unexplained, lam / mu)

        self.residual, self.gap = y1 - self.y1, y2 - self.y2
        self.y1, self.y2 = y1 * (mu / next_mu), y2 * (mu / next_mu)

    def settled(self, tol: float) -> Flags:
        """The paper's stopping test. A column's length bounds its largest pixel, so no pixels are needed."""
        settled: Flags = column_lengths(self.residual).max(axis=1) < tol
        if settled.any():
            settled &= np.abs(self.rotation @ self.gap).max(axis=(1, 2)) < tol
        return settled


def _iterate(batch: _Batch, solution: Solution, *, lam: float, tol: float, max_iter: int) -> None:
    skipped = batch.skip_idle_iterations(lam, tol, at_most=max_iter - 1)
    mu = MU_START * MU_GROWTH**skipped
    for iteration in range(skipped + 1, max_iter + 1):
        next_mu = min(mu * MU_GROWTH, MU_MAX)
        batch.step(lam, mu, next_mu)
        mu = next_mu
        settled = batch.settled(tol)
        done = settled | (iteration == max_iter)
        if done.any():
            rows = batch.rows[done]
            solution.Z[rows] = batch.rotation[done] @ batch.z[done]
            solution.iterations[rows] = iteration
            solution.converged[rows] = settled[done]
            if done.all():
                return
            batch = batch.only(~done)
