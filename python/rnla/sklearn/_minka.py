"""PCA's `n_components="mle"`."""

import math
from typing import Any

import numpy as np

from .._arrays import eps_of
from .._types import Array


def minka_rank(variances: Array, n_samples: int) -> int:
    """Return the rank, below the number of features, with the most evidence.

    This is the Laplace approximation to the evidence for probabilistic PCA in T. P. Minka,
    "Automatic choice of dimensionality for PCA", NIPS 2000. The log-determinant of the Hessian
    sums over pairs of eigenvalues; keeping running sums makes all ranks together O(d**2).
    """
    d = len(variances)
    rank = int(np.count_nonzero(variances))
    if rank < d or d == 1:
        return max(rank, 1)  # a model with no noise fits exactly: its evidence is unbounded

    def log_gaps(larger: Any, smaller: Any) -> float:
        # A tie would make the Hessian singular, and the evidence infinite.
        return float(np.log(np.maximum(larger - smaller, eps_of(lam) * larger)).sum())

    lam = variances / variances[0]  # scale moves every rank's evidence by the same amount
    log_n = math.log(n_samples)
    prior = log_kept = fixed_pairs = 0.0
    evidence = []
    for k in range(1, d):
        newest, half = lam[k - 1], (d - k + 1) / 2
        noise = float(lam[k:].mean())
        prior += math.lgamma(half) - half * math.log(math.pi) - math.log(2)
        log_kept += math.log(newest)
        fixed_pairs += log_gaps(newest, lam[k:]) + log_gaps(1 / newest, 1 / lam[: k - 1])
        angles = d * k - k * (k + 1) / 2
        log_hessian = fixed_pairs + (d - k) * log_gaps(1 / noise, 1 / lam[:k]) + angles * log_n
        fit = -n_samples * (log_kept + (d - k) * math.log(noise))
        volume = (angles + k) * math.log(2 * math.pi) - log_hessian - k * log_n
        evidence.append(prior + (fit + volume) / 2)
    return int(np.argmax(evidence)) + 1
