"""svd_incomplete, against filling and shrinking by LAPACK and against constructions."""

import pickle

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.linalg import aslinearoperator
from support import (
    LAYOUTS,
    Store,
    assert_orthonormal,
    bits,
    fill_and_shrink,
    hidden,
    known_as_sparse,
    penalised_error,
    planted,
)

import rnla

PATTERNS = ["uniform", "power law", "blocks", "short lines"]


def fit(A, k=4, **options):
    return rnla.svd_incomplete(A, k, **{"rng": 0} | options)


def product(result):
    return result.U * result.S @ result.Vh


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def sample(share=0.6):
    return hidden(planted(60, 40, 3, 0.3), share)


@pytest.mark.slow
@pytest.mark.parametrize("center", [False, True])
@pytest.mark.parametrize("pattern", PATTERNS)
@pytest.mark.parametrize("shape", [(70, 30), (30, 70)])
def test_it_ends_where_plain_filling_and_shrinking_does(shape, pattern, center):
    A, k, shrink = hidden(planted(*shape, 3, 0.3) + center, 0.7, pattern), 12, 4.0
    Z, offsets = np.zeros(shape), np.zeros(shape[1]) if center else None
    for _ in range(1500):
        Z, offsets = fill_and_shrink(A, Z, offsets, k, shrink)
    least = penalised_error(A, Z, offsets, shrink)
    for tol in (1e-3, 1e-9):
        result = fit(A, k, shrink=shrink, center=center, tol=tol)
        found = product(result)
        assert penalised_error(A, found, result.mean, shrink) <= least * (1 + tol)
        moved = fill_and_shrink(A, found, result.mean, k, shrink)[0] - found
        assert np.linalg.norm(moved) <= tol * np.linalg.norm(found)
    assert result.converged and result.rank == np.linalg.matrix_rank(Z, 1e-8) < k
    assert_allclose(found, Z, atol=1e-4)


@pytest.mark.parametrize("k", [2, 30])
@pytest.mark.parametrize("pattern", PATTERNS)
@pytest.mark.parametrize("share", [0.3, 0.9])
def test_the_conditions_for_a_minimum_hold(share, pattern, k):
    A, shrink = hidden(planted(150, 60, 4, 0.5), share, pattern), 7.0
    result = fit(A, k, shrink=shrink, center=True, tol=1e-10)
    U, S, Vh = result
    rest = np.nan_to_num(A - product(result) - result.mean)
    assert_orthonormal(U), assert_orthonormal(Vh.T)
    assert (S > 0).all() and (np.diff(S) <= 0).all() and (Vh.max(1) == abs(Vh).max(1)).all()
    assert_allclose(rest @ Vh.T, shrink * U, atol=1e-6)
    assert_allclose(U.T @ rest, shrink * Vh, atol=1e-6)
    assert_allclose(rest.sum(axis=0), 0, atol=1e-6)
    assert result.rank == k == 2 or np.linalg.norm(rest, 2) <= shrink * (1 + 1e-6)
    whole = np.linalg.norm(np.nan_to_num(A - result.mean))
    assert_allclose(result.error, np.linalg.norm(rest) / whole, rtol=1e-10)
    assert (result.shrink, result.held_out_error) == (shrink, None)


@pytest.mark.parametrize("shrink", [0, None])
@pytest.mark.parametrize(
    ("share", "pattern"), [(0.2, "uniform"), (0.5, "blocks"), (0.95, "uniform")]
)
def test_a_matrix_of_low_rank_is_recovered(share, pattern, shrink):
    X = planted(300, 200, 5)
    result = fit(hidden(X, share, pattern), 5, shrink=shrink, tol=1e-9)
    assert_allclose(product(result), X, atol=1e-6)


@pytest.mark.parametrize("center", [False, True])
@pytest.mark.parametrize("shape", [(200, 90), (90, 200), (9, 5), (5, 9)])
def test_with_nothing_missing_it_is_the_truncated_svd(shape, center):
    A = np.random.default_rng(0).standard_normal(shape) + 1
    U, S, Vh = np.linalg.svd(A - center * A.mean(axis=0), full_matrices=False)
    assert_allclose(fit(A, shrink=0, center=center).S, S[:4], rtol=1e-6)
    result = fit(A, shrink=0, center=center, tol=0)
    assert_allclose(product(result), U[:, :4] * S[:4] @ Vh[:4], atol=1e-10)


@pytest.mark.parametrize("center", [False, True])
@pytest.mark.parametrize("shrink", [0, 2, None])
def test_lines_with_few_entries_or_none(shrink, center):
    X = planted(200, 120, 4) + 3 * center
    A = hidden(X, 0.7, "short lines")
    result = fit(A, shrink=shrink, center=center)
    filled, offsets = result.fill(A), result.mean if center else np.zeros(120)
    assert not result.U[3].any() and not result.Vh[:, 4].any()
    assert_array_equal(filled[3], offsets)
    assert_allclose(filled[:, 4], center * np.nanmean(A), rtol=1e-12)
    assert rms((filled - X)[::5]) < 1.2 * rms(X - 3 * center)


@pytest.mark.parametrize("center", [False, True])
@pytest.mark.parametrize("shrink", [0, 1, None])
@pytest.mark.parametrize("entry", [np.nan, 0.0, 0.1])
@pytest.mark.parametrize("shape", [(1, 1), (1, 7), (7, 1), (9, 6)])
def test_degenerate_matrices(shape, entry, shrink, center):
    A = np.full(shape, entry)
    result = fit(A, min(shape), shrink=shrink, center=center, scale=center)
    assert result.converged and result.rank <= (entry == 0.1 and not center)
    if center or shrink == 0:
        assert_allclose(result.predict(*np.indices(shape)), np.nan_to_num(A), atol=1e-13)
        assert result.error < 1e-13


@pytest.mark.parametrize("scale", [False, True])
def test_large_offsets_change_only_the_mean(scale):
    A, offsets = sample(), 1e9 * np.arange(-20, 20)
    near, far = (fit(own, shrink=2, center=True, scale=scale, tol=1e-8) for own in (A, A + offsets))
    assert_allclose(product(far), product(near), atol=1e-4)
    assert_allclose(far.mean - offsets, near.mean, atol=1e-4)


def test_a_large_offset_that_is_not_centred_hides_nothing():
    X = planted(200, 100, 3, 0.01) + 1e6
    assert rms(product(fit(hidden(X, 0.5), 4)) - X) < 0.012


@pytest.mark.parametrize("center", [False, True])
def test_scale_divides_by_the_known_entries_root_mean_square(center):
    A = (sample() + 2) * np.logspace(-30, 30, 40)
    divisors = np.sqrt(np.nanmean((A - center * np.nanmean(A, axis=0)) ** 2, axis=0))
    options = {"shrink": 2, "center": center, "tol": 1e-10}
    expected = fit(A / divisors, **options)
    for scale in (True, divisors):
        result = fit(A, scale=scale, **options)
        assert_allclose(result.scale, divisors)
        assert_allclose(result.fill(A) / divisors, expected.fill(A / divisors), atol=1e-6)


@pytest.mark.parametrize("size", [1e-300, 1e300])
@pytest.mark.parametrize("shrink", [2, None])
def test_results_scale_with_the_input(size, shrink):
    plain = fit(sample(), shrink=shrink, center=True)
    result = fit(sample() * size, shrink=shrink and shrink * size, center=True)
    for name in ("S", "mean", "shrink", *["held_out_error"] * (shrink is None)):
        assert_allclose(getattr(result, name) / size, getattr(plain, name), rtol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("share", "pattern", "noise", "scale"),
    [(0.15, "uniform", 0.7, False), (0.4, "power law", 0.3, False), (0.9, "uniform", 1, True)],
)
def test_the_chosen_shrink_predicts_entries_that_it_never_saw(share, pattern, noise, scale):
    X = planted(700, 300, 4, noise) * (np.linspace(1, 9, 300) if scale else 1) + 3
    seen = hidden(X, share, pattern)
    A = hidden(seen, 0.85, seed=2)
    unseen = np.nonzero(np.isnan(A) & ~np.isnan(seen))

    def error_of(result):
        return rms(result.predict(*unseen) - X[unseen])

    options = {"k": 8, "center": True, "scale": scale}
    chosen = fit(A, **options)
    assert_allclose(chosen.held_out_error, error_of(chosen), rtol=0.08)
    for factor in (0.25, 0.5, 2, 4):
        other = fit(A, shrink=factor * chosen.shrink, **options)
        assert error_of(chosen) < 1.01 * error_of(other)
    given = fit(A, shrink=chosen.shrink, tol=1e-6, **options)
    assert_allclose(chosen.S[:4], given.S[:4], rtol=0.01)


@pytest.mark.parametrize("shape", [(5, 4), (10, 5), (20, 8)])
def test_a_small_matrix_has_enough_held_out(shape):
    X = np.outer(np.arange(1, shape[0] + 1), np.arange(2, shape[1] + 2))
    A = hidden(X * (1 + 0.01 * planted(*shape, 0, 1)), 0.85)
    for seed in range(20):
        assert_allclose(fit(A, 1, rng=seed).fill(A), X, rtol=0.2)


def test_noise_alone_is_not_fitted():
    A = hidden(np.random.default_rng(0).standard_normal((300, 200)), 0.3)
    assert rms(product(fit(A, 10))) < 0.05


def test_a_shrink_over_the_first_value_leaves_nothing():
    A = sample()
    first = np.linalg.norm(np.nan_to_num(A), 2)
    assert [fit(A, shrink=first * own).rank for own in (0.999, 1.001, 1e300)] == [1, 0, 0]


def _frame(A, **options):
    return pytest.importorskip("pandas").DataFrame(A, **options)


def _mostly_sparse_frame(A):
    frame = _frame(A).astype("Sparse[float64, nan]")
    frame[0] = A[:, 0]
    return frame


def _in_halves(A):
    """Duplicate entries, which count as their sum."""
    half = known_as_sparse(A / 2, "coo")
    data, rows, columns = (np.tile(own, 2) for own in (half.data, half.row, half.col))
    return scipy.sparse.coo_array((data, (rows, columns)), A.shape)


FORMS = {
    **{name: (form, None) for name, form in LAYOUTS.items()},
    "csr": (known_as_sparse, None),
    "csc": (lambda A: known_as_sparse(A, "csc"), None),
    "duplicates": (_in_halves, None),
    "stored NaN": (lambda A: known_as_sparse(np.nan_to_num(A, nan=9)) * 1.0, 9),
    "sparse int8": (lambda A: known_as_sparse(A).astype(np.int8), None),
    "masked": (lambda A: np.ma.masked_array(np.nan_to_num(A, nan=np.inf), np.isnan(A)), None),
    "marked int8": (lambda A: np.nan_to_num(A, nan=-127).astype(np.int8), -127),
    "list": (np.ndarray.tolist, None),
    "nullable": (lambda A: _frame(A).astype("Int64"), None),
    "sparse frame": (_mostly_sparse_frame, None),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_way_to_give_gaps_and_zeros(form):
    A, (convert, mark) = sample(0.4).round().clip(-5, 5), FORMS[form]
    given = convert(A.copy())
    before = given.copy()
    expected, result = fit(A, center=True), fit(given, center=True, missing_values=mark)
    assert (A == 0).any()
    assert_allclose(result.fill(given), expected.fill(A), atol=1e-9)
    assert_array_equal(result.fill(given), result.fill(before))
    assert getattr(given, "nnz", 0) == getattr(before, "nnz", 0)


@pytest.mark.parametrize("dtype", ["float16", "float32"])
def test_single_precision_is_only_how_it_is_stored(dtype):
    A = (sample() + 500).astype(dtype)
    result, exact = (fit(own, shrink=1, center=True, tol=1e-9) for own in (A, A.astype(float)))
    assert {own.dtype.name for own in (*result, result.mean, result.fill(A))} == {"float32"}
    assert_allclose(result.S, exact.S, rtol=1e-6)


def test_predict_and_fill():
    A = sample() * np.arange(1, 41)
    result = fit(A, center=True, scale=True)
    whole = product(result) * result.scale + result.mean
    assert_allclose(result.fill(A), np.where(np.isnan(A), whole, A))
    assert_allclose(result.predict(np.arange(60)[:, None], np.arange(40)), whole)
    assert_allclose(result.predict([-1, 2], np.uint8([0, 39])), whole[[-1, 2], [0, 39]])
    assert_allclose(result.predict(5, 6), whole[5, 6])
    assert result.predict([], []).shape == (0,)
    with pytest.raises(IndexError, match="columns has the index 40"):
        result.predict([0], [40])
    with pytest.raises(TypeError, match="integer"):
        result.predict([0.0], [1])
    with pytest.raises(ValueError, match="pair up"):
        result.predict([0, 1], [0, 1, 2])
    with pytest.raises(ValueError, match=r"\(60, 40\)"):
        result.fill(A[1:])


def test_fill_matches_columns_by_label():
    frame = _frame(sample() + np.arange(40), columns=[f"item {j}" for j in range(40)])
    result, order = fit(frame, center=True), np.roll(np.arange(40), 3)
    assert_allclose(result.fill(frame.iloc[:, order]), result.fill(frame)[:, order])
    with pytest.warns(UserWarning, match="row labels in different orders"):
        result.fill(frame.iloc[::-1])


def iterations_of(A, **options):
    seen = []
    result = fit(A, progress=lambda iteration, error: seen.append(iteration), **options)
    assert seen == list(range(1, len(seen) + 1))
    return result, len(seen)


@pytest.mark.parametrize("shrink", [0, 3])
def test_a_start_saves_work_and_a_stale_one_does_no_harm(shrink):
    A, options = hidden(planted(200, 150, 4, 0.2), 0.3), {"shrink": shrink, "tol": 1e-7}
    cold, cold_count = iterations_of(A, **options)
    for start in (cold, tuple(cold)):
        assert iterations_of(A, start=start, **options)[1] <= cold_count / 2
    unrelated = rnla.svd_truncated(planted(9, 150, 7, seed=5), 7)
    huge = (None, 1e200 * cold.S, cold.Vh)
    for start in (cold, fit(A, 1, shrink=20), fit(A, shrink=1e9), unrelated, huge):
        assert_allclose(fit(A, start=start, **options).S, cold.S, rtol=1e-4)
    with pytest.raises(ValueError, match="150 columns"):
        fit(A[:, 1:], start=cold)


@pytest.mark.parametrize("shrink", [0.5, None])
@pytest.mark.parametrize("cap", [1, 2, 6])
def test_a_cap_is_kept_and_is_not_silent(cap, shrink):
    with pytest.warns(rnla.ConvergenceWarning, match=r"reached .*\de[-+]\d.*raise max_iters"):
        result, count = iterations_of(sample(0.3), shrink=shrink, tol=1e-9, max_iters=cap)
    assert result.converged is False and count == cap
    assert result.error < 0.8 or (cap, shrink) == (1, None)  # none is left to choose it


def test_the_result_is_plain_and_repeatable():
    result = fit(sample())
    assert isinstance(result, rnla.SVDResult) and bits(result) == bits(fit(sample()))
    assert repr(result).startswith("IncompleteResult(rank=") and "held_out_error" in repr(result)
    assert_array_equal(pickle.loads(pickle.dumps(result)).fill(sample()), result.fill(sample()))


@pytest.mark.parametrize("convert", [np.asarray, np.asfortranarray, known_as_sparse])
def test_an_infinite_entry_is_named(convert):
    A = sample()
    A[7, 9] = -np.inf
    with pytest.raises(ValueError, match=r"Inf, first at \(7, 9\)"):
        fit(convert(A))


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"k": 41}, ValueError, "k must be between"),
        ({"shrink": -1}, ValueError, "shrink must be at least 0"),
        ({"shrink": np.nan}, ValueError, "shrink must be finite"),
        ({"shrink": "auto"}, TypeError, "shrink"),
        ({"tol": 1}, ValueError, "tol"),
        ({"max_iters": 0}, ValueError, "max_iters"),
        ({"start": 3}, TypeError, "start"),
        ({"A": sample() * 1j}, TypeError, "real matrix"),
        ({"A": Store(sample())}, TypeError, "in memory"),
        ({"A": aslinearoperator(sample())}, TypeError, "in memory"),
        ({"A": np.ones(5)}, ValueError, "2-D"),
    ],
)
def test_bad_arguments(options, error, words):
    with pytest.raises(error, match=words):
        fit(**{"A": sample()} | options)
