"""The one sparse factorisation, SciPy's SuperLU. The core orders the matrix, and solves."""

from typing import Any

import numpy as np

from ._types import Array


def factor(values: Array, indices: Array, offsets: Array, symmetric: bool) -> list[Any] | None:
    """Of a square matrix in compressed columns: L and U in that form, and the places in them of
    its rows and of its columns. None if it is singular.

    A symmetric factorisation keeps the given order, and pivots on the diagonal unless that is 0.
    """
    from scipy.sparse import csc_matrix
    from scipy.sparse.linalg import splu

    n = len(offsets) - 1
    matrix = csc_matrix((values, indices, offsets.astype(np.intc)), shape=(n, n))
    try:
        if symmetric:
            options = {"SymmetricMode": True}
            lu = splu(matrix, "NATURAL", diag_pivot_thresh=0, panel_size=8, options=options)
        else:
            lu = splu(matrix)
    except RuntimeError as error:
        if "singular" in str(error):
            return None
        if "alloc" in str(error).lower():
            raise MemoryError(str(error)) from None
        raise
    except SystemError as error:  # its count of the bytes that it lacked has overflowed
        raise MemoryError(str(error)) from None
    triangles = [(own.data, own.indices, own.indptr) for own in (lu.L, lu.U)]
    return [*triangles, lu.perm_r.copy(), lu.perm_c.copy()]
