"""Matrices that break SVD libraries, through every function, dtype and kind of input."""

import numpy as np
import pytest
from support import (
    DEGENERATE,
    EDGE_SHAPES,
    KINDS,
    MATRIX_FREE,
    STREAMING,
    all_but,
    low_rank,
    noise,
    recorded,
    verify_as,
)

import rnla

every_function_and_kind = pytest.mark.parametrize(
    ("name", "kind"),
    [(name, "dense") for name in all_but(["svd_truncated:warm"])]
    + [
        (name, "csr")
        for name in [*MATRIX_FREE, "svd_truncated:scaled", "lstsq", "cur", "StreamingSVD"]
    ]
    + [(name, "operator") for name in MATRIX_FREE]
    + [(name, "store") for name in [*STREAMING, "lstsq", "StreamingSVD"]]
    + [("eigh_truncated", "csr")],
)


def skip_a_wide_store_in_lstsq(name, kind, A):
    if (name, kind) == ("lstsq", "store") and len(A) < A.shape[1]:
        pytest.skip("it takes only tall stores")


@every_function_and_kind
@pytest.mark.parametrize("case", DEGENERATE)
def test_degenerate_matrix(name, kind, case, dtype):
    k, build = DEGENERATE[case]
    A = build(dtype)
    skip_a_wide_store_in_lstsq(name, kind, A)
    with recorded(rnla.RankWarning) as found:
        verify_as(KINDS[kind], name, A, k)
    assert bool(found) == (name == "svd_rowext" and case == "zero")


@every_function_and_kind
@pytest.mark.parametrize("shape", EDGE_SHAPES, ids=str)
def test_smallest_shapes_at_full_rank(name, kind, shape, dtype):
    A = noise(*shape, dtype)
    skip_a_wide_store_in_lstsq(name, kind, A)
    verify_as(KINDS[kind], name, A, min(shape))


@every_function_and_kind
@pytest.mark.parametrize("dtype", ["complex64", "complex128"])
def test_unrelated_real_and_imaginary_parts(name, kind, dtype):
    A = (low_rank(120, 90, 3, seed=1) + 2j * low_rank(120, 90, 4, seed=2)).astype(dtype)
    verify_as(KINDS[kind], name, A, 12)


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
