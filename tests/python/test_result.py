import copy
import io
import pickle
import sys

import numpy as np
import pytest
from support import (
    EVERY_FUNCTION,
    bits,
    call,
    forcing_lstsq,
    low_rank,
    matrix,
    modes,
    noise,
    suited,
)

import rnla

ATTRIBUTES = ["U", "S", "Vh", "rank", "converged", "error", "residuals", "history", "mean", "scale"]


@pytest.fixture(params=modes("svd", "svd_truncated", "svdsketch", "svd_rowext"))
def result(request):
    return call(request.param, low_rank(200, 60, 4))


@pytest.fixture
def pyplot():
    pytest.importorskip("matplotlib").use("Agg")
    module = pytest.importorskip("matplotlib.pyplot")
    yield module
    module.close("all")


def hide_package(monkeypatch, package):
    for name in [package, *(name for name in sys.modules if name.startswith(f"{package}."))]:
        monkeypatch.setitem(sys.modules, name, None)


def test_unpacks_like_numpy(result):
    U, S, Vh = result
    assert U is result.U and S is result.S and Vh is result.Vh
    assert result.rank == len(S)
    assert all(type(part) is np.ndarray and part.flags.writeable for part in (U, S, Vh))


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_pickles_and_copies(result, clone):
    twin = clone(result)
    assert type(twin) is rnla.SVDResult
    for name in ATTRIBUTES:
        np.testing.assert_equal(getattr(twin, name), getattr(result, name))


@pytest.mark.parametrize("name", EVERY_FUNCTION)
def test_a_pickle_holds_only_public_classes_and_arrays(name):
    class Plain(pickle.Unpickler):
        def find_class(self, module, attribute):
            found = super().find_class(module, attribute)
            assert module.startswith("numpy") or found is type(result), found
            return found

    result = call(name, suited(name, low_rank(30, 20, 4)))
    assert bits(Plain(io.BytesIO(pickle.dumps(result))).load()) == bits(result)


@pytest.mark.parametrize(
    "name",
    [
        *("svd:stack", "svd_truncated:scaled", "StreamingSVD", "eigh_truncated"),
        *("lstsq", "cur", "qr_pivoted", "interp_decomp"),
    ],
)
def test_the_repr_of_a_larger_result_is_short(name):
    assert len(repr(call(name, suited(name, noise(40, 30)), 25))) < 300


def test_the_mean_survives_pickling():
    result = rnla.svd_truncated(noise(30, 20), 3, center=True, rng=0)
    np.testing.assert_allclose(pickle.loads(pickle.dumps(result)).mean, noise(30, 20).mean(axis=0))


def test_repr_is_a_short_summary(result):
    text = repr(result)
    assert "SVDResult" in text and str(result.rank) in text
    assert len(text) < 300


def test_repr_without_factors_or_values():
    bare = rnla.svd_rowext(low_rank(30, 20, 4), 9, compute_u=False, compute_vh=False, rng=0)
    for result in (bare, rnla.svdsketch(np.zeros((3, 3))), rnla.svd(np.zeros((0, 3)))):
        assert "SVDResult" in repr(result)


def test_a_later_call_leaves_a_result_alone(result):
    before = bits(result)
    call("svd_truncated", noise(200, 60))
    assert bits(result) == before


def test_plot_draws_the_spectrum(result, pyplot):
    axes = result.plot()
    assert isinstance(axes, pyplot.Axes)
    assert any(np.array_equal(line.get_ydata()[:4], result.S[:4]) for line in axes.lines)
    axes.figure.canvas.draw()


@pytest.mark.parametrize("function", [rnla.svd, rnla.svdsketch])
def test_plot_of_zeros_on_given_axes(function, pyplot):
    _, axes = pyplot.subplots()
    assert function(np.zeros((5, 4))).plot(ax=axes) is axes


def test_plot_without_matplotlib(monkeypatch):
    hide_package(monkeypatch, "matplotlib")
    with pytest.raises(ImportError, match="pip install"):
        rnla.svd(noise(5, 4)).plot()


def test_warning_classes():
    assert issubclass(rnla.ConvergenceWarning, Warning) and issubclass(rnla.RankWarning, Warning)
    assert not issubclass(rnla.RankWarning, rnla.ConvergenceWarning)


LONG_RUNS = {
    "adaptive": lambda A, **options: rnla.svd_truncated(A, 10, **options),
    "fixed": lambda A, **options: rnla.svd_truncated(A, 10, power_iters=3, **options),
    "sketch": lambda A, **options: rnla.svdsketch(A, 0.15, block_size=4, **options),
    "qb": lambda A, **options: rnla.svdsketch(A, 0.15, block_size=4, power_iters=1, **options),
    "scaled": lambda A, **options: rnla.svd_truncated(A, 10, scale=True, **options),
    "eigh": lambda A, **options: rnla.eigh_truncated(A.T @ A, 10, **options),
    "lstsq": lambda A, **options: rnla.lstsq(A, noise(len(A), 1), **options),
}


@pytest.fixture(autouse=True)
def iterating_lstsq():
    """A small problem would be solved in one step."""
    with forcing_lstsq("sketch"):
        yield


@pytest.fixture(params=LONG_RUNS)
def run(request):
    A = matrix(400, 300)
    return lambda **options: LONG_RUNS[request.param](A, rng=0, **options)


def test_progress_is_called_in_order_and_changes_nothing(run):
    seen = []
    result = run(progress=lambda iteration, error: seen.append(iteration))
    assert len(seen) > 1 and set(np.diff(seen)) == {1}
    assert bits(result) == bits(run())


@pytest.mark.parametrize("name", ["adaptive", "sketch", "qb", "scaled", "eigh", "lstsq"])
def test_progress_sees_the_error_fall(name):
    errors = []
    LONG_RUNS[name](matrix(400, 300), rng=0, progress=lambda _, error: errors.append(error))
    assert 0 <= errors[-1] < errors[0]


def test_max_iters_counts_what_progress_counts():
    A, seen = noise(500, 400), []
    with pytest.warns(rnla.ConvergenceWarning):
        rnla.svd_truncated(A, 5, max_iters=3, rng=0, progress=lambda i, _: seen.append(i))
    assert len(seen) == 3


def test_an_exception_from_progress_stops_the_run(run):
    def stop(iteration, error):
        raise LookupError("enough")

    with pytest.raises(LookupError, match="enough"):
        run(progress=stop)


def test_a_bar_is_shown_only_on_request(run, capfd):
    pytest.importorskip("tqdm")
    run()
    assert capfd.readouterr() == ("", "")
    run(progress=True)
    assert "it" in capfd.readouterr().err


def test_a_bar_without_tqdm(run, monkeypatch):
    hide_package(monkeypatch, "tqdm")
    with pytest.raises(ImportError, match="pip install"):
        run(progress=True)
