import numpy as np
import pytest
from scipy.sparse.linalg import aslinearoperator
from support import (
    EDGE_SHAPES,
    KINDS,
    eps,
    extreme_scales,
    low_rank,
    matrix,
    noise,
    recorded,
    scaled,
    verify_sketch,
    verify_truncated,
)

import rnla

every_kind = pytest.mark.parametrize("kind", KINDS)


def verify_centred(A, kind, k=6, tol=0.5):
    given = KINDS[kind](A.copy())
    verify_truncated(A, k, given=given, center=True)
    verify_truncated(A, k, given=given, center=True, power_iters=2)
    verify_sketch(A, tol, given=given, center=True)
    verify_sketch(A, tol, given=given, center=True, power_iters=1)


@every_kind
@pytest.mark.parametrize("dtype", ["int64", "float32"])
def test_counts(kind, dtype):
    rng = np.random.default_rng(0)
    rates = rng.gamma(0.3, 1, (200, 5)) @ rng.gamma(0.3, 1, (5, 120))
    verify_centred(rng.poisson(rates).astype(dtype), kind)


@every_kind
def test_wide_with_means_near_500(kind, dtype):
    verify_centred(100 * matrix(60, 400, "inverse", dtype) + noise(1, 400, dtype) + 500, kind)


@every_kind
@pytest.mark.parametrize("shape", [(200, 120), (120, 200)], ids=str)
def test_means_that_dwarf_the_spread(kind, shape):
    # The squared norms of A and of its means agree in every digit.
    verify_centred(100 * matrix(*shape) + 1e8 * (2 + noise(1, shape[1])), kind, tol=0.2)


@every_kind
@pytest.mark.parametrize("columns", [slice(1), slice(None)], ids=["one column", "all columns"])
@pytest.mark.parametrize("dtype", ["float32", "complex64"])
def test_means_near_the_end_of_single_precision(kind, columns, dtype):
    A = noise(400, 200, dtype)
    A[:, columns] += 1.7e9 if columns.stop else 1e6
    if kind != "operator":
        verify_truncated(A, 3, given=KINDS[kind](A), center=True)
        return
    with pytest.warns(rnla.ConvergenceWarning, match="large means"):
        assert not rnla.svd_truncated(KINDS[kind](A), 3, center=True, rng=0).converged
    with pytest.warns(rnla.ConvergenceWarning):
        assert not rnla.svdsketch(KINDS[kind](A), 0.5, center=True, rng=0).converged


@every_kind
def test_extreme_scales(kind, dtype):
    for scale in extreme_scales(dtype):
        A = matrix(90, 70, "geometric", dtype) + noise(1, 70, dtype) / 10
        verify_centred(scaled(A, scale), kind)


@pytest.mark.parametrize("sketch", ["gaussian", "dct"])
def test_the_sketch_is_of_the_centred_matrix(sketch, dtype):
    # With no spare column, one spent on the means would lose a direction.
    A = low_rank(90, 70, 4, dtype) + noise(1, 70, dtype)
    result = rnla.svd_truncated(
        A, 4, power_iters=0, oversample=0, sketch=sketch, center=True, rng=0
    )
    U, S, Vh = result
    np.testing.assert_allclose((U * S) @ Vh + result.mean, A, atol=np.sqrt(eps(dtype)) * 10)


@every_kind
@pytest.mark.parametrize("shape", EDGE_SHAPES, ids=str)
def test_smallest_shapes(kind, shape):
    A = noise(*shape)
    verify_truncated(A, min(shape), given=KINDS[kind](A), center=True)


@every_kind
def test_equal_rows_leave_nothing(kind):
    A = np.tile(np.arange(40.0), (64, 1))
    with recorded(rnla.ConvergenceWarning) as found:
        result = rnla.svd_truncated(KINDS[kind](A), 3, center=True, rng=0)
    # An operator's products cannot tell this from a spread that rounding has hidden.
    assert bool(found) == (kind == "operator")
    np.testing.assert_allclose(result.mean, A[0], rtol=1e-14)
    assert result.S[0] <= 1e-14 * np.linalg.norm(A)


@pytest.mark.parametrize("kind", ["dense", "fortran", "csr", "csc", "store"])
def test_means_of_long_single_precision_columns(kind):
    # A running sum in single precision would be wrong in the fourth digit.
    A = noise(200_000, 3, "float32") + np.float32(1000.1)
    verify_truncated(A, 2, given=KINDS[kind](A), center=True)


@pytest.mark.parametrize("rows", [65, 3137, 400_000])
def test_means_of_an_operator_that_keeps_running_sums(rows):
    A = noise(rows, 5, "float32") + np.float32(1000.1)
    # SciPy's sparse products add one term at a time.
    result = rnla.svdsketch(aslinearoperator(KINDS["csr"](A)), 0.5, center=True, rng=0)
    np.testing.assert_allclose(result.mean, A.mean(axis=0, dtype=float), rtol=8 * eps("float32"))
