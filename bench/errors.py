"""The errors printed beside the times. `factors` is anything that unpacks as U, S, Vh."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.linalg import norm

from .matrices import Problem

VALUES = "The error is the largest relative error of a singular value."
FROBENIUS = "The error is that of the approximation, relative, in the Frobenius norm."


def relative(values: np.ndarray, reference: np.ndarray, noise: float = 0.0) -> float:
    """The largest relative error of the leading values, forgiving an absolute error of `noise`."""
    values = np.sort(np.asarray(values))[::-1][: len(reference)]
    reference = reference[: len(values)]
    return np.max(np.maximum(abs(values - reference) - noise, 0) / reference)


def of_values(problem: Problem, noise: float = 0.0) -> Callable[[Any], float]:
    return lambda factors: relative(tuple(factors)[1], problem.values, noise)


def residual(A: np.ndarray, factors: Any) -> float:
    """The largest residual of a triplet of a real matrix, relative to its singular value."""
    U, S, Vh = factors
    left, right = norm(A @ Vh.T - U * S, axis=0), norm(A.T @ U - Vh.T * S, axis=0)
    return np.max(np.maximum(left, right) / S)


def of_product(A: np.ndarray, left: np.ndarray, right: np.ndarray) -> float:
    difference = left @ right
    difference -= A
    return norm(difference) / norm(A)


def frobenius(A: np.ndarray, factors: Any) -> float:
    U, S, Vh = factors
    return of_product(A, U * S, Vh)
