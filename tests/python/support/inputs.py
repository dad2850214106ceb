"""Memory layouts and kinds of input."""

import numpy as np
import scipy.linalg
import scipy.sparse
from scipy.sparse.linalg import LinearOperator


def _strided(A):
    view = np.full((2 * A.shape[0], 3 * A.shape[1]), np.nan, A.dtype)[::2, 1::3]
    view[...] = A
    return view


def _window(A):
    # The NaN border spoils the result of a kernel that reads past the end of a row.
    return np.pad(A, 3, constant_values=np.nan)[3:-3, 3:-3]


def _unaligned(A):
    view = np.zeros(A.nbytes + 1, np.uint8)[1:].view(A.dtype).reshape(A.shape)
    view[...] = A
    return view


def _record_field(A):
    records = np.zeros(A.shape, [("value", A.dtype), ("tag", np.uint8)])
    records["value"] = A
    return records["value"]


def _read_only(A):
    A = A.copy()
    A.flags.writeable = False
    return A


LAYOUTS = {
    "c": np.ascontiguousarray,
    "fortran": np.asfortranarray,
    "strided": _strided,
    "window": _window,
    "fortran_window": lambda A: _window(np.ascontiguousarray(A.T)).T,
    "reversed": lambda A: A[::-1, ::-1].copy()[::-1, ::-1],
    "unaligned": _unaligned,
    "record_field": _record_field,
    "byte_swapped": lambda A: A.astype(A.dtype.newbyteorder()),
    "read_only": _read_only,
}


class Operator(LinearOperator):
    """Counts the columns that it multiplies."""

    def __init__(self, A):
        super().__init__(A.dtype, A.shape)
        self._array = A
        self.columns = 0

    def _matmat(self, X):
        self.columns += X.shape[1]
        return self._array @ X

    def _rmatmat(self, X):
        self.columns += X.shape[1]
        return self._array.conj().T @ X

    def _rmatvec(self, x):
        return self._rmatmat(x.reshape(-1, 1))


def matvec_operator(A):
    return LinearOperator(A.shape, lambda x: A @ x, lambda x: A.conj().T @ x, dtype=A.dtype)


class Store:
    """The least that a store must offer. It records the rows that are read."""

    def __init__(self, A, chunk_rows=None):
        self._array, self.shape, self.dtype = A, A.shape, A.dtype
        self.reads = []
        if chunk_rows:
            self.chunks = (chunk_rows, A.shape[1])

    def __getitem__(self, rows):
        assert isinstance(rows, slice), "a store offers only row slices"
        self.reads.append(range(*rows.indices(self.shape[0])))
        return self._array[rows]

    @property
    def passes(self):
        return sum(map(len, self.reads)) / self.shape[0]


def sparse_store(A):
    return Store(scipy.sparse.csr_array(A))


class ColumnStore(Store):
    """As AnnData's backed CSC, where a slice of rows would load everything."""

    format = "csc"

    def __init__(self, A):
        super().__init__(scipy.sparse.csc_array(A).T)
        self.shape = A.shape

    def __getitem__(self, key):
        rows, columns = key if isinstance(key, tuple) else (key, key)
        assert rows == slice(None)
        self.reads.append(range(*columns.indices(self.shape[1])))
        return self._array[columns].T

    @property
    def passes(self):
        return sum(map(len, self.reads)) / self.shape[1]


KINDS = {
    "dense": np.asarray,
    "fortran": np.asfortranarray,
    "csr": scipy.sparse.csr_array,
    "csc": scipy.sparse.csc_array,
    "operator": Operator,
    "store": Store,
}


def in_dask_chunks(A):
    """Two chunks along the long side. Needs Dask."""
    import dask.array

    half = max(A.shape) // 2 + 1
    return dask.array.from_array(A, chunks=(half, -1) if len(A) >= A.shape[1] else (-1, half))


def in_dask_tiles(A, convert=np.asarray):
    """Uneven chunks along both sides."""
    import dask.array

    chunks = tuple(size * 2 // 5 + 1 for size in A.shape)
    return dask.array.from_array(A, chunks=chunks).map_blocks(convert, meta=convert(A[:0, :0]))


def in_sparse_chunks(A):
    return in_dask_chunks(A).map_blocks(
        scipy.sparse.csr_matrix, meta=scipy.sparse.csr_matrix(A[:0, :0])
    )


LAZY_KINDS = {
    "store": Store,
    "csr store": sparse_store,
    "csc store": ColumnStore,
    "dask": in_dask_chunks,
    "dask tiles": in_dask_tiles,
    "csr chunks": in_sparse_chunks,
    "csc tiles": lambda A: in_dask_tiles(A, scipy.sparse.csc_array),
}


class CountedChunks:
    """`array` is a Dask array that counts the entries computed for it."""

    def __init__(self, A, chunks):
        import dask.array

        self._size, self._counts = A.size, []
        self.array = dask.array.from_array(A, chunks=chunks).map_blocks(
            self._count, meta=A[:0, :0], name="counted"
        )

    def _count(self, chunk):
        self._counts.append(chunk.size)
        return chunk

    @property
    def passes(self):
        return sum(self._counts) / self._size


def count_table(m, n, dtype="float64", seed=0):
    """Mostly zeros, in a few groups of rows. Three columns are empty, nearly full and constant."""
    rng = np.random.default_rng(seed)
    rates = 0.1 * np.exp(rng.standard_normal((6, n)))
    A = rng.poisson(rates[rng.integers(6, size=m)]).astype(dtype)
    if A.dtype.kind == "c":
        A *= np.exp(2j * np.pi * rng.random((m, n)))
    A[:, 1], A[:, 2], A[:, 3] = 0, 100 + rng.random(m), 3
    A[m // 2, 2] = 0
    return A
