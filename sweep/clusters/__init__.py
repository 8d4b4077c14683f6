"""Starts Dask: on this machine, through a batch system, or under MPI."""
