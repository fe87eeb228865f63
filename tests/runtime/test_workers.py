"""Dask clusters on loopback that are not the default one, or that lack workers."""

import time
from concurrent.futures import Future
from contextlib import contextmanager

import numpy as np
import pytest
from distributed import Client, LocalCluster

import pv_reserves as pvr
from pv_reserves.runtime import tasks, workers
from pv_reserves.study.commands.cluster import checked_executor


@contextmanager
def cluster_of(count):
    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        LocalCluster(n_workers=count, threads_per_worker=1, processes=False, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def square(number):
    return {"squares": np.array([number**2])}


def squares_on(client):
    with tasks.using(client):
        return tasks.joined(square, range(4))["squares"].tolist()


def test_a_client_need_not_be_the_default_one(caplog):
    with cluster_of(1) as client:
        assert squares_on(client) == [0, 1, 4, 9]
    assert "no workers" not in caplog.text


def test_a_scheduler_without_workers_says_so_and_gives_up(monkeypatch, caplog):
    monkeypatch.setattr(workers, "WAIT", 0.5)
    said = []
    with cluster_of(0) as client:
        checked_executor(client, said.append)
        with pytest.raises(pvr.InputError, match=r"has had no workers for 0\.5 s.*dask worker tcp://127\.0\.0\.1"):
            squares_on(client)
    assert "has no workers yet" in said[0]
    assert caplog.text.count("Waiting for one to join") == 1


def test_all_workers_may_vanish_midway(monkeypatch):
    monkeypatch.setenv("PV_RESERVES_WORKER_WAIT", "0.5")
    with cluster_of(1) as client:

        def stop_workers(number, arrays):
            client.cluster.scale(0)

        with tasks.using(client), pytest.raises(pvr.InputError, match="has had no workers"):
            tasks.run_tasks(slow_square, range(200), stop_workers)


def slow_square(number):
    time.sleep(0.05)
    return square(number)


def test_an_adaptive_cluster_starts_from_no_workers():
    with cluster_of(0) as client:
        client.cluster.adapt(minimum=0, maximum=1, interval="200ms", wait_count=1000)
        assert squares_on(client) == [0, 1, 4, 9]


def test_workers_that_were_asked_for_get_longer(monkeypatch):
    monkeypatch.setattr(workers, "WAIT", 0.0)
    monkeypatch.setattr(workers, "WAIT_FOR_REQUESTED", 0.7)
    with cluster_of(0) as client, monkeypatch.context() as patch:
        patch.setattr(LocalCluster, "requested", {"in the queue"})
        with pytest.raises(pvr.InputError, match=r"no workers for 0\.7 s"):
            squares_on(client)


def test_a_client_that_is_closed_midway_is_named():
    with cluster_of(1) as client, tasks.using(client), pytest.raises(pvr.InputError, match="is closed"):
        tasks.run_tasks(slow_square, range(200), lambda number, arrays: client.close())


def test_a_fetch_that_breaks_as_the_client_closes_is_named(monkeypatch):
    def broken_fetch(client, task):
        client.close()
        result = Future()
        result.set_exception(OSError("Stream is closed"))
        return result

    monkeypatch.setattr(workers, "fetch", broken_fetch)
    with cluster_of(1) as client, tasks.using(client), pytest.raises(pvr.InputError, match="is closed"):
        tasks.joined(square, [2])
