"""Area-weighted EOFs (empirical orthogonal functions) of generated sea temperatures in netCDF.

Usage: python examples/eofs.py [picture.png]
Needs xarray, netCDF4, Dask and matplotlib.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

import rnla

MONTHS, MODES = 360, 2


def write_field(path: Path) -> np.ndarray:
    """A climate, two oscillations and noise, from pole to pole. Returns the two patterns."""
    rng = np.random.default_rng(0)
    lat, lon, months = np.arange(-90.0, 91, 4), np.arange(0.0, 360, 4), np.arange(MONTHS)
    y, x = np.meshgrid(lat, lon, indexing="ij")
    tropical = np.exp(-((y / 15) ** 2) - ((x - 220) / 50) ** 2)
    dipole = (y - 50) / 10 * np.exp(-(((y - 50) / 15) ** 2) - ((x - 90) / 45) ** 2)
    patterns = np.array([tropical, dipole])
    series = np.array([2 * np.sin(months * 2 * np.pi / 45), 1.5 * np.sin(months * 2 * np.pi / 17)])
    field = 300 - 40 * np.sin(np.radians(y)) ** 2 + np.tensordot(series.T, patterns, 1)
    field += 0.5 * rng.standard_normal(field.shape)
    land = (np.hypot((y - 15) / 45, (x - 20) / 25) < 1) | (np.hypot(y / 60, (x - 305) / 18) < 1)
    field[:, land | (y < -75)] = np.nan
    array = xr.DataArray(field.astype(np.float32), {"time": months, "lat": lat, "lon": lon})
    array.to_dataset(name="sst").to_netcdf(path, encoding={"sst": {"chunksizes": (MONTHS, 5, 90)}})
    return patterns


def eofs_of(field: xr.DataArray) -> tuple[rnla.SVDResult, xr.DataArray]:
    """The SVD of the anomalies, and its maps in the field's own units."""
    table = field.stack(place=("lat", "lon"))  # still lazy, since Dask is behind it
    # A cell's area goes as the cosine of its latitude, and so should its share of the variance.
    areas = np.cos(np.radians(table["lat"]))
    result = rnla.svd_truncated(
        table, MODES, center=True, column_weights=areas, missing="mean", rng=0
    )
    maps = result.S[:, None] / np.sqrt(len(table)) * result.Vh
    maps[:, np.isnan(result.mean)] = np.nan  # the land
    return result, xr.DataArray(
        maps.reshape(MODES, *field.shape[1:]),
        dims=("mode", "lat", "lon"),
        coords={"lat": field.lat, "lon": field.lon},
    )


def draw(result: rnla.SVDResult, maps: xr.DataArray, path: str) -> None:
    figure = Figure(figsize=(9, 5), layout="constrained")
    shares = (1 - result.error**2) * result.S**2 / np.sum(result.S**2)
    for mode, (left, right) in enumerate(figure.subplots(MODES, 2)):
        limit = float(abs(maps[mode]).max())
        mesh = left.pcolormesh(
            maps.lon, maps.lat, maps[mode], cmap="RdBu_r", vmin=-limit, vmax=limit
        )
        figure.colorbar(mesh, label="K")
        left.set_facecolor("0.6")
        left.set(
            xlabel="longitude",
            ylabel="latitude",
            title=f"EOF {mode + 1}: {shares[mode]:.1%} of the variance",
        )
        right.plot(result.U[:, mode] * np.sqrt(MONTHS))
        right.set(xlabel="month", ylabel="deviations", title=f"Principal component {mode + 1}")
    figure.savefig(path, dpi=80)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("picture", nargs="?", default="eofs.png")
    picture = parser.parse_args().picture

    with tempfile.TemporaryDirectory() as folder:
        patterns = write_field(Path(folder, "field.nc"))
        with xr.open_dataset(Path(folder, "field.nc"), chunks={}) as dataset:
            result, maps = eofs_of(dataset["sst"])

    print(result)
    for mode, pattern in enumerate(patterns):
        sea = maps[mode].notnull().values
        match = abs(np.corrcoef(pattern[sea], maps[mode].values[sea])[0, 1])
        print(f"EOF {mode + 1} has a correlation of {match:.2f} with the pattern that was put in")
    draw(result, maps, picture)
    print(f"Wrote {picture}")


if __name__ == "__main__":
    main()
