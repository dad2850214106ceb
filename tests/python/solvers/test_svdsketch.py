import numpy as np
import pytest
from support import (
    KINDS,
    SPECTRA,
    Reference,
    assert_sketch,
    eps,
    extreme_scales,
    matrix,
    noise,
    scaled,
    spectrum,
    verify_sketch,
)

import rnla

both_methods = pytest.mark.parametrize("power_iters", [None, 1])


def missed(A, tol, argument, **options):
    with pytest.warns(rnla.ConvergenceWarning, match=argument) as caught:
        result = rnla.svdsketch(A, tol, rng=0, **options)
    assert [w.filename for w in caught] == [__file__]
    assert_sketch(A, result, tol, converged=False)
    return result


@both_methods
@pytest.mark.parametrize("name", SPECTRA)
def test_named_spectra(name, power_iters, dtype):
    A = matrix(170, 130, name, dtype)
    for tol in (0.5, 0.1, None):
        verify_sketch(A, tol, values=spectrum(name, 130), power_iters=power_iters)


@both_methods
@pytest.mark.parametrize(("name", "tol"), [("inverse", 0.1), ("inverse_sqrt", 0.5)])
@pytest.mark.parametrize("shape", [(900, 600), (600, 900)], ids=str)
def test_rank_is_near_the_optimum_on_slow_decay(shape, name, tol, power_iters):
    verify_sketch(matrix(*shape, name), tol, values=spectrum(name, 600), power_iters=power_iters)


@both_methods
@pytest.mark.parametrize("kind", ["dense", "csr", "operator", "store"])
def test_tolerances_under_the_square_root_of_eps_are_truly_met(kind, power_iters, dtype):
    A = matrix(160, 130, 0.6 ** np.arange(130), dtype)
    for tol in (eps(dtype) ** 0.5, eps(dtype) ** 0.6, 500 * eps(dtype)):
        verify_sketch(A, tol, given=KINDS[kind](A), power_iters=power_iters)


def test_tolerance_under_500_eps_is_refused(dtype):
    with pytest.raises(ValueError, match="tol"):
        rnla.svdsketch(noise(9, 7, dtype), 499 * eps(dtype))


@pytest.mark.parametrize("power_iters", [None, 0, 1, 3])
@pytest.mark.parametrize("block_size", [1, 7, 1000])
def test_block_sizes_and_power_steps(block_size, power_iters, dtype):
    A = matrix(120, 100, "geometric", dtype)
    verify_sketch(A, 1e-2, block_size=block_size, power_iters=power_iters)


@both_methods
def test_seven_equal_values_in_blocks_of_five(power_iters, dtype):
    A = matrix(200, 150, np.ones(7), dtype)
    assert verify_sketch(A, 500 * eps(dtype), block_size=5, power_iters=power_iters).rank == 7


@both_methods
def test_every_copy_of_a_repeated_value_is_found(power_iters, dtype):
    s = np.concatenate([np.ones(30), 1e-3 * spectrum("inverse", 120)])
    A = matrix(200, 150, s, dtype)
    assert verify_sketch(A, 1e-2, block_size=4, power_iters=power_iters).rank == 30


@both_methods
def test_blocks_widen_when_the_error_falls_slowly(power_iters):
    result = verify_sketch(noise(400, 300), 0.3, block_size=2, power_iters=power_iters)
    assert 1 < len(result.history) < result.rank / 4


@pytest.mark.parametrize("dtype", ["float32", "complex64"])
def test_many_power_steps_in_single_precision(dtype):
    A = matrix(200, 100, np.geomspace(1e5, 1, 100), dtype)
    few, many = (verify_sketch(A, 1e-3, power_iters=q) for q in (2, 30))
    assert many.rank <= few.rank


@both_methods
@pytest.mark.parametrize("kind", ["dense", "csr", "operator", "store"])
def test_rank_stays_at_extreme_scales(kind, power_iters, dtype):
    ranks = set()
    for scale in (1, *extreme_scales(dtype)):
        A = scaled(matrix(130, 100, "geometric", dtype), scale)
        ranks.add(verify_sketch(A, 1e-2, given=KINDS[kind](A), power_iters=power_iters).rank)
    assert len(ranks) == 1


@both_methods
@pytest.mark.parametrize("kind", KINDS)
def test_zero_matrix_has_rank_zero(kind, power_iters):
    A = np.zeros((30, 20))
    result = verify_sketch(A, given=KINDS[kind](A), power_iters=power_iters)
    assert (result.rank, result.error) == (0, 0)


@both_methods
@pytest.mark.parametrize("max_rank", [1, 23])
def test_max_rank_stops_it(max_rank, power_iters, dtype):
    A = matrix(200, 150, "inverse", dtype)
    assert missed(A, 1e-3, "max_rank", max_rank=max_rank, power_iters=power_iters).rank == max_rank


@both_methods
@pytest.mark.parametrize("max_iters", [1, 3])
def test_max_iters_stops_it(max_iters, power_iters, dtype):
    options = {"max_iters": max_iters, "block_size": 5, "power_iters": power_iters}
    result = missed(noise(300, 250, dtype), 1e-3, "max_iters", **options)
    assert len(result.history) == max_iters
    assert result.rank == 5 if max_iters == 1 else result.rank > 5


@both_methods
def test_limits_that_are_not_reached_are_silent(power_iters):
    A = matrix(200, 150, "geometric")
    assert verify_sketch(A, 0.1, max_rank=40, max_iters=100, power_iters=power_iters).rank < 40


@pytest.mark.parametrize(("tol", "matlab", "optimum"), [(None, 120, 100), (1e-2, 60, 51)])
def test_beats_matlabs_published_ranks(tol, matlab, optimum):
    s = np.geomspace(1, np.sqrt(eps("float64")), 200)
    for seed in range(5):
        assert optimum <= verify_sketch(matrix(200, 200, s, seed=seed), tol, rng=seed).rank < matlab


@pytest.mark.slow
def test_beats_matlabs_published_error_on_noise():
    A = noise(5000, 5000)
    result = missed(A, 1e-5, "max_rank", max_rank=650)
    assert result.rank == 650
    assert Reference(A).error(result) < 0.8214


@pytest.mark.slow
@pytest.mark.parametrize("optimum", [50, 200])
def test_rank_is_near_the_optimum_at_the_tightest_tolerance(optimum, dtype):
    tol, s = 501 * eps(dtype), spectrum("inverse_sqrt", 400)
    s *= 0.9999 * tol / np.linalg.norm(s[optimum:])
    s[0] = 1
    assert verify_sketch(matrix(500, 400, s, dtype), tol).rank <= 1.05 * optimum + 2
