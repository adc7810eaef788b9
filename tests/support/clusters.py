"""Dask clusters on loopback."""

from contextlib import contextmanager

import pytest

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}


@contextmanager
def local_client(workers=2, **options):
    distributed = pytest.importorskip("distributed")
    options = {"threads_per_worker": 1, "scheduler_port": 0, **LOOPBACK, **options}
    # Even without a dashboard the scheduler serves HTTP, by default on a fixed port.
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=workers, **options) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client
