import re

import numpy as np
import pytest
from support import (
    KINDS,
    SPECTRA,
    Operator,
    Reference,
    assert_truncated,
    eps,
    extreme_scales,
    matrix,
    noise,
    recorded,
    scaled,
    spectrum,
    verify_truncated,
)

import rnla

both_sketches = pytest.mark.parametrize("sketch", ["gaussian", "dct"])


@pytest.mark.parametrize("name", SPECTRA)
@pytest.mark.parametrize("tol", [1e-3, 0])
@pytest.mark.parametrize("shape", [(260, 170), (170, 260)], ids=str)
def test_named_spectra(name, tol, shape, dtype):
    verify_truncated(matrix(*shape, name, dtype), 14, tol, values=spectrum(name, 170))


@pytest.mark.parametrize("kind", KINDS)
def test_leading_triplet_of_tall_noise(kind, dtype):
    A = noise(5000, 30, dtype)
    verify_truncated(A, 1, given=KINDS[kind](A))


@pytest.mark.parametrize("k", [1, 10, 50])
def test_slow_decay_with_the_defaults(k, dtype):
    s = spectrum("inverse_sqrt", 400)
    A = matrix(600, 400, s, dtype)
    result = rnla.svd_truncated(A, k, rng=0)
    assert_truncated(Reference(A, values=s), result, k)
    # The values are far better than the residuals.
    np.testing.assert_allclose(result.S, s[:k], rtol=1e-4)


@pytest.mark.parametrize("k", [1, 2, 7, 8, 9, 33, 60, 75, 119, 120])
def test_every_size_of_k(k):
    verify_truncated(noise(150, 120), k, 1e-6)


def test_flat_spectrum_to_working_precision():
    verify_truncated(noise(900, 700), 5, 0)


@pytest.mark.parametrize("kind", ["dense", "csr", "operator", "store"])
@pytest.mark.parametrize("k", [20, 30, 35])
def test_every_copy_of_a_repeated_value_is_found(kind, k, dtype):
    s = np.concatenate([np.ones(30), 0.9 * spectrum("inverse_sqrt", 220)])
    A = matrix(300, 250, s, dtype)
    verify_truncated(A, k, given=KINDS[kind](A), values=s)


@pytest.mark.parametrize("kind", ["dense", "csr", "operator", "store"])
@pytest.mark.parametrize(("copies", "k"), [(12, 10), (30, 20)])
def test_a_cap_that_ends_the_search_for_copies_is_reported(kind, copies, k):
    A = np.diag(np.r_[np.ones(copies), 0.3 * 0.9 ** np.arange(400)])
    for max_iters in [*range(1, 20), 200]:
        with recorded(rnla.ConvergenceWarning) as found:
            result = rnla.svd_truncated(KINDS[kind](A), k, max_iters=max_iters, rng=0)
        assert result.converged is not bool(found)
        assert found or np.allclose(result.S, 1, rtol=5e-3), max_iters
    assert result.converged


@pytest.mark.slow
def test_repeated_value_below_the_top(dtype):
    s = np.concatenate([[4, 3, 2], np.ones(25), 0.5 * spectrum("inverse", 222)])
    verify_truncated(matrix(300, 250, s, dtype), 30, values=s)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["dense", "csr", "operator"])
def test_identity_and_equal_blocks(kind, dtype):
    blocks = np.kron(np.eye(25, dtype=dtype), noise(12, 10, dtype))
    for A in (np.eye(300, dtype=dtype), blocks):
        verify_truncated(A, 30, given=KINDS[kind](A))


@pytest.mark.parametrize("k", range(2, 11))
@pytest.mark.parametrize("options", [{}, {"power_iters": 2}], ids=str)
def test_steep_spectrum_is_right_to_rounding(k, options, dtype):
    s = spectrum("hundredths", 12)
    result = verify_truncated(matrix(200, 150, s, dtype), k, **options)
    np.testing.assert_allclose(result.S, s[:k], rtol=0, atol=50 * eps(dtype))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("options", [{}, {"power_iters": 3}], ids=str)
def test_iterating_at_extreme_scales(kind, options, dtype):
    for scale in extreme_scales(dtype):
        A = scaled(matrix(200, 150, "geometric", dtype), scale)
        result = verify_truncated(A, 5, given=KINDS[kind](A), **options)
        np.testing.assert_allclose(result.S / scale, spectrum("geometric", 5), rtol=1e-3)


@pytest.mark.parametrize("max_iters", [1, 3])
@pytest.mark.parametrize("k", [5, 40])
def test_a_missed_target_is_reported_with_the_best_answer(max_iters, k, dtype):
    A = noise(500, 400, dtype)
    with pytest.warns(rnla.ConvergenceWarning, match="max_iters") as caught:
        result = rnla.svd_truncated(A, k, tol=1e-5, max_iters=max_iters, rng=0)
    assert_truncated(A, result, k, converged=False)
    assert np.any(result.residuals > 1e-5 * result.S)
    assert [w.filename for w in caught] == [__file__]
    named = float(re.search(r"residual of (\S+),", str(caught[0].message))[1])
    assert named == pytest.approx(max(result.residuals / result.S), rel=0.02)


def test_more_iterations_give_a_better_answer():
    A = noise(500, 400)
    with pytest.warns(rnla.ConvergenceWarning):
        errors = [rnla.svd_truncated(A, 5, tol=0, max_iters=n, rng=0).error for n in (1, 3, 8)]
    assert errors[0] > errors[1] > errors[2]


@pytest.mark.filterwarnings("ignore::rnla.ConvergenceWarning")
@pytest.mark.parametrize("kind", [np.asarray, Operator])
def test_a_change_of_route_at_the_last_iteration_does_not_spoil_the_answer(kind):
    values = 0.1 ** np.arange(5.0)
    A = kind(matrix(500, 200, values))
    for max_iters in range(1, 8):
        result = rnla.svd_truncated(A, 8, max_iters=max_iters, rng=0)
        np.testing.assert_allclose(result.S[:5], values, rtol=1e-6)


def test_a_looser_tolerance_costs_fewer_products():
    loose, tight = (Operator(matrix(600, 400, "inverse_sqrt")) for _ in range(2))
    rnla.svd_truncated(loose, 10, tol=1e-2, rng=0)
    rnla.svd_truncated(tight, 10, tol=1e-12, rng=0)
    assert loose.columns < tight.columns


@pytest.mark.parametrize("power_iters", [0, 1, 4])
@pytest.mark.parametrize(("oversample", "width"), [(0, 8), (10, 18), (1000, 90)])
def test_fixed_cost_is_fixed(power_iters, oversample, width):
    A = noise(120, 90)
    operator = Operator(A)
    verify_truncated(A, 8, given=operator, power_iters=power_iters, oversample=oversample)
    # Rounding down leaves room for a probe or two of the operator.
    assert operator.columns // width == 2 * power_iters + 2


@both_sketches
def test_a_sketch_as_wide_as_the_matrix_is_exact(sketch, dtype):
    s = spectrum("linear", 20)
    result = verify_truncated(matrix(60, 20, s, dtype), 12, power_iters=0, sketch=sketch)
    np.testing.assert_allclose(result.S, s[:12], rtol=2000 * eps(dtype))


@both_sketches
@pytest.mark.parametrize("name", ["inverse", "geometric", "gap"])
def test_expected_error_without_power_steps(sketch, name, dtype):
    k, oversample = 10, 5
    s = spectrum(name, 100)
    A = matrix(150, 100, s, dtype)
    options = {"power_iters": 0, "oversample": oversample, "sketch": sketch}
    ref = Reference(A)
    errors = [ref.error(rnla.svd_truncated(A, k, rng=seed, **options)) for seed in range(40)]
    optimum = np.linalg.norm(s[k:]) / np.linalg.norm(s)
    # The bound is nearly attained across a gap; 10% allows for a mean of only 40 runs.
    assert optimum <= np.mean(errors) <= 1.1 * np.sqrt(1 + k / (oversample - 1)) * optimum


@both_sketches
def test_power_steps_improve_the_values(sketch, dtype):
    s = spectrum("inverse", 150)
    A = matrix(200, 150, s, dtype)
    results = [verify_truncated(A, 10, power_iters=q, sketch=sketch, values=s) for q in (0, 1, 6)]
    errors = [np.max(1 - result.S / s[:10]) for result in results]
    assert errors[0] > errors[1] > errors[2]
    assert errors[2] < 1e-4


@pytest.mark.parametrize("dtype", ["float32", "complex64"])
@pytest.mark.parametrize("kind", ["dense", "csr", "operator", "store"])
def test_many_power_steps_in_single_precision(kind, dtype):
    A = matrix(200, 100, np.geomspace(1e5, 1, 100), dtype)
    few, many = (verify_truncated(A, 20, given=KINDS[kind](A), power_iters=q) for q in (2, 30))
    ref = Reference(A)
    assert ref.error(many) <= ref.error(few) + 10 * ref.eps


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("dtype", "top"), [("float64", 1e10), ("float64", 3e8), ("float32", 3e3)])
def test_copies_that_squaring_would_lose_under_a_dominant_value(kind, dtype, top):
    s = np.r_[top, np.ones(20), 0.5 ** np.arange(1, 100), np.zeros(280)]
    for seed in range(3):
        given = KINDS[kind](np.diag(s).astype(dtype))
        result = rnla.svd_truncated(given, 21, rng=seed)
        assert result.converged
        np.testing.assert_allclose(result.S, s[:21], rtol=1e-3)


@pytest.mark.parametrize("kind", KINDS)
def test_a_flat_spectrum_under_a_dominant_mean_in_single_precision(kind):
    A = noise(5000, 100, "float32") + np.float32(300)
    true = np.linalg.svd(A.astype(float), compute_uv=False)
    result = verify_truncated(A, 5, tol=0, given=KINDS[kind](A), values=true)
    np.testing.assert_allclose(result.S[1:], true[1:5], atol=5 * eps("float32") * true[0])


@pytest.mark.slow
@pytest.mark.parametrize(("distinct", "k"), [(3, 12), (6, 12), (6, 30)])
def test_a_rank_that_parts_many_copies_is_reached_at_working_precision(distinct, k):
    values = np.r_[5, 3, np.geomspace(1, 0.25, distinct)[np.arange(598) % distinct]]
    A = KINDS["operator"](np.diag(values))
    for seed in range(10):
        U, S, Vh = rnla.svd_truncated(A, k, tol=0, max_iters=150, rng=seed)
        np.testing.assert_allclose(S, [5, 3] + [1] * (k - 2), rtol=1e-14)
        assert np.linalg.norm(values[:, None] * U - Vh.T * S, axis=0).max() < 500 * 5 * eps(float)


@pytest.mark.parametrize("kind", KINDS)
def test_one_iteration_is_as_good_as_a_plain_sketch(kind, no_lazy_gram):
    with pytest.warns(rnla.ConvergenceWarning):
        result = rnla.svd_truncated(KINDS[kind](matrix(600, 400)), 20, max_iters=1, rng=0)
    np.testing.assert_allclose(result.S[:3], spectrum("inverse", 3), rtol=0.05)
