"""The Zarr store of a sweep, and the atomic writes and checksums that keep it whole."""
