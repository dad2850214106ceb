"""Missing entries and columns that are not numbers, in every container, function and estimator."""

import datetime
from collections import deque
from functools import partial

import numpy as np
import pytest
from support import ESTIMATORS, FUNCTIONS, TAKE_LAZY, Store, call, noise, verify

import rnla

pd, pl, pa, pc = map(pytest.importorskip, ("pandas", "polars", "pyarrow", "pyarrow.compute"))
da = pytest.importorskip("dask.array")
estimators = pytest.importorskip("rnla.sklearn")

FIRST, SECOND = [4, 1, 0, 2], [1, 5, 3, 2]
# With these the table is symmetric, as `eigh_truncated` needs.
REST = {"c": [0, 3, 7, 1], "d": [2, 2, 1, 6]}
GAPPY = [1, 5, None, 2]
DAYS = [datetime.date(2020, 1, day) for day in SECOND]
WAITS = [datetime.timedelta(days) for days in SECOND]
WORDS = list("1532")


def fitted(cls):
    return cls(4).fit(noise(9, 4))


USES = {
    **{name: partial(call, name, k=1) for name in FUNCTIONS if ":" not in name},
    "svd_truncated:scaled": partial(call, "svd_truncated:scaled", k=1),
    "eigh_truncated": partial(call, "eigh_truncated", k=1),
    "b of lstsq": lambda B: rnla.lstsq(np.eye(4), B),
    "nag": lambda A: rnla.nag.randproj_dct_real("N", A, 1, 0),
    "PCA": lambda X: estimators.PCA(1).fit(X),
    "TruncatedSVD": lambda X: estimators.TruncatedSVD(1).fit_transform(X),
    "IncrementalPCA": lambda X: estimators.IncrementalPCA(1).fit(X),
    "partial_fit": lambda X: estimators.IncrementalPCA(1).partial_fit(X),
    "incremental transform": lambda X: fitted(estimators.IncrementalPCA).transform(X),
    "randomized_svd": lambda X: estimators.randomized_svd(X, 1),
    "transform": lambda X: fitted(estimators.PCA).transform(X),
    "score": lambda X: fitted(estimators.PCA).score(X),
    "inverse_transform": lambda X: fitted(estimators.TruncatedSVD).inverse_transform(X),
}


def in_pandas(column):
    return pd.DataFrame({"a": FIRST, "b": column, **REST})


def in_polars(column):
    return pl.DataFrame({"a": FIRST, "b": column, **REST})


def in_arrow(column):
    return pa.table({"a": FIRST, "b": column, **REST})


def in_rows(column):
    return [list(row) for row in zip(FIRST, column, *REST.values(), strict=True)]


def holders(column):
    """The same column of integers, in each of the forms that can mark an entry as missing."""
    mask = [[False, entry is None, False, False] for entry in column]
    masked = np.ma.array(in_rows([entry or 0 for entry in column]), mask=mask)
    coded = pa.array(column).dictionary_encode()
    return {
        "categories": in_pandas(pd.Categorical(column)),
        "only categories": in_pandas(pd.Categorical(column)).astype("category"),
        "nullable": in_pandas(pd.array(column, "Int64")),
        "objects": in_pandas(pd.Series(column, dtype=object)),
        "arrow in pandas": in_pandas(pd.arrays.ArrowExtensionArray(coded)),
        "polars": in_polars(column),
        "arrow": in_arrow(column),
        "arrow batch": in_arrow(coded).to_batches()[0],
        "arrow codes": in_arrow(coded),
        "arrow values": in_arrow(pa.DictionaryArray.from_arrays([0, 1, 2, 3], pa.array(column))),
        "arrow chunks": in_arrow(pa.chunked_array([column[:1], column[1:]])),
        "arrow runs": in_arrow(pc.run_end_encode(pa.array(column))),
        "masked rows in a deque": deque(masked),
        "mask": masked,
        "masked rows": list(masked),
        "lists": in_rows(column),
        "floats": np.array(in_rows(column), float),
    }


NOT_NUMBERS = {
    "pandas dates": in_pandas(pd.to_datetime(DAYS)),
    "pandas zoned": in_pandas(pd.to_datetime(DAYS, utc=True)),
    "pandas date objects": in_pandas(DAYS),
    "pandas periods": in_pandas(pd.period_range("2020", periods=4)),
    "pandas durations": in_pandas(WAITS),
    "pandas text": in_pandas(WORDS),
    "pandas text categories": in_pandas(pd.Categorical(WORDS)),
    "pandas date categories": in_pandas(pd.Categorical(pd.to_datetime(DAYS))),
    "polars dates": in_polars(DAYS),
    "polars datetimes": in_polars(pl.Series(DAYS).cast(pl.Datetime)),
    "polars times": in_polars([datetime.time(hour) for hour in SECOND]),
    "polars durations": in_polars(WAITS),
    "polars text": in_polars(WORDS),
    "polars categories": in_polars(pl.Series(WORDS, dtype=pl.Categorical)),
    "polars lists": in_polars([[entry] * entry for entry in SECOND]),
    "polars struct of dates": in_polars([{"inner": {"day": day}} for day in DAYS]),
    "polars lists of durations": in_polars([[wait] for wait in WAITS]),
    "arrow struct with a date": in_arrow([{"day": day, "x": 1} for day in DAYS]),
    "arrow lists of dates": in_arrow([[day] for day in DAYS]),
    "arrow dates": in_arrow(DAYS),
    "arrow durations": in_arrow(WAITS),
    "arrow text": in_arrow(WORDS),
    "arrow text codes": in_arrow(pa.array(WORDS).dictionary_encode()),
    "lists with text": in_rows(WORDS),
    "lists with dates": in_rows(np.array(DAYS, "datetime64[D]")),
    "lists with durations": in_rows(np.array(WAITS, "timedelta64[D]")),
}


@pytest.mark.filterwarnings("ignore:X has feature names")
@pytest.mark.parametrize("holder", holders(GAPPY))
def test_a_missing_entry_is_named_by_its_position(holder):
    given = holders(GAPPY)[holder]
    for use in USES.values():
        with pytest.raises(ValueError, match=r"\(2, 1\)"):
            use(given)


@pytest.mark.parametrize("holder", holders(SECOND))
def test_the_same_containers_are_read_when_complete(holder):
    given, A = holders(SECOND)[holder], np.array(in_rows(SECOND), float)
    np.testing.assert_array_equal(rnla.svdvals(given), rnla.svdvals(A))
    np.testing.assert_allclose(rnla.svdvals([given, given]), np.linalg.svdvals([A, A]))
    np.testing.assert_allclose(rnla.lstsq(A, given).x, np.eye(4), atol=1e-13)
    for name in ("eigh_truncated", "StreamingSVD", "cur"):
        verify(name, A, 4, given=given)
    np.testing.assert_allclose(
        estimators.PCA().fit_transform(given), estimators.PCA().fit_transform(A)
    )


@pytest.mark.parametrize("holder", NOT_NUMBERS)
def test_a_column_that_is_not_numbers_is_named(holder):
    for use in USES.values():
        with pytest.raises(TypeError, match="column (1|'b')"):
            use(NOT_NUMBERS[holder])


@pytest.mark.parametrize("holder", holders(GAPPY))
def test_a_missing_entry_is_named_by_its_position_in_a_stack(holder):
    stack = [holders(SECOND)[holder], holders(GAPPY)[holder]]
    for function in (rnla.svd, rnla.svdvals):
        with pytest.raises(ValueError, match=r"\(1, 2, 1\)|A\[1\].*\(2, 1\)"):
            function(stack)


@pytest.mark.parametrize("holder", NOT_NUMBERS)
def test_a_column_that_is_not_numbers_is_named_in_a_stack(holder):
    for stack in ([NOT_NUMBERS[holder]] * 2, [np.eye(4), NOT_NUMBERS[holder]]):
        with pytest.raises(TypeError, match="column (1|'b')"):
            rnla.svdvals(stack)


def lone_columns(tables):
    return {
        name: table.column("b") if isinstance(table, pa.Table | pa.RecordBatch) else table["b"]
        for name, table in tables.items()
        if isinstance(table, pd.DataFrame | pl.DataFrame | pa.Table | pa.RecordBatch)
    }


@pytest.mark.parametrize("holder", lone_columns(holders(GAPPY)))
def test_a_missing_entry_in_a_lone_column(holder):
    whole, gappy = (lone_columns(holders(column))[holder] for column in (SECOND, GAPPY))
    np.testing.assert_allclose(rnla.lstsq(np.eye(4), whole).x, SECOND)
    np.testing.assert_array_equal(rnla.svd_truncated(np.eye(4), 1, scale=whole).scale, SECOND)
    with pytest.raises(ValueError, match=r"\(2, 0\)"):
        rnla.lstsq(np.eye(4), gappy)
    with pytest.raises((ValueError, TypeError), match="scale.*(column 2|dtype object)"):
        rnla.svd_truncated(np.eye(4), 1, scale=gappy)


@pytest.mark.parametrize("holder", lone_columns(NOT_NUMBERS))
def test_a_lone_column_that_is_not_numbers(holder):
    column = lone_columns(NOT_NUMBERS)[holder]
    with pytest.raises(TypeError, match=r"\bb\b"):
        rnla.lstsq(np.eye(4), column)
    with pytest.raises(TypeError, match="scale"):
        rnla.svd_truncated(np.eye(4), 1, scale=column)


def test_an_earlier_nan_is_named_before_a_later_null():
    floats = [4, np.nan, 0, 2]
    frames = [pd.DataFrame({"a": floats, "b": b}) for b in (pd.Categorical(GAPPY), pd.array(GAPPY))]
    others = [make({"a": np.array(floats), "b": GAPPY}) for make in (pl.DataFrame, pa.table)]
    for given in (*frames, *others, list(zip(floats, GAPPY, strict=True))):
        with pytest.raises(ValueError, match=r"\(1, 0\)"):
            rnla.svd(given)


def test_dates_nested_in_polars():
    arrays = pl.Series("b", [[day] * 4 for day in DAYS], pl.Array(pl.Date, 4))
    struct = in_polars(DAYS).to_struct("b")
    for given in (struct, struct.to_frame(), in_polars(struct), arrays):
        for use in USES.values():
            with pytest.raises(TypeError, match="dates.*column 'b'"):
                use(given)


def test_arrays_of_dates():
    for use in USES.values():
        with pytest.raises(TypeError, match="dates"):
            use(np.arange(16).reshape(4, 4).astype("datetime64[D]"))


def test_the_estimators_refuse_text_as_scikit_learn_does_too():
    with pytest.raises(ValueError, match="text"):
        estimators.PCA().fit(in_pandas(WORDS))


def lazy_uses(shape):
    names = ["svd_truncated", "svdsketch", "StreamingSVD", "PCA", "IncrementalPCA"]
    return names + ["lstsq"] * (shape[0] >= shape[1])


def masked(shape, *positions):
    A = np.ma.array(noise(*shape))
    for position in positions:
        A[position] = np.ma.masked
    return A


@pytest.mark.parametrize("name", [*TAKE_LAZY, *ESTIMATORS])
def test_a_masked_entry_in_a_later_block_of_a_store(name, block_bytes):
    block_bytes(1000)
    with pytest.raises(ValueError, match=r"masked.*\(70, 4\)"):
        call(name, Store(masked((90, 12), (70, 4), (85, 0))))


@pytest.mark.parametrize("chunks", [(20, -1), (-1, 20), (20, 7)], ids=str)
@pytest.mark.parametrize("shape", [(90, 50), (50, 90)], ids=str)
def test_the_first_masked_entry_of_a_dask_array(shape, chunks):
    given = da.from_array(masked(shape, (25, 44), (26, 3), (45, 0)), chunks=chunks)
    for name in lazy_uses(shape):
        with pytest.raises(ValueError, match=r"masked.*\(25, 44\)"):
            USES[name](given)


BLOCK_FAULTS = {
    "complex": (np.emath.sqrt, ValueError, "complex"),
    "rows dropped": (lambda block: block[1:], ValueError, "shape"),
    "columns dropped": (lambda block: block[:, 1:], ValueError, "shape"),
    "flat": (np.ravel, ValueError, "shape"),
    "dates": (lambda block: block.astype(int).astype("datetime64[D]"), TypeError, "dates"),
}


@pytest.mark.parametrize("fault", BLOCK_FAULTS)
@pytest.mark.parametrize("chunks", [(20, -1), (20, 20)], ids=str)
@pytest.mark.parametrize("shape", [(60, 40), (40, 60)], ids=str)
def test_a_chunk_that_differs_from_what_is_declared(shape, chunks, fault):
    spoil, error, cause = BLOCK_FAULTS[fault]
    given = da.from_array(noise(*shape), chunks=chunks).map_blocks(
        lambda block, block_id: spoil(block) if block_id == (1, 0) else block, meta=np.empty((0, 0))
    )
    for name in lazy_uses(shape):
        with pytest.raises(error, match=rf"chunk \(1, 0\).*{cause}"):
            USES[name](given)


def test_a_chunk_that_is_declared_empty_and_is_not():
    given = da.from_array(noise(60, 9), chunks=20).map_blocks(np.copy, chunks=((20, 0, 20), 9))
    with pytest.raises(ValueError, match=r"chunk \(1, 0\).*shape"):
        rnla.svd_truncated(given, 3)


class Changing(Store):
    def __init__(self, A, change):
        super().__init__(A)
        self.change = change

    def __getitem__(self, rows):
        return self.change(super().__getitem__(rows))


@pytest.mark.parametrize("fault", BLOCK_FAULTS)
def test_a_block_that_differs_from_what_is_declared(fault):
    spoil, error, cause = BLOCK_FAULTS[fault]
    for name in lazy_uses((60, 9)):
        with pytest.raises(error, match=rf"A\[0:60\].*{cause}"):
            USES[name](Changing(noise(60, 9), spoil))


def test_packed_integers_may_be_read_as_floats():
    packed = (100 * noise(60, 9)).astype("int16")
    unpack = partial(np.multiply, np.float32(0.25))
    lazy = da.from_array(packed, chunks=(20, 5)).map_blocks(unpack, dtype="int16")
    for given in (Changing(packed, unpack), lazy):
        np.testing.assert_allclose(rnla.svd_truncated(given, 9).S, rnla.svdvals(packed / 4))
