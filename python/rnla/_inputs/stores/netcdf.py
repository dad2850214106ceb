"""netCDF's attributes for missing and packed entries, where the reader does not apply them.

netCDF4 and xarray apply them, unless they are told not to. These rules are netCDF4's.
"""

import base64
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._types import Array, DType

_RAW_READERS = ("h5py", "h5netcdf", "zarr")


def unpacked_dtype(dtype: Any, *packing: Any) -> DType:
    """Integers stay, since they are computed in double precision in any case."""
    given: DType = np.dtype(dtype)
    numbers = [np.asarray(own).dtype for own in packing if own is not None]
    if given.kind not in "fc":
        return given
    return np.result_type(given, *(own for own in numbers if own.kind == "f"))


@dataclass(frozen=True)
class Encoding:
    """Marks and limits are in the stored type."""

    marks: tuple[Any, ...]  # of missing entries
    least: Any
    most: Any
    unsigned: str | None  # the type that signed integers stand for
    scale: Any
    offset: Any

    def decoded(self, stored: Array) -> Array:
        """Unpacked, and masked if an entry is missing."""
        values = stored.astype(self.unsigned) if self.unsigned else stored
        missing = np.zeros(values.shape, bool)
        for mark in self.marks:
            missing |= values == mark
        if self.least is not None:
            missing |= values < self.least
        if self.most is not None:
            missing |= values > self.most
        # As arrays of one entry, they widen the result under every release of NumPy.
        with np.errstate(over="ignore"):  # as a mark may
            if self.scale is not None:
                values = values * np.array([self.scale])
            if self.offset is not None:
                values = values + np.array([self.offset])
        return np.ma.array(values, mask=missing) if missing.any() else values

    def expression(self, stored: str) -> str:
        """The same as code, for advice."""
        code = f"{stored}.astype('{self.unsigned}')" if self.unsigned else stored
        limits = [("less", self.least), ("greater", self.most)]
        for test, value in [*(("equal", mark) for mark in self.marks), *limits]:
            if value is not None:
                code = f"np.ma.masked_{test}({code}, {value.item()!r})"
        for sign, value in (("*", self.scale), ("+", self.offset)):
            if value is not None:
                code = f"({code} {sign} np.{value.dtype.name}({value.item()!r}))"
        return code


def _variable_in(A: Any) -> Any:
    """The stored variable that `A` is, or that it shows unchanged, or None."""
    library = {kind.__module__.partition(".")[0] for kind in type(A).__mro__}
    if "dask" in library and hasattr(type(A), "chunks"):  # as `from_array` makes it
        layer = getattr(A.dask, "layers", {}).get(key := f"original-{A.name}")
        return None if layer is None else _variable_in(layer[key])
    if library.isdisjoint(_RAW_READERS):
        return None
    variable = getattr(A, "_dset", A)  # behind a view of h5py's
    described = isinstance(getattr(variable, "attrs", None), Mapping) and hasattr(variable, "dtype")
    return variable if described and np.dtype(variable.dtype).kind in "iuf" else None


def _numbers(attribute: Any) -> Array:
    values = np.ravel(attribute)
    return values if values.dtype.kind in "iuf" else np.empty(0)


def _fill_value(variable: Any) -> Any:
    attrs = variable.attrs
    fill = attrs.get("_FillValue")
    if isinstance(fill, str) and len(fill) == 12 and fill.endswith("="):  # xarray's, in Zarr
        return np.frombuffer(base64.b64decode(fill), "<f8")
    if fill is not None:
        return fill
    # A variable with named dimensions is netCDF's, and marks what was never written.
    dataset = getattr(variable, "_h5ds", variable)
    if "DIMENSION_LIST" in dataset.attrs and variable.dtype.itemsize > 1:
        return getattr(dataset, "fillvalue", None) or None
    return (getattr(variable, "fill_value", None) or None) if "_ARRAY_DIMENSIONS" in attrs else None


def encoding_of(A: Any) -> Encoding | None:
    """None if the entries that `A` gives are those that it means."""
    if (variable := _variable_in(A)) is None:
        return None
    attrs, dtype = variable.attrs, np.dtype(variable.dtype)
    signless = dtype.kind == "i" and attrs.get("_Unsigned") in ("true", "True", b"true", b"True")
    unsigned = f"u{dtype.itemsize}" if signless else None

    def stored(attribute: Any, exactly: bool) -> list[Any]:
        given = _numbers(attribute)
        with np.errstate(all="ignore"):
            cast = given.astype(dtype)
            fits = cast == given if exactly or dtype.kind != "f" else np.isfinite(cast)
            return list(cast[fits & np.isfinite(given)].astype(unsigned or dtype))

    def limit(name: str, end: int) -> Any:
        both = stored(attrs.get("valid_range"), True)
        return both[end] if len(both) == 2 else next(iter(stored(attrs.get(name), True)), None)

    marks = stored(_fill_value(variable), False) + stored(attrs.get("missing_value"), False)
    scale, offset = (
        next(iter(_numbers(attrs.get(name))), None) for name in ("scale_factor", "add_offset")
    )
    rest = (limit("valid_min", 0), limit("valid_max", 1), unsigned, scale, offset)
    if not marks and all(own is None for own in rest):
        return None
    return Encoding(tuple(dict.fromkeys(marks)), *rest)
