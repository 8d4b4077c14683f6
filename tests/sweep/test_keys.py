"""Only the holder of a local cluster's keys can use it."""

import os
import stat
import urllib.error
import urllib.request
from pathlib import Path

import dask
import pytest
from distributed import Client, Security
from distributed.core import rpc

from focalis.sweep.clusters.local import local_client


@pytest.fixture(scope="module")
def client():
    """With a user's Dask configuration that turns on the HTTP routes that command a cluster."""
    routes = {"distributed.scheduler.http.routes": ["distributed.http.scheduler.api"]}
    with dask.config.set(routes), local_client(1) as client:
        yield client


def answers(client, address, security):
    async def ask():
        keys = security.get_connection_args("client")
        async with rpc(address, connection_args=keys, timeout=0.3) as server:
            return await server.identity()

    try:
        return bool(client.sync(ask))
    except OSError:
        return False


def test_scheduler_worker_and_nanny_answer_only_to_the_runs_keys(client):
    (nanny,), others = client.cluster.workers.values(), Security.temporary()
    # It trusts the cluster, so that it is the cluster that refuses.
    others.tls_ca_file = client.security.tls_ca_file
    for address in (client.scheduler.address, nanny.worker_address, nanny.address):
        assert address.startswith("tls://127.0.0.1:")
        assert not answers(client, address, others)
        assert not answers(client, address.replace("tls", "tcp"), Security())
    assert client.submit(sum, [1, 2]).result() == 3


def test_a_client_without_keys_is_refused(client):
    with pytest.raises(OSError):
        Client(client.scheduler.address.replace("tls", "tcp"), timeout=0.3, set_as_default=False)
    with Client(client.scheduler.address, security=client.security, set_as_default=False) as second:
        assert second.nthreads()


def test_the_dashboard_only_shows(client):
    root = client.dashboard_link.removesuffix("/status")
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    assert direct.open(f"{root}/health").read() == b"ok"
    with pytest.raises(urllib.error.HTTPError, match="404"):
        direct.open(f"{root}/api/v1/get_workers")


def test_workers_import_from_no_folder_that_others_can_enter(client):
    (folder,) = client.run(lambda dask_worker: dask_worker.local_directory).values()
    ours = next(path for path in Path(folder).parents if path.name.startswith("focalis-")).stat()
    assert (stat.S_IMODE(ours.st_mode), ours.st_uid) == (0o700, os.getuid())
