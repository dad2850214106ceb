"""Seeded random problems for svd_truncated, over the things that users' matrices differ in."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse

from . import matrices
from .matrices import Matrix

DECAYS = ("steep", "1/i", "i**-0.25", "spikes")
TOLERANCES = (1e-2, 1e-3, 1e-3, 1e-6, 1e-8, 0.0)
DTYPES = ("float64", "float64", "float64", "float32", "float32", "complex128")


@dataclass(frozen=True)
class Draw:
    seed: int
    m: int
    n: int
    density: float
    decay: str
    spikes: int
    k: int
    tol: float
    means: float | None  # over the entries' spread; None is not centred
    dtype: str

    @property
    def label(self) -> str:
        decay = f"{self.spikes} spikes" if self.decay == "spikes" else self.decay
        parts = (
            f"{self.m}x{self.n}",
            self.density < 1 and f"{self.density:.1%} full",
            f"{decay} k={self.k} tol={self.tol:g}",
            self.means is not None and ("centred" if self.density < 1 else f"means {self.means:g}"),
            self.dtype != "float64" and self.dtype,
        )
        return " ".join(filter(None, parts))


def draw(seed: int) -> Draw:
    rng = np.random.default_rng(seed)

    def between(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    density = between(0.002, 0.2) if rng.random() < 0.35 else 1.0
    entries = between(2e5, 1.5e7) if density == 1 else min(between(5e4, 1.5e6) / density, 6e7)
    short = int(min((entries / between(1, 300)) ** 0.5, 5000))
    m, n = int(entries / short), short
    if rng.random() < 0.25:
        m, n = n, m
    k = int(between(1, min(short / 2, 300)))
    return Draw(
        seed,
        m,
        n,
        density,
        decay=str(rng.choice(DECAYS)),
        spikes=max(1, int(between(k / 2, min(2 * k, short / 2)))),
        k=k,
        tol=float(rng.choice(TOLERANCES)),
        means=(None, None, 0.3, 10.0)[rng.integers(4)],
        dtype=str(rng.choice(DTYPES)),
    )


def _values(case: Draw) -> np.ndarray:
    i = np.arange(1.0, min(case.m, case.n) + 1)
    if case.decay != "spikes":
        return matrices.SPECTRA[case.decay](i)
    # The bulk is about as wide as that of noise of this shape.
    width = min(2 * np.sqrt(len(i) / max(case.m, case.n)), 1)
    bulk = 1 - width * np.sin(np.pi / 2 * i / len(i)) ** (2 / 3)
    return np.where(i <= case.spikes, 6 - 3 * i / case.spikes, bulk)


def matrix_of(case: Draw) -> Matrix:
    """A sparse matrix has the values as the lengths of its short side's lines, so only roughly."""
    rng, values = np.random.default_rng(case.seed), _values(case)
    if case.density == 1:
        A = matrices.with_values(case.m, case.n, values, np.dtype(case.dtype).kind == "c")
        A = A + (case.means or 0) * A.std() * rng.standard_normal(case.n)
        return np.ascontiguousarray(A, case.dtype)
    A = scipy.sparse.random_array((case.m, case.n), density=case.density, dtype=case.dtype, rng=rng)
    A.data -= (1 if case.means is None else 0.5) * A.data.mean()
    A.data *= rng.permutation(values)[A.coords[case.m >= case.n]]
    return A.tocsr()
