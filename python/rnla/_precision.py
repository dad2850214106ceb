"""Where a dense factorisation needs its entries in double precision."""

import numpy as np

from ._arrays import in_double
from ._types import Array

# The floor of the promises in single precision, beside the largest value.
_FLOOR = 500 * float(np.finfo(np.float32).eps)


def reach_the_floor(S: Array) -> Array:
    """For each matrix with the descending values `S`, whether single precision loses the last."""
    return np.asarray(S[..., -1] < 2 * _FLOOR * S[..., 0])


def for_cut(a: Array, rtol: float) -> Array:
    """In double precision, if the rounding errors of single would reach the cut."""
    return a.astype(in_double(a.dtype), copy=False) if 0 < rtol < _FLOOR else a
