"""svd and svdvals of (..., m, n)."""

import pickle

import numpy as np
import pytest
from support import (
    assert_svd,
    assert_svdvals,
    bits,
    double,
    eps,
    extreme_scales,
    gejsv_values,
    low_rank,
    matrix,
    member,
    noise,
    scaled,
)

import rnla

SHAPES = [(1, 1), (1, 5), (2, 2), (3, 3), (7, 3), (3, 7), (8, 8), (32, 32), (200, 4), (70, 60)]


def graded(m, n, decades, dtype):
    """Along the short side."""
    r = min(m, n)
    scales = np.random.default_rng(0).permutation(np.logspace(decades / 2, -decades / 2, r))
    A = matrix(max(m, n), r, np.linspace(3, 1, r), double(dtype)) * scales
    return (A if m >= n else A.T).astype(dtype)


def hard_members(m, n, dtype):
    A = noise(m, n, dtype)
    return np.stack(
        [
            A,
            0 * A,
            np.ones_like(A),
            np.eye(m, n, dtype=dtype),
            low_rank(m, n, (min(m, n) + 1) // 2, dtype),
            A * (np.arange(m) > 0)[:, None],
            A * (np.arange(n) % 2 == 0),
            A[np.arange(m) // 2],
            np.triu(A),
            matrix(m, n, "hundredths", dtype),
            graded(m, n, 30, dtype),
            *(scaled(A, factor) for factor in extreme_scales(dtype)),
        ]
    )


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_each_member_keeps_the_promises_of_a_call_of_its_own(shape, dtype):
    stack = hard_members(*shape, dtype)
    result, values = rnla.svd(stack), rnla.svdvals(stack)
    assert result.rank == min(shape)
    for i, A in enumerate(stack):
        assert_svd(A, member(result, i))
        assert_svdvals(A, values[i])


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_no_member_changes_a_bit_of_another(shape, dtype):
    stack = hard_members(*shape, dtype)
    together, reversed_ = rnla.svd(stack), rnla.svd(stack[::-1])
    for i in range(len(stack)):
        alone = member(rnla.svd(stack[i : i + 1]), 0)
        assert bits(member(together, i)) == bits(alone) == bits(member(reversed_, -1 - i))


@pytest.mark.parametrize("shape", [(3, 3), (12, 12), (32, 32), (30, 6), (6, 30)], ids=str)
def test_graded_members_keep_their_small_values(shape, dtype):
    decades = (0, 8, 30, 100, 280) if eps(dtype) < 1e-10 else (0, 8, 30, 50)
    stack = np.stack([graded(*shape, count, dtype) for count in decades])
    true = [gejsv_values(A.astype(double(dtype))) for A in stack]
    for given in (stack, stack.swapaxes(1, 2)):
        np.testing.assert_allclose(rnla.svd(given).S, true, rtol=100 * eps(dtype))
        np.testing.assert_allclose(rnla.svdvals(given), true, rtol=100 * eps(dtype))


def test_vectors_and_signs_are_those_of_a_single_call(dtype):
    stack = noise(5 * 6, 4, dtype).reshape(5, 6, 4)
    result = rnla.svd(stack)
    for i, A in enumerate(stack):
        for found, alone in zip(member(result, i), rnla.svd(A), strict=True):
            np.testing.assert_allclose(found, alone, atol=200 * eps(dtype))


def test_bits_do_not_depend_on_the_thread_count():
    for stack in (noise(3000 * 4, 4).reshape(-1, 4, 4), noise(9 * 70, 70).reshape(-1, 70, 70)):
        found = {bits(rnla._core.call_with_threads(n, lambda a=stack: rnla.svd(a))) for n in (1, 3)}
        assert len(found) == 1


@pytest.mark.parametrize(
    "form",
    [
        np.asfortranarray,
        np.ndarray.tolist,
        np.ma.asarray,
        lambda A: A.astype(">f8"),
        lambda A: A.astype(object),
        lambda A: A.astype(np.int16),
        lambda A: np.repeat(A, 2, axis=-1)[..., ::2],
        lambda A: A.swapaxes(0, 1).copy().swapaxes(0, 1),
        lambda A: A.swapaxes(2, 3).copy().swapaxes(2, 3),
    ],
)
def test_leading_axes_layouts_and_casts(form):
    A = np.random.default_rng(0).integers(-9, 9, (2, 3, 5, 4)).astype(float)
    given = form(A.copy())
    U, S, Vh = rnla.svd(given)
    assert (U.shape, S.shape, Vh.shape) == ((2, 3, 5, 4), (2, 3, 4), (2, 3, 4, 4))
    np.testing.assert_allclose(U * S[..., None, :] @ Vh, A, atol=1e-13)
    np.testing.assert_allclose(rnla.svdvals(given), np.linalg.svd(A, compute_uv=False), atol=1e-13)
    np.testing.assert_array_equal(given, A)


@pytest.mark.parametrize("shape", [(0, 3, 2), (4, 0, 2), (4, 3, 0), (2, 0, 3, 3)], ids=str)
def test_empty_stacks_have_numpys_shapes(shape):
    A = np.zeros(shape, np.complex64)
    for found, expected in zip(rnla.svd(A), np.linalg.svd(A, full_matrices=False), strict=True):
        assert (found.shape, found.dtype) == (expected.shape, expected.dtype)
    assert rnla.svdvals(A).shape == (*shape[:-2], min(shape[-2:]))


@pytest.mark.parametrize("function", [rnla.svd, rnla.svdvals])
@pytest.mark.parametrize("n", [4, 70])
def test_an_error_names_the_position_in_the_stack(function, n):
    A = np.ones((3, 5, n, n))
    where = r"first at \(1, 4, 2, 3\).*matrix at \(1, 4\)"
    masked = np.ma.asarray(A.copy())
    masked[1, 4, 2, 3] = np.ma.masked
    for given in (masked, [list(row) for row in masked]):
        with pytest.raises(ValueError, match=f"masked.*{where}"):
            function(given)
    for value, word in ((np.nan, "NaN"), (np.inf, "Inf")):
        A[1, 4, 2, 3] = A[2, 0, 0, 0] = value
        with pytest.raises(ValueError, match=f"{word}.*{where}"):
            function(A)
    A[1, 4] = A[2, 0] = 1e308
    with pytest.raises(ValueError, match=r"matrix at \(1, 4\).*overflows"):
        function(A)


def test_a_lazy_stack_is_refused():
    A = pytest.importorskip("dask.array").ones((4, 3, 3))
    with pytest.raises(TypeError, match=r"A\.compute\(\)"):
        rnla.svd(A)


def test_the_result_of_a_stack():
    A = noise(12, 3).reshape(3, 4, 3)
    result = pickle.loads(pickle.dumps(rnla.svd(A)))
    assert "rank=3, shape=(3, 4, 3)" in repr(result)
    with pytest.raises(ValueError, match="stack"):
        rnla.estimate_error(A[0], result)
    with pytest.raises(ValueError, match="start"):
        rnla.svd_truncated(A[0], 1, start=result)
    ax = result.plot(pytest.importorskip("matplotlib.figure").Figure().subplots())
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), np.median(result.S, axis=0))
