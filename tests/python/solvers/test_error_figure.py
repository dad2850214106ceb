"""`error` is the true figure, also where the difference of squares cancels."""

import numpy as np
import pytest
import scipy.sparse
from support import KINDS, LAZY_KINDS, Reference, eps, extreme_scales, matrix, noise

import rnla

CALLS = {
    "truncated": lambda A, **options: rnla.svd_truncated(A, 6, rng=0, **options),
    "fixed cost": lambda A, **options: rnla.svd_truncated(A, 6, power_iters=1, rng=0, **options),
    "sketch": lambda A, **options: rnla.svdsketch(A, 0.1, rng=0, **options),
}


def with_a_tail(shape, size, length, dtype):
    values = np.r_[np.linspace(1, 0.5, 6), size * np.sqrt(eps(dtype) / length) * np.ones(length)]
    return matrix(*shape, values, dtype)


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("kind", ["dense", "fortran", "csr", "csc"])
@pytest.mark.parametrize("size", [1e-4, 0.05, 1, 10, 40])
def test_within_a_tenth(call, kind, size, dtype):
    for shape, length, center in (((300, 40), 1, False), ((70, 200), 50, True)):
        for scale in (1, *extreme_scales(dtype)):
            A = with_a_tail(shape, size, length, dtype) * np.finfo(dtype).dtype.type(scale)
            result = CALLS[call](KINDS[kind](A), center=center)
            true = Reference(A, center).error(result)
            assert abs(result.error - true) <= max(true, 50 * eps(dtype)) / 10


@pytest.mark.usefixtures("synchronous")
@pytest.mark.parametrize("kind", ["dense", "fortran", "csr", "csc", *LAZY_KINDS])
@pytest.mark.parametrize("single", ["float32", "complex64"])
@pytest.mark.parametrize("power", [3, 4])
@pytest.mark.slow
def test_work_that_goes_on_in_double_has_a_norm_in_double(kind, single, power):
    for shape in ((88, 63), (63, 88)):
        A = matrix(*shape, np.arange(1.0, 64) ** -power, single)
        for center, scale in ((False, False), (True, False), (False, np.full(shape[1], 0.5))):
            given = {**KINDS, **LAZY_KINDS}[kind](A)
            result = rnla.svd_truncated(given, 40, tol=1e-8, center=center, scale=scale, rng=0)
            exact = A.astype(complex)
            exact -= center * exact.mean(axis=0)
            U, S, Vh = (np.asarray(factor, complex) for factor in result)
            rest = exact - U * S @ Vh * (1 if scale is False else scale)
            assert result.error == pytest.approx(np.linalg.norm(rest) / np.linalg.norm(exact), 0.1)


@pytest.mark.usefixtures("synchronous")
@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("kind", LAZY_KINDS)
def test_lazy_input_gives_an_upper_bound(call, kind, dtype):
    A = with_a_tail((300, 40), 0.5, 20, dtype)
    result = CALLS[call](LAZY_KINDS[kind](A))
    assert 0.9 * Reference(A).error(result) <= result.error <= 10 * np.sqrt(eps(dtype))


@pytest.mark.slow
@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("length", [1, 3000])
def test_a_sparse_matrix_too_large_to_subtract_from(call, length):
    tail = np.r_[1e-9 * (1 + abs(noise(length, 1)[:, 0])), np.zeros(50_000 - length)]
    values = np.r_[np.linspace(1, 0.5, 6), tail]
    A = scipy.sparse.diags(values).tocsr()
    U, S, Vh = result = CALLS[call](A)
    # Where the plan iterates in single precision, the factors' own errors outweigh the tail.
    rest = np.r_[np.ravel(A[:6].toarray() - U[:6] * S @ Vh), np.ravel(U[6:] * S), tail]
    assert result.error == pytest.approx(np.linalg.norm(rest) / np.linalg.norm(values), rel=0.1)
