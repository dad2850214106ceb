"""Missing and packed entries mean the same, whichever library opens the file."""

import re
from contextlib import ExitStack

import numpy as np
import pytest
from support import ESTIMATORS, TAKE_LAZY, call, matrix, verify_truncated

import rnla

netCDF4, h5py, h5netcdf, legacy, xr, zarr, da = map(
    pytest.importorskip,
    ("netCDF4", "h5py", "h5netcdf", "h5netcdf.legacyapi", "xarray", "zarr", "dask.array"),
)

pytestmark = pytest.mark.usefixtures("synchronous", "small_blocks")
DIMS = ("time", "place")
READERS = {
    "netCDF4": (netCDF4.Dataset, lambda own: own),
    "MFDataset": (lambda path: netCDF4.MFDataset([path]), lambda own: own),
    "h5py": (h5py.File, lambda own: own),
    "h5py view": (h5py.File, lambda own: own.astype(own.dtype.newbyteorder())),
    "h5netcdf": (h5netcdf.File, lambda own: own),
    "h5netcdf legacy": (lambda path: legacy.Dataset(path, "r"), lambda own: own),
    "Dask of h5py": (h5py.File, lambda own: da.from_array(own, chunks=(50, 30))),
}


def write(path, stored, **attrs):
    with netCDF4.Dataset(path, "w", format="NETCDF4_CLASSIC") as file:
        file.createDimension(DIMS[0], None)
        file.createDimension(DIMS[1], stored.shape[1])
        endian = "big" if stored.dtype.byteorder == ">" else "native"
        fill = attrs.pop("_FillValue", None)
        variable = file.createVariable("A", stored.dtype, DIMS, fill_value=fill, endian=endian)
        variable.set_auto_maskandscale(False)
        variable.setncatts(attrs)
        variable[:] = stored
    return path


@pytest.fixture(params=READERS)
def opened(request, tmp_path):
    open_file, view = READERS[request.param]
    with ExitStack() as stack:

        def opened(stored, **attrs):
            file = open_file(write(tmp_path / "A.nc", stored, **attrs))
            stack.callback(file.close)
            return view(file["A"])

        yield opened


MARKS = {
    "fill value": ("f4", -999, {"_FillValue": -999}),
    "missing value": ("f8", -9.9, {"missing_value": -9.9}),
    "several": ("i2", -2, {"missing_value": np.int16([-1, -2]), "_FillValue": -3}),
    "packed": ("i2", -32768, {"_FillValue": -32768, "scale_factor": 0.5, "add_offset": 9.0}),
    "never written": ("f4", netCDF4.default_fillvals["f4"], {}),
    "out of range": ("i2", 999, {"valid_range": np.int16([0, 500])}),
    "too low": ("f4", -1, {"valid_min": np.float32(0)}),
    "unsigned": ("i1", -1, {"_FillValue": -1, "_Unsigned": "true"}),
}


def counts(dtype, shape=(120, 40)):
    return np.random.default_rng(0).integers(0, 100, shape).astype(dtype)


@pytest.mark.parametrize("marked", MARKS)
def test_a_marked_entry_is_missing(opened, marked):
    dtype, mark, attrs = MARKS[marked]
    stored = counts(dtype)
    stored[70, 35] = stored[90, 2] = mark
    given = opened(stored, **attrs)
    for name in [*TAKE_LAZY, *ESTIMATORS] if marked == "fill value" else ["svd_truncated"]:
        with pytest.raises(ValueError, match=r"masked.*\(70, 35\)"):
            call(name, given)


PACKINGS = {
    "integers": ("i2", {"scale_factor": 0.01, "add_offset": 273.15, "_FillValue": -32768}),
    "only scaled": ("i2", {"scale_factor": np.float32(0.25)}),
    "floats": ("f4", {"scale_factor": 0.5, "add_offset": 1e8}),
    "big-endian floats": (">f4", {"scale_factor": 0.5, "add_offset": 1e8}),
    "unsigned": ("i1", {"_Unsigned": "true", "add_offset": 3.0}),
}


@pytest.mark.parametrize("packing", PACKINGS)
@pytest.mark.parametrize("shape", [(120, 40), (40, 120)], ids=str)
def test_packed_entries_are_unpacked(opened, packing, shape):
    dtype, attrs = PACKINGS[packing]
    whole = 2 * counts(int, shape)
    A = whole * float(attrs.get("scale_factor", 1)) + attrs.get("add_offset", 0)
    verify_truncated(A, 3, given=opened(whole.astype(dtype), **attrs), center=True)


@pytest.mark.parametrize("mark", [7, -999])
def test_the_way_to_a_dense_copy_decodes_it_too(opened, mark):
    stored = counts("i2")
    stored[3, 4] = mark
    given = opened(stored, _FillValue=-999, scale_factor=0.5, add_offset=10.0)
    with pytest.raises(TypeError) as caught:
        rnla.cur(given, 2)
    copy = eval(re.search("pass (.*) if", str(caught.value))[1], {"A": given, "np": np})
    assert np.argwhere(np.ma.getmaskarray(copy)).tolist() == [[3, 4]] * (mark < 0)
    assert np.ma.allequal(copy, stored / 2 + 10)


def test_a_view_that_a_dense_function_loads(tmp_path):
    stored = counts("i2")
    with h5py.File(write(tmp_path / "A.nc", stored, add_offset=10.0)) as file:
        with pytest.warns(UserWarning, match="whole of A"):
            S = rnla.svdvals(file["A"].astype("f8"))
    np.testing.assert_allclose(S, np.linalg.svdvals(stored + 10.0))


def test_the_fill_value_of_plain_hdf5_and_zarr_is_an_entry(tmp_path):
    A = counts("f8")
    with h5py.File(tmp_path / "A.h5", "w") as file:
        verify_truncated(A, 3, given=file.create_dataset("A", data=A, fillvalue=7))
    verify_truncated(A, 3, given=zarr.array(A, fill_value=7))


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("dtype", ["i2", "f4"])
def test_zarr_that_xarray_wrote(tmp_path, version, dtype):
    def stored(A, name):
        encoding = {"dtype": dtype, "_FillValue": -999, "scale_factor": 0.5, "add_offset": 10.0}
        xr.Dataset({"A": (DIMS, A)}).to_zarr(
            tmp_path / name, zarr_format=version, encoding={"A": encoding}, consolidated=False
        )
        return zarr.open(tmp_path / name, mode="r")["A"]

    A = counts("f8")
    verify_truncated(A, 3, given=stored(A, "whole"))
    A[70, 35] = np.nan
    with pytest.raises(ValueError, match=r"\(70, 35\)"):
        rnla.svd_truncated(stored(A, "gappy"), 3)


@pytest.mark.parametrize("shape", [(150, 40), (40, 150)], ids=str)
def test_a_variable_in_several_files(tmp_path, shape):
    A = matrix(*shape)
    parts = np.split(A, [1, 25])
    with netCDF4.MFDataset([write(tmp_path / f"{i}.nc", a) for i, a in enumerate(parts)]) as files:
        verify_truncated(A, 3, given=files["A"], center=True)
    parts[2][5, 7] = -999
    paths = [write(tmp_path / f"{i}.nc", a, _FillValue=-999) for i, a in enumerate(parts)]
    with netCDF4.MFDataset(paths) as files, pytest.raises(ValueError, match=r"\(30, 7\)"):
        rnla.svd_truncated(files["A"], 3)
