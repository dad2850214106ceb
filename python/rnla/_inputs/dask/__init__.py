"""Dask arrays and frames. Nothing here is imported until one is met."""
