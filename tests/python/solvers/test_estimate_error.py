import numpy as np
import pytest
from support import KINDS, Operator, Reference, assert_error_bound, matrix, noise, orthonormal

import rnla

every_kind = pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "store"])


@every_kind
@pytest.mark.parametrize("name", ["flat", "geometric", "hundredths"])
@pytest.mark.parametrize("shape", [(90, 60), (60, 90)], ids=str)
def test_bounds_the_error_of_a_result_and_of_a_basis(shape, name, kind, dtype):
    A = matrix(*shape, name, dtype)
    result = rnla.svd_truncated(A, 8, power_iters=0, rng=0)
    for approx in (result, result.U, orthonormal(len(A), 8, dtype)):
        assert_error_bound(A, approx, rnla.estimate_error(KINDS[kind](A), approx, rng=1))


def test_uses_the_whole_result_and_not_only_its_range(dtype):
    A = matrix(60, 40, [3, 2, 1], dtype)
    wrong = rnla.svd_truncated(2 * A, 3, rng=0)
    assert_error_bound(A, wrong, rnla.estimate_error(A, wrong, rng=1))


@every_kind
def test_takes_the_mean_into_account(kind, dtype):
    A = matrix(90, 60, "geometric", dtype) + noise(1, 60, dtype)
    result = rnla.svd_truncated(A, 8, center=True, rng=0)
    bound = rnla.estimate_error(KINDS[kind](A), result, rng=1)
    assert_error_bound(Reference(A, center=True), result, bound)


def test_the_seed_that_made_the_basis_does_not_hide_its_error():
    # Probes that repeat the sketch's own vectors would see no error at all.
    A = noise(90, 60)
    Q = rnla.svd_truncated(A, 10, power_iters=0, oversample=0, rng=0).U
    assert_error_bound(A, Q, rnla.estimate_error(A, Q, rng=0))


@pytest.mark.parametrize(("probes", "allowed"), [(1, 150), (2, 30), (10, 0)])
def test_failure_rate_in_the_worst_case(probes, allowed):
    # A rank-one error is the worst case. At the promised rate, each count of failures in 1000
    # runs is exceeded with probability under 1e-6.
    A, Q = np.diag([5.0, 1.0, 0.0, 0.0]), np.eye(4, 1)
    bounds = np.array([rnla.estimate_error(A, Q, probes=probes, rng=seed) for seed in range(1000)])
    assert np.count_nonzero(bounds < 1) <= allowed


def test_costs_only_its_probes():
    operator = Operator(noise(90, 60))
    rnla.estimate_error(operator, np.eye(90, 3), probes=7, rng=0)
    assert 7 <= operator.columns < 14


def test_an_empty_approximation_bounds_the_norm():
    A = noise(30, 20)
    empty = rnla.svdsketch(np.zeros_like(A))
    assert_error_bound(A, empty, rnla.estimate_error(A, empty, rng=0))


def test_approximation_of_another_shape():
    for approx in (np.eye(29, 3), rnla.svd(noise(30, 19)), rnla.svd(noise(29, 20))):
        with pytest.raises(ValueError, match="approx"):
            rnla.estimate_error(noise(30, 20), approx)


def test_result_that_lacks_a_factor():
    A = matrix(30, 20, [1])
    with pytest.raises((TypeError, ValueError), match="approx"):
        rnla.estimate_error(A, rnla.svd_rowext(A, 6, compute_u=False, rng=0))


def test_unpacked_factors_and_a_sparse_basis_are_refused_with_a_way_out():
    A = np.diag([3.0, 2.0, 1.0])
    U, S, Vh = rnla.svd_truncated(A, 2)
    with pytest.raises(TypeError, match=r"SVDResult\(U, S, Vh\)"):
        rnla.estimate_error(A, (U, S, Vh))
    assert rnla.estimate_error(A, rnla.SVDResult(U, S, Vh), rng=0) >= 1
    with pytest.raises(TypeError, match=r"approx\.toarray"):
        rnla.estimate_error(A, KINDS["csr"](U))
