"""
Data on disk
============

Pass a file's variable, and rnla reads it a block at a time. This finds El Niño in fifty winters of
sea temperatures, as the first empirical orthogonal function (EOF). The file is small, and the code
for one that does not fit in memory is the same.

The data are the Pacific anomalies that come with Andrew Dawson's package ``eofs``.

To run it: ``pip install eofs xarray netCDF4 "dask[array]" matplotlib``
"""

# %%
# Open the file
# -------------
# With ``chunks={}``, xarray reads nothing yet. ``stack`` makes a table of the field, with a row for
# each winter and a column for each place. Land is missing.
import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from eofs.examples import example_data_path

import rnla

field = xr.open_dataset(example_data_path("sst_ndjfm_anom.nc"), chunks={})["sst"]
table = field.stack(place=("latitude", "longitude"))
print(table.data)

# %%
# Factor it
# ---------
# A cell's area goes as the cosine of its latitude, and so should its share of the variance. With
# ``column_weights``, the maps still come back in the field's own units. ``missing="mean"`` lets the
# land be: a place with no entry counts as zeros, and its mean is NaN.
areas = np.cos(np.radians(table["latitude"]))
result = rnla.svd_truncated(table, 2, center=True, column_weights=areas, missing="mean", rng=0)
print(result)

U, S, Vh = result
series = U * np.sqrt(len(U))  # in standard deviations
maps = np.where(np.isnan(result.mean), np.nan, S[:, None] * Vh / np.sqrt(len(U)))
shares = (1 - result.error**2) * S**2 / np.sum(S**2)

# %%
# The first EOF is a warm tongue along the equator, and its series peaks in the winters of the
# strongest El Niños.
years = field["time"].dt.year.values
strongest = sorted(years[np.argsort(-series[:, 0])[:2]].tolist())
print("The highest peaks are in", strongest)
assert strongest == [1983, 1998]

_, panels = plt.subplots(2, 2, figsize=(9, 5), layout="constrained")
for mode, (left, right) in enumerate(panels):
    grid = field["longitude"], field["latitude"], maps[mode].reshape(field.shape[1:])
    plt.colorbar(left.pcolormesh(*grid, cmap="RdBu_r", vmin=-1, vmax=1), label="K")
    left.set(xlabel="longitude", ylabel="latitude", facecolor="0.6")
    left.set_title(f"EOF {mode + 1}: {shares[mode]:.0%} of the variance")
    right.plot(years, series[:, mode])
    right.set(xlabel="winter", ylabel="standard deviations", title="Its time series")
plt.show()

# %%
# HDF5, Zarr, AnnData and Dask go the same way. :doc:`/large-data` says what each costs.
