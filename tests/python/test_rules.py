"""The rules that every public function shares."""

import inspect
import random
import re

import numpy as np
import pytest
from support import (
    EVERY_FUNCTION,
    FUNCTIONS,
    KINDS,
    LAYOUTS,
    TAKE_LAZY,
    TAKE_OPERATORS,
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
    suited,
    verify,
    verify_as,
)

import rnla

every_function = pytest.mark.parametrize("name", EVERY_FUNCTION)
of_any_matrix = pytest.mark.parametrize("name", FUNCTIONS)
of_one_matrix = pytest.mark.parametrize("name", [*FUNCTIONS, "eigh_truncated"])
WITHOUT_K = modes("svd", "svdvals", "svdsketch", "estimate_error", "lstsq")
TAKE_K = [*all_but(WITHOUT_K), "eigh_truncated"]
RANDOMISED = [*all_but(["svd", "svdvals", "qr_pivoted", "StreamingSVD"]), "eigh_truncated"]

SIGNATURES = {
    "svd": "(A, *, full_matrices=False)",
    "svdvals": "(A)",
    "svd_truncated": "(A, k, *, which='largest', "
    "tol=0.001, max_iters=None, power_iters=None, oversample=10, "
    "sketch='gaussian', center=False, scale=False, row_weights=None, column_weights=None, "
    "missing='raise', missing_values=None, start=None, rng=None, progress=False)",
    "svdsketch": "(A, tol=None, *, max_rank=None, block_size=None, max_iters=None, "
    "power_iters=None, center=False, scale=False, row_weights=None, column_weights=None, "
    "missing='raise', missing_values=None, rng=None, progress=False)",
    "svd_rowext": "(A, k, *, rtol_abs=None, rtol_rel=None, compute_u=True, compute_vh=True, "
    "rng=None)",
    "randproj_dct": "(A, k, *, side='right', rng=None)",
    "qr_pivoted": "(A, k=None, *, rtol=None, pivoting='greedy', rng=None)",
    "interp_decomp": "(A, k=None, *, rtol=None, axis=1, rng=None)",
    "eigh_truncated": "(A, k, *, which='largest', M=None, sigma=None, solve=None, tol=1e-06, "
    "max_iters=None, start=None, rng=None, progress=False)",
    "lstsq": "(A, b, *, damp=0.0, rtol=None, max_iters=None, row_weights=None, rng=None, "
    "progress=False)",
    "svd_incomplete": "(A, k, *, shrink=None, center=False, scale=False, missing_values=None, "
    "tol=0.001, max_iters=None, start=None, rng=None, progress=False)",
    "nystrom": "(K, k=None, *, tol=None, diagonal=None, rng=None, progress=False)",
    "cur": "(A, k, *, rng=None)",
    "StreamingSVD": "(k, *, center=False)",
    "estimate_error": "(A, approx, *, probes=10, rng=None)",
}


def sample(dtype="float64"):
    return low_rank(70, 45, 4, dtype)


def sample_for(name, dtype="float64"):
    return suited(name, sample(dtype))


def subject_of(name):
    """What a message calls the matrix."""
    return "batch" if name == "StreamingSVD" else r"\bA\b"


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
    verify(name, suited(name, small_integers()).astype(given))


@every_function
@pytest.mark.skipif(np.finfo(np.longdouble).nmant <= 52, reason="long double is double here")
@pytest.mark.parametrize("given", [np.longdouble, np.clongdouble])
def test_long_double_says_how_to_cast(name, given):
    with pytest.raises(TypeError, match=r"astype|float64|complex128"):
        call(name, sample_for(name).astype(given))


@of_any_matrix
@pytest.mark.parametrize("layout", LAYOUTS)
def test_any_layout_works_and_is_not_written_to(name, layout, dtype):
    A = sample(dtype)
    given = LAYOUTS[layout](A.copy())
    verify(name, A, given=given)
    np.testing.assert_array_equal(given, A)


@pytest.mark.parametrize("name", ["svd:stack", "svdvals:stack"])
@pytest.mark.parametrize("layout", [name for name in LAYOUTS if "window" not in name])
def test_a_stack_in_any_layout_is_not_written_to(name, layout, dtype):
    A = suited(name, noise(9, 5, dtype))
    given = LAYOUTS[layout](A.reshape(2, -1).copy()).reshape(A.shape)
    verify(name, A, given=given)
    np.testing.assert_array_equal(given, A)


@pytest.mark.parametrize(
    ("name", "source", "shape"),
    [
        ("eigh_truncated", (1, 1), (90, 90)),
        ("svd:stack", (7, 4), (3, 7, 4)),
        ("svdvals:stack", (3, 1, 4), (3, 7, 4)),
    ],
)
def test_zero_strides_in_other_input(name, source, shape):
    verify(name, np.broadcast_to(np.random.default_rng(0).standard_normal(source), shape))


@of_any_matrix
@pytest.mark.parametrize("shape", [(1, 20), (30, 1), (1, 1)])
def test_zero_strides(name, shape):
    verify(name, np.broadcast_to(noise(*shape), (30, 20)))


@every_function
def test_nested_lists(name):
    verify(name, sample_for(name).tolist())


@of_one_matrix
@pytest.mark.parametrize("subclass", [np.matrix, np.ma.MaskedArray])
def test_array_subclasses(name, subclass):
    verify_as(lambda A: A.view(subclass), name, sample())


@every_function
def test_memory_map(name, tmp_path):
    np.save(tmp_path / "a.npy", sample_for(name))
    verify(name, sample_for(name), given=np.load(tmp_path / "a.npy", mmap_mode="r"))


@of_one_matrix
def test_data_frame_of_mixed_columns(name):
    pandas = pytest.importorskip("pandas")
    A = suited(name, small_integers())
    verify(name, A, given=pandas.DataFrame(A).astype({0: "float64", 1: "int8"}))


@every_function
def test_cpu_tensor(name, dtype):
    torch = pytest.importorskip("torch")
    verify_as(torch.from_numpy, name, sample(dtype))


@pytest.mark.parametrize(
    ("kind", "name"),
    [("csr", name) for name in all_but(TAKE_SPARSE)]
    + [("operator", name) for name in all_but([*TAKE_OPERATORS, "StreamingSVD"])]
    + [("store", name) for name in all_but(TAKE_LAZY)],
)
def test_unsupported_kinds_are_refused_with_a_way_out(kind, name):
    if name == "svd_truncated:dct":
        refusal = pytest.raises(ValueError, match="sketch")
    else:
        refusal = pytest.raises(TypeError, match=r"svd_truncated|svdsketch|toarray|np\.eye|A\[:\]")
    with refusal:
        call(name, KINDS[kind](sample()))


@of_one_matrix
@pytest.mark.parametrize("layout", ["c", "fortran", "reversed"])
@pytest.mark.parametrize(("value", "word"), [(np.nan, "NaN"), (np.inf, "Inf"), (-np.inf, "Inf")])
def test_first_non_finite_entry_is_named(name, layout, value, word, dtype):
    A = sample_for(name, dtype)
    A[13, 31] = A[40, 2] = value
    with pytest.raises(ValueError, match=r"\(13, 31\)") as caught:
        call(name, LAYOUTS[layout](A))
    assert word in str(caught.value)


@of_one_matrix
@pytest.mark.parametrize("position", [(0, 0), (69, 44)])
@pytest.mark.parametrize("value", [np.nan, complex(0, np.inf)])
def test_one_non_finite_corner_among_zeros(name, position, value):
    A = suited(name, np.zeros((70, 45), type(value)))
    A[position] = value
    with pytest.raises(ValueError, match=re.escape(str(position))):
        call(name, A)


@pytest.mark.parametrize(
    ("kind", "name"),
    [(kind, name) for kind in ("csr", "csc") for name in [*TAKE_SPARSE, "eigh_truncated"]]
    + [("store", name) for name in TAKE_LAZY],
)
@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_first_non_finite_entry_is_named_in_other_kinds(name, kind, value, dtype):
    A = sample_for(name, dtype)
    A[13, 31] = A[40, 2] = value
    with pytest.raises(ValueError, match=r"\(13, 31\)"):
        call(name, KINDS[kind](A))


@of_one_matrix
@pytest.mark.parametrize("form", [np.ma.asarray, list])
def test_masked_entries(name, form):
    A = np.ma.masked_array(sample_for(name))
    A[3, 4] = np.ma.masked
    with pytest.raises(ValueError, match=r"masked.*\(3, 4\)"):
        call(name, form(A))


@of_one_matrix
@pytest.mark.parametrize("shape", [(), (9,), (9, 8, 7)])
def test_not_two_dimensional(name, shape):
    if len(shape) == 3 and name in ("svd", "svdvals"):
        pytest.skip("it is a stack")
    with pytest.raises(ValueError, match=subject_of(name)):
        call(name, np.ones(shape), k=1)


@every_function
@pytest.mark.parametrize("text", [[["a", "b"], ["c", "d"]], np.array([["1", "2"], ["3", "4"]])])
def test_text(name, text):
    with pytest.raises(TypeError, match=subject_of(name)):
        call(name, [text] if name.endswith("stack") else text, k=1)


@pytest.mark.parametrize("name", [*all_but(["svd", "svdvals", "StreamingSVD"]), "eigh_truncated"])
@pytest.mark.parametrize("shape", [(0, 5), (5, 0), (0, 0)])
def test_empty_matrix_is_refused(name, shape):
    with pytest.raises(ValueError, match=r"\b[Ak]\b"):
        call(name, np.ones(shape), k=1)


@pytest.mark.parametrize("name", TAKE_K)
@pytest.mark.parametrize("k", [0, -3, 31, 2**70])
def test_k_out_of_range(name, k):
    if name == "StreamingSVD" and k > 0:
        pytest.skip("it gives at most k triplets")
    with pytest.raises(ValueError, match=r"\bk\b") as caught:
        call(name, noise(30, 30), k)
    assert str(k) in str(caught.value)


@pytest.mark.parametrize("name", all_but(WITHOUT_K + modes("randproj_dct", "StreamingSVD")))
@pytest.mark.parametrize("shape", [(30, 10), (10, 30)])
def test_k_is_limited_by_the_short_side(name, shape):
    with pytest.raises(ValueError, match=r"\bk\b"):
        call(name, noise(*shape), 11)


@pytest.mark.parametrize("name", TAKE_K)
@pytest.mark.parametrize("k", [2.5, "3"])
def test_k_of_the_wrong_type(name, k):
    with pytest.raises(TypeError, match=r"\bk\b"):
        call(name, sample_for(name), k)


@pytest.mark.parametrize("name", TAKE_K)
def test_k_may_be_a_numpy_integer(name):
    A = sample_for(name)
    assert bits(call(name, A, np.uint8(6))) == bits(call(name, A, 6))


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


@of_any_matrix
def test_results_scale_with_the_input(name, dtype):
    A = sample(dtype)
    plain = call(name, A)
    close = {"rtol": 0, "atol": 2000 * eps(dtype)}
    for scale in extreme_scales(dtype):
        result = verify(name, scaled(A, scale))
        if isinstance(result, rnla.SVDResult):
            assert result.rank == plain.rank
            if plain.U is not None:
                np.testing.assert_allclose(result.U[:, :4], plain.U[:, :4], **close)
            np.testing.assert_allclose(result.Vh[:4], plain.Vh[:4], **close)
        elif name.startswith("qr_pivoted"):
            np.testing.assert_array_equal(result.perm[:4], plain.perm[:4])
        elif name.startswith("interp_decomp"):
            np.testing.assert_array_equal(result.indices[:4], plain.indices[:4])
        elif name == "lstsq":
            assert result.rank == plain.rank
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
    assert len({bits(call(name, sample_for(name), rng=rng)) for rng in forms}) == 1


@pytest.mark.parametrize("name", RANDOMISED)
@pytest.mark.parametrize("engine", [np.random.PCG64, np.random.MT19937, np.random.Philox])
def test_a_generator_advances(name, engine):
    used, fresh = np.random.Generator(engine(7)), np.random.Generator(engine(7))
    call(name, suited(name, low_rank(300, 200, 4)), rng=used)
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
    call(name, sample_for(name), rng=None)
    assert state() == before


@pytest.mark.parametrize("name", RANDOMISED)
@pytest.mark.parametrize(("rng", "error"), [("seed", TypeError), (-1, ValueError)])
def test_bad_rng(name, rng, error):
    with pytest.raises(error):
        call(name, sample_for(name), rng=rng)
