"""Matrices that break SVD libraries, through every function, dtype and kind of input."""

import numpy as np
import pytest
from support import (
    EDGE_SHAPES,
    FUNCTIONS,
    KINDS,
    MATRIX_FREE,
    STREAMING,
    TAKE_SPARSE,
    dependent_columns_first,
    low_rank,
    matrix,
    noise,
    recorded,
    verify,
)

import rnla


def one_entry(dtype):
    A = np.zeros((120, 90), dtype)
    A[77, 31] = -3
    return A


def duplicate_and_zero_columns(dtype):
    return np.tile(np.hstack([noise(120, 5, dtype), np.zeros((120, 4), dtype)]), 10)


# Each has a numerical rank of at most its k.
CASES = {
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

every_function_and_kind = pytest.mark.parametrize(
    ("name", "kind"),
    [(name, "dense") for name in FUNCTIONS]
    + [(name, "csr") for name in TAKE_SPARSE]
    + [(name, "operator") for name in MATRIX_FREE]
    + [(name, "store") for name in STREAMING],
)


@every_function_and_kind
@pytest.mark.parametrize("case", CASES)
def test_degenerate_matrix(name, kind, case, dtype):
    k, build = CASES[case]
    A = build(dtype)
    with recorded(rnla.RankWarning) as found:
        verify(name, A, k, given=KINDS[kind](A))
    assert bool(found) == (name == "svd_rowext" and case == "zero")


@every_function_and_kind
@pytest.mark.parametrize("shape", EDGE_SHAPES, ids=str)
def test_smallest_shapes_at_full_rank(name, kind, shape, dtype):
    A = noise(*shape, dtype)
    verify(name, A, min(shape), given=KINDS[kind](A))


@every_function_and_kind
@pytest.mark.parametrize("dtype", ["complex64", "complex128"])
def test_unrelated_real_and_imaginary_parts(name, kind, dtype):
    A = (low_rank(120, 90, 3, seed=1) + 2j * low_rank(120, 90, 4, seed=2)).astype(dtype)
    verify(name, A, 12, given=KINDS[kind](A))


@pytest.mark.parametrize("function", [rnla.svd, rnla.svdvals])
@pytest.mark.parametrize(
    ("A", "cause"),
    [
        ([np.eye(2), np.eye(2), np.eye(3)], "A[2] has shape (3, 3), but A[0] has shape (2, 2)"),
        ((np.ma.ones((2, 3)), np.ma.ones((3, 2))), "A[1] has shape (3, 2), but A[0]"),
        ([[[1, 2]], [[1, 2], [3, 4]]], "A[1] has shape (2, 2), but A[0] has shape (1, 2)"),
        ([[[1, 2], [3, 4]], [[1, 2], [3]]], "A[1][1] has shape (1,), but A[1][0]"),
        ([[np.eye(2)], [np.eye(2), np.eye(2)]], "A[1] has shape (2, 2, 2), but A[0]"),
        ([np.eye(2), 1.0], "A[1] has shape (), but A[0]"),
    ],
)
def test_a_ragged_stack_names_the_parts_that_differ(function, A, cause):
    with pytest.raises(ValueError, match="ragged stack") as caught:
        function(A)
    assert cause in str(caught.value)


def test_a_ragged_matrix_is_not_called_a_stack():
    with pytest.raises(ValueError, match="2-D with rows of equal length"):
        rnla.svd([[1, 2], [3]])
