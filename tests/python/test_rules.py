"""The rules that every public function shares."""

import inspect
import random
import re

import numpy as np
import pytest
from support import (
    FUNCTIONS,
    KINDS,
    LAYOUTS,
    MATRIX_FREE,
    TAKE_LAZY,
    TAKE_SPARSE,
    all_but,
    bits,
    call,
    eps,
    extreme_scales,
    low_rank,
    matrix,
    modes,
    noise,
    scaled,
    verify,
)

import rnla

every_function = pytest.mark.parametrize("name", FUNCTIONS)
TAKE_K = all_but(modes("svd", "svdvals", "svdsketch", "estimate_error", "lstsq"))
RANDOMISED = all_but(["svd", "svdvals", "qr_pivoted"])

SIGNATURES = {
    "svd": "(A)",
    "svdvals": "(A)",
    "svd_truncated": "(A, k, *, tol=0.001, max_iters=None, power_iters=None, oversample=10, "
    "sketch='gaussian', center=False, scale=False, start=None, rng=None, progress=False)",
    "svdsketch": "(A, tol=None, *, max_rank=None, block_size=None, max_iters=None, "
    "power_iters=None, center=False, scale=False, rng=None, progress=False)",
    "svd_rowext": "(A, k, *, rtol_abs=None, rtol_rel=None, compute_u=True, compute_vh=True, "
    "rng=None)",
    "randproj_dct": "(A, k, *, side='right', rng=None)",
    "qr_pivoted": "(A, k=None, *, rtol=None, pivoting='greedy', rng=None)",
    "interp_decomp": "(A, k=None, *, rtol=None, axis=1, rng=None)",
    "eigh_truncated": "(A, k, *, which='largest', tol=1e-06, max_iters=None, start=None, rng=None, "
    "progress=False)",
    "lstsq": "(A, b, *, damp=0.0, rtol=None, max_iters=None, rng=None, progress=False)",
    "cur": "(A, k, *, rng=None)",
    "StreamingSVD": "(k, *, center=False)",
    "estimate_error": "(A, approx, *, probes=10, rng=None)",
}


def sample(dtype="float64"):
    return low_rank(70, 45, 4, dtype)


def small_integers():
    """Rank 4, and exact in every dtype."""
    rng = np.random.default_rng(0)
    return rng.integers(0, 4, (4, 30))[rng.integers(0, 4, 50)]


@pytest.mark.parametrize("function", SIGNATURES)
def test_signature(function):
    parameters = inspect.signature(getattr(rnla, function)).parameters.values()
    bare = inspect.Signature([p.replace(annotation=p.empty) for p in parameters])
    assert str(bare) == SIGNATURES[function]


@every_function
@pytest.mark.parametrize("given", ["bool", "int8", "uint8", "int32", "int64", ">u8", "float16"])
def test_other_dtypes_are_promoted(name, given):
    verify(name, small_integers().astype(given))


@every_function
@pytest.mark.skipif(np.finfo(np.longdouble).nmant <= 52, reason="long double is double here")
@pytest.mark.parametrize("given", [np.longdouble, np.clongdouble])
def test_long_double_says_how_to_cast(name, given):
    with pytest.raises(TypeError, match=r"astype|float64|complex128"):
        call(name, sample().astype(given))


@every_function
@pytest.mark.parametrize("layout", LAYOUTS)
def test_any_layout_works_and_is_not_written_to(name, layout, dtype):
    A = sample(dtype)
    given = LAYOUTS[layout](A.copy())
    verify(name, A, given=given)
    np.testing.assert_array_equal(given, A)


@every_function
@pytest.mark.parametrize("shape", [(1, 20), (30, 1), (1, 1)])
def test_zero_strides(name, shape):
    verify(name, np.broadcast_to(noise(*shape), (30, 20)))


@every_function
def test_nested_lists(name):
    verify(name, sample().tolist())


@every_function
@pytest.mark.parametrize("subclass", [np.matrix, np.ma.MaskedArray])
def test_array_subclasses(name, subclass):
    verify(name, sample(), given=sample().view(subclass))


@every_function
def test_memory_map(name, tmp_path):
    np.save(tmp_path / "a.npy", sample())
    verify(name, sample(), given=np.load(tmp_path / "a.npy", mmap_mode="r"))


@every_function
def test_data_frame_of_mixed_columns(name):
    pandas = pytest.importorskip("pandas")
    A = small_integers()
    verify(name, A, given=pandas.DataFrame(A).astype({0: "float64", 1: "int8"}))


@every_function
def test_cpu_tensor(name, dtype):
    torch = pytest.importorskip("torch")
    verify(name, sample(dtype), given=torch.from_numpy(sample(dtype)))


@pytest.mark.parametrize(
    ("kind", "name"),
    [("csr", name) for name in all_but(TAKE_SPARSE)]
    + [("operator", name) for name in all_but(MATRIX_FREE)]
    + [("store", name) for name in all_but(TAKE_LAZY)],
)
def test_unsupported_kinds_are_refused_with_a_way_out(kind, name):
    if name == "svd_truncated:dct":
        refusal = pytest.raises(ValueError, match="sketch")
    else:
        refusal = pytest.raises(TypeError, match=r"svd_truncated|svdsketch|toarray|np\.eye|A\[:\]")
    with refusal:
        call(name, KINDS[kind](sample()))


@every_function
@pytest.mark.parametrize("layout", ["c", "fortran", "reversed"])
@pytest.mark.parametrize(("value", "word"), [(np.nan, "NaN"), (np.inf, "Inf"), (-np.inf, "Inf")])
def test_first_non_finite_entry_is_named(name, layout, value, word, dtype):
    A = sample(dtype)
    A[13, 31] = A[40, 2] = value
    with pytest.raises(ValueError, match=r"\(13, 31\)") as caught:
        call(name, LAYOUTS[layout](A))
    assert word in str(caught.value)


@every_function
@pytest.mark.parametrize("position", [(0, 0), (69, 44)])
@pytest.mark.parametrize("value", [np.nan, complex(0, np.inf)])
def test_one_non_finite_corner_among_zeros(name, position, value):
    A = np.zeros((70, 45), type(value))
    A[position] = value
    with pytest.raises(ValueError, match=re.escape(str(position))):
        call(name, A)


@pytest.mark.parametrize(
    ("kind", "name"),
    [(kind, name) for kind in ("csr", "csc") for name in TAKE_SPARSE]
    + [("store", name) for name in TAKE_LAZY],
)
@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_first_non_finite_entry_is_named_in_other_kinds(name, kind, value, dtype):
    A = sample(dtype)
    A[13, 31] = A[40, 2] = value
    with pytest.raises(ValueError, match=r"\(13, 31\)"):
        call(name, KINDS[kind](A))


@every_function
@pytest.mark.parametrize("form", [np.ma.asarray, list])
def test_masked_entries(name, form):
    A = np.ma.masked_array(sample())
    A[3, 4] = np.ma.masked
    with pytest.raises(ValueError, match=r"masked.*\(3, 4\)"):
        call(name, form(A))


@every_function
@pytest.mark.parametrize("shape", [(), (9,), (9, 8, 7)])
def test_not_two_dimensional(name, shape):
    if len(shape) == 3 and name in ("svd", "svdvals"):
        pytest.skip("it is a stack")
    with pytest.raises(ValueError, match=r"\bA\b"):
        call(name, np.ones(shape), k=1)


@every_function
@pytest.mark.parametrize("text", [[["a", "b"], ["c", "d"]], np.array([["1", "2"], ["3", "4"]])])
def test_text(name, text):
    with pytest.raises(TypeError, match=r"\bA\b"):
        call(name, text, k=1)


@pytest.mark.parametrize("name", all_but(["svd", "svdvals"]))
@pytest.mark.parametrize("shape", [(0, 5), (5, 0), (0, 0)])
def test_empty_matrix_is_refused(name, shape):
    with pytest.raises(ValueError, match=r"\b[Ak]\b"):
        call(name, np.ones(shape), k=1)


@pytest.mark.parametrize("name", TAKE_K)
@pytest.mark.parametrize("k", [0, -3, 31, 2**70])
def test_k_out_of_range(name, k):
    with pytest.raises(ValueError, match=r"\bk\b") as caught:
        call(name, noise(30, 30), k)
    assert str(k) in str(caught.value)


@pytest.mark.parametrize("name", [name for name in TAKE_K if "randproj" not in name])
@pytest.mark.parametrize("shape", [(30, 10), (10, 30)])
def test_k_is_limited_by_the_short_side(name, shape):
    with pytest.raises(ValueError, match=r"\bk\b"):
        call(name, noise(*shape), 11)


@pytest.mark.parametrize("name", TAKE_K)
@pytest.mark.parametrize("k", [2.5, "3"])
def test_k_of_the_wrong_type(name, k):
    with pytest.raises(TypeError, match=r"\bk\b"):
        call(name, sample(), k)


@pytest.mark.parametrize("name", TAKE_K)
def test_k_may_be_a_numpy_integer(name):
    assert bits(call(name, sample(), np.uint8(6))) == bits(call(name, sample(), 6))


@pytest.mark.parametrize(
    ("function", "option", "value"),
    [
        ("svd_truncated", "tol", -0.5),
        ("svd_truncated", "tol", np.nan),
        ("svd_truncated", "max_iters", 0),
        ("svd_truncated", "power_iters", -1),
        ("svd_truncated", "oversample", -1),
        ("svd_truncated", "sketch", "fourier"),
        ("svdsketch", "tol", 0),
        ("svdsketch", "tol", 1),
        ("svdsketch", "tol", -0.5),
        ("svdsketch", "tol", np.nan),
        ("svdsketch", "max_rank", 0),
        ("svdsketch", "block_size", 0),
        ("svdsketch", "max_iters", 0),
        ("svdsketch", "power_iters", -1),
        ("svd_rowext", "rtol_abs", np.nan),
        ("svd_rowext", "rtol_rel", np.nan),
        ("randproj_dct", "side", "top"),
        ("qr_pivoted", "rtol", -0.5),
        ("qr_pivoted", "rtol", np.nan),
        ("qr_pivoted", "pivoting", "none"),
        ("interp_decomp", "rtol", -0.5),
        ("interp_decomp", "axis", 2),
        ("estimate_error", "probes", 0),
    ],
)
def test_option_out_of_range(function, option, value):
    second = {"svdsketch": [], "estimate_error": [np.eye(70, 1)]}.get(function, [6])
    with pytest.raises(ValueError, match=option) as caught:
        getattr(rnla, function)(sample(), *second, **{option: value})
    assert str(value) in str(caught.value)


@every_function
def test_results_scale_with_the_input(name, dtype):
    A = sample(dtype)
    plain = call(name, A)
    close = {"rtol": 0, "atol": 2000 * eps(dtype)}
    for scale in extreme_scales(dtype):
        result = verify(name, scaled(A, scale))
        if isinstance(result, rnla.SVDResult):
            assert result.rank == plain.rank
            np.testing.assert_allclose(result.U[:, :4], plain.U[:, :4], **close)
            np.testing.assert_allclose(result.Vh[:4], plain.Vh[:4], **close)
        elif name.startswith("qr_pivoted"):
            np.testing.assert_array_equal(result.perm[:4], plain.perm[:4])
        elif name.startswith("interp_decomp"):
            np.testing.assert_array_equal(result.indices[:4], plain.indices[:4])
        elif name == "estimate_error":
            assert result / scale == pytest.approx(plain, rel=close["atol"])


@every_function
def test_every_form_of_one_seed_gives_the_same_bits(name):
    forms = [
        7,
        np.int64(7),
        [7],
        np.random.SeedSequence(7),
        np.random.PCG64(7),
        np.random.default_rng(7),
    ]
    assert len({bits(call(name, sample(), rng=rng)) for rng in forms}) == 1


@pytest.mark.parametrize("name", RANDOMISED)
@pytest.mark.parametrize("engine", [np.random.PCG64, np.random.MT19937, np.random.Philox])
def test_a_generator_advances(name, engine):
    used, fresh = np.random.Generator(engine(7)), np.random.Generator(engine(7))
    call(name, low_rank(300, 200, 4), rng=used)
    assert used.random() != fresh.random()


@pytest.mark.parametrize("name", ["svd_truncated:fixed", "randproj_dct", "estimate_error"])
def test_seeds_differ_and_none_is_fresh(name):
    A = matrix(120, 80)
    assert len({bits(call(name, A, rng=rng)) for rng in (0, 1, 2**64, None, None)}) == 5


@every_function
def test_global_random_state_is_left_alone(name):
    def state():
        return bits(np.random.get_state()), random.getstate()  # noqa: NPY002

    before = state()
    call(name, sample(), rng=None)
    assert state() == before


@pytest.mark.parametrize("name", RANDOMISED)
@pytest.mark.parametrize(("rng", "error"), [("seed", TypeError), (-1, ValueError)])
def test_bad_rng(name, rng, error):
    with pytest.raises(error):
        call(name, sample(), rng=rng)
