"""Test matrices."""

import math

import numpy as np
import scipy.linalg
import scipy.sparse

SPECTRA = {
    "flat": lambda i: np.ones(len(i)),
    "linear": lambda i: 1 - (i - 1) / (len(i) + 1),
    "inverse_sqrt": lambda i: i**-0.5,
    "inverse": lambda i: 1 / i,
    "inverse_square": lambda i: i**-2,
    "geometric": lambda i: 0.8 ** (i - 1),
    "hundredths": lambda i: 0.01 ** np.minimum(i - 1, 100),
    "stairs": lambda i: 0.5 ** ((i - 1) // 12),
    "gap": lambda i: np.where(i <= 10, 1.0, 1e-3) * i**-0.1,
}

# NAG's example for f10caf and f10daf.
NAG_MATRIX = np.array(
    [
        [2.27, 0.28, -0.48, 1.07, -2.35, 0.62],
        [-1.54, -1.67, -3.09, 1.22, 2.93, -7.39],
        [1.15, 0.94, 0.99, 0.79, -1.45, 1.03],
        *[[-1.94, -0.78, -0.21, 0.63, 2.30, -2.57]] * 3,
    ]
)

EDGE_SHAPES = [(1, 7), (7, 1), (1, 1), (3, 9), (9, 3)]


def eps(dtype):
    return float(np.finfo(dtype).eps)


def double(dtype):
    return np.result_type(dtype, np.float64)


def extreme_scales(dtype):
    return (1e-30, 1e30) if eps(dtype) > 1e-10 else (1e-300, 1e300)


def scaled(A, factor):
    return (A.astype(double(A.dtype)) * factor).astype(A.dtype)


def spectrum(name, count):
    return SPECTRA[name](np.arange(1.0, count + 1))


def noise(m, n, dtype="float64", seed=0):
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((m, n))
    if np.dtype(dtype).kind == "c":
        A = A + 1j * rng.standard_normal((m, n))
    return A.astype(dtype, copy=False)


def orthonormal(m, k, dtype="float64", seed=0):
    return np.linalg.qr(noise(m, k, double(dtype), seed))[0].astype(dtype)


def matrix(m, n, values="inverse", dtype="float64", seed=0):
    """Random singular vectors around a named spectrum, or around given values and then zeros."""
    s = spectrum(values, min(m, n)) if isinstance(values, str) else np.asarray(values, float)
    if len(s) == 0:
        return np.zeros((m, n), dtype)
    U = orthonormal(m, len(s), double(dtype), [seed, 1])
    V = orthonormal(n, len(s), double(dtype), [seed, 2])
    return ((U * s) @ V.conj().T).astype(dtype, copy=False)


def low_rank(m, n, rank, dtype="float64", seed=0):
    return matrix(m, n, np.linspace(1, 0.25, rank), dtype, seed)


def sparse_noise(m, n, dtype="float64", density=0.1):
    """A dense array that is mostly zeros."""
    return noise(m, n, dtype) * (np.random.default_rng(1).random((m, n)) < density)


def dependent_columns_first(dtype):
    """100 x 20 of rank 12, whose first nine columns span only one direction."""
    basis = noise(100, 12, double(dtype))
    return np.hstack([basis[:, :1] * np.linspace(0.1, 0.8, 8), basis]).astype(dtype)


def kahan(n, dtype="float64", angle=1.2):
    """Columns shrink slightly from left to right, so that greedy pivoting moves none."""
    upper = np.eye(n) - np.cos(angle) * np.triu(np.ones((n, n)), 1)
    steps = np.arange(n)
    shrink = (1 - 10 * math.sqrt(eps(dtype))) ** steps
    return (np.sin(angle) ** steps[:, None] * upper * shrink).astype(dtype)


def gejsv_values(A):
    """LAPACK's Jacobi SVD with full pivoting, which is accurate for scaled rows and columns."""
    if np.iscomplexobj(A):  # this real matrix has each value twice
        return gejsv_values(np.block([[A.real, -A.imag], [A.imag, A.real]]))[::2]
    A = A if A.shape[0] >= A.shape[1] else A.T
    s, _, _, work, _, info = scipy.linalg.lapack.dgejsv(A, joba=2, jobu=3, jobv=3, jobr=0, jobp=0)
    assert info == 0 and work[0] == work[1]
    return s


def one_entry(dtype):
    A = np.zeros((120, 90), dtype)
    A[77, 31] = -3
    return A


def duplicate_and_zero_columns(dtype):
    return np.tile(np.hstack([noise(120, 5, dtype), np.zeros((120, 4), dtype)]), 10)


# Each has a numerical rank of at most its k.
DEGENERATE = {
    "rank_4": (15, lambda dtype: low_rank(120, 90, 4, dtype)),
    "rank_4_wide": (15, lambda dtype: low_rank(90, 120, 4, dtype)),
    "zero": (15, lambda dtype: np.zeros((120, 90), dtype)),
    "one_entry": (15, one_entry),
    "ones": (15, lambda dtype: np.ones((120, 90), dtype)),
    "duplicate_and_zero_columns": (15, duplicate_and_zero_columns),
    "dependent_columns_first": (17, dependent_columns_first),
    "hundredths": (15, lambda dtype: matrix(120, 90, "hundredths", dtype)),
    "repeated_30_times": (35, lambda dtype: matrix(120, 90, np.ones(30), dtype)),
    "identity": (40, lambda dtype: np.eye(40, dtype=dtype)),
    "equal_blocks": (25, lambda dtype: np.kron(np.eye(10, dtype=dtype), low_rank(9, 7, 2, dtype))),
}
