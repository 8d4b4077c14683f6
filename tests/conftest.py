"""Tests run side by side, one on each core."""

import os

import pytest

# BLAS threads wait for each other by spinning, so on a busy core small products take many times as
# long. This is set before NumPy loads, here and in every command that a test starts.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(scope="module")
def client():
    """A caller's own cluster, with threads in this process."""
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=1, threads_per_worker=2, processes=False, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client
