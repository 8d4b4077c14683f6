"""Any function over a grid: Dask, clusters and the Zarr store."""
