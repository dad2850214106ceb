"""What this machine can do at best, in arithmetic and in bandwidth."""

from functools import cache, partial

import numpy as np

from . import matrices
from .timing import race


@cache
def dgemm_flops() -> float:
    n = 2500
    A, B, out = (matrices.gaussian(n, n, seed=seed) for seed in range(3))
    (timing,) = race({"dgemm": partial(np.matmul, A, B, out=out)}, lambda _: 0.0)
    return 2 * n**3 / timing.seconds


@cache
def bandwidth() -> float:
    """Bytes a second that dgemv reads, from a matrix far larger than the caches."""
    A = np.ones((32768, 4096))
    (timing,) = race({"dgemv": partial(np.matmul, A, A[0])}, lambda _: 0.0)
    return A.nbytes / timing.seconds


def share_of_limit(flops: float, moved: float, seconds: float) -> str:
    """Of whichever limit is the nearer."""
    shares = {"arithmetic": flops / dgemm_flops(), "bandwidth": moved / bandwidth()}
    nearer = max(shares, key=shares.__getitem__)
    return f"{shares[nearer] / seconds:.0%} of {nearer}"
