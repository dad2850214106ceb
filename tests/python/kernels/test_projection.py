"""The projection's properties. The C++ tests compare it with the DCT's definition."""

import numpy as np
import pytest
from support import LAYOUTS, assert_projection, noise, omega

import rnla

both_sides = pytest.mark.parametrize("side", ["right", "left"])
both_orders = pytest.mark.parametrize("order", ["c", "fortran"])


def verify_projection(count, length, k, side, order, dtype):
    shape = (count, length) if side == "right" else (length, count)
    A = LAYOUTS[order](noise(*shape, dtype))
    assert_projection(A, rnla.randproj_dct(A, k, side=side, rng=length), k, side, seed=length)


@both_sides
@both_orders
def test_every_short_length_applies_one_omega(side, order, dtype):
    for n in range(1, 131):
        for k in {1, (n + 2) // 3, n}:
            verify_projection(1 + n % 19, n, k, side, order, dtype)


@both_sides
@both_orders
@pytest.mark.parametrize(("length", "k"), [(251, 100), (512, 16), (1009, 33), (1025, 7)])
def test_prime_round_and_padded_lengths(length, k, side, order, dtype):
    verify_projection(203, length, k, side, order, dtype)


@pytest.mark.parametrize("seed", range(3))
def test_omega_has_rank_k(seed):
    for n in range(1, 131):
        for k in {1, (n + 1) // 2, max(n - 1, 1), n}:
            assert np.linalg.matrix_rank(omega(n, k, seed)) == k, (n, k)


@pytest.mark.parametrize("k", [5, 64])
def test_columns_are_orthogonal_where_no_padding_is_needed(k):
    Omega = omega(64, k)
    np.testing.assert_allclose(Omega.T @ Omega, 64 / k * np.eye(k), atol=1e-12)


@pytest.mark.parametrize("n", [97, 128, 257])
def test_lengths_are_kept_in_expectation(n):
    # A squared length has variance under 3/k, so the mean's standard deviation is under 0.01.
    # By the normal approximation, six of those fail with probability 2e-9 for each vector.
    k, runs = 32, 1000
    steps = np.arange(n)
    X = np.array([steps == 0, steps < 8, np.ones(n), np.cos(np.pi * (steps + 0.5) * 3 / n)])
    X /= np.linalg.norm(X, axis=1, keepdims=True)
    squares = np.array([rnla.randproj_dct(X, k, rng=seed) ** 2 for seed in range(runs)]).sum(axis=2)
    np.testing.assert_allclose(squares.mean(axis=0), 1, atol=0.06)
    # Without random signs, the smooth vectors would be kept whole or lost whole.
    assert np.all(squares.var(axis=0) < 4 / k)


def test_adjacent_coordinates_are_sketched_well():
    # Without random placement these condition numbers are over 1e8.
    sketches = [rnla.randproj_dct(np.eye(100, 2000), 105, rng=seed) for seed in range(20)]
    assert max(map(np.linalg.cond, sketches)) < 1e4


@pytest.mark.parametrize(("side", "shape"), [("right", (4, 20)), ("left", (20, 4))])
def test_k_is_limited_only_by_the_projected_length(side, shape):
    A = noise(*shape)
    assert_projection(A, rnla.randproj_dct(A, 20, side=side, rng=0), 20, side)
    with pytest.raises(ValueError, match=r"\bk\b"):
        rnla.randproj_dct(A.T, 5, side=side)
