"""The rules that the estimators share with the functions."""

import numpy as np
import pytest
from support import (
    DEGENERATE,
    EDGE_SHAPES,
    ESTIMATORS,
    KINDS,
    LAYOUTS,
    call,
    digest,
    extreme_scales,
    matrix,
    noise,
    scaled,
    threaded_input,
    verify,
)

pytest.importorskip("sklearn", minversion="1.6")

import rnla

pytestmark = pytest.mark.parametrize("name", ESTIMATORS)


def verify_dense_and_sparse(name, X, k):
    for kind in ("dense", "csr"):
        verify(name, X, k, given=KINDS[kind](X))


def test_any_layout_works_and_is_not_written_to(name):
    X = matrix(40, 12) + 1
    for layout in LAYOUTS.values():
        given = layout(X.copy())
        verify(name, X, 3, given=given)
        np.testing.assert_array_equal(given, X)


@pytest.mark.parametrize("case", DEGENERATE)
def test_degenerate_matrix(name, case):
    k, build = DEGENERATE[case]
    verify(name, build("float32"), k)
    verify(name, build("float64"), k, given=KINDS["csr"](build("float64")))


@pytest.mark.parametrize("shape", EDGE_SHAPES, ids=str)
def test_smallest_shapes_at_full_rank(name, shape):
    if name == "TruncatedSVD" and shape[1] == 1:
        pytest.skip("scikit-learn's needs two features")
    verify_dense_and_sparse(name, noise(*shape), min(shape))


@pytest.mark.filterwarnings("ignore:overflow")
@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_any_magnitude(name, dtype):
    for size in extreme_scales(dtype):
        verify_dense_and_sparse(name, scaled(matrix(60, 20, "geometric", dtype) + 0.1, size), 4)


def test_an_operator_is_refused_with_a_way_out(name):
    with pytest.raises(ValueError, match="LinearOperator.*svd_truncated"):
        call(name, KINDS["operator"](noise(20, 10)))


def test_bits_do_not_depend_on_the_thread_count(name):
    X = threaded_input()
    assert len({rnla._core.call_with_threads(n, lambda: digest(name, X)) for n in (1, 3)}) == 1
