"""Replicates on a real Dask scheduler with two worker processes, on loopback."""

import os
import signal
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import numpy as np
import pytest
from distributed import Client

from spatialvs_core.model import ModelError, draw_replicates, estimate
from spatialvs_core.model.compute import parallel
from tests.support.serving import free_port, wait_until
from tests.support.synthetic import problem

REPLICATES = 120


@contextmanager
def dask(*arguments):
    command = [sys.executable, "-m", "dask", *map(str, arguments), "--host", "127.0.0.1", "--no-dashboard"]
    process = subprocess.Popen([*command, "--dashboard-address", "127.0.0.1:0"], stderr=subprocess.DEVNULL)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def test_a_cluster_gives_the_local_numbers_even_when_a_worker_is_lost():
    case, port = problem(engine="sparse"), free_port()
    fit, address = estimate(case), f"tcp://127.0.0.1:{port}"
    local = dict(draw_replicates(case, fit, range(REPLICATES)))
    worker = ("worker", address, "--nthreads", 1, "--no-nanny")

    with (
        dask("scheduler", "--port", port) as scheduler,
        dask(*worker),
        dask(*worker),
        Client(address, timeout=120, set_as_default=False) as client,
    ):
        client.wait_for_workers(2, timeout=120)

        def done_by_each():
            return list(client.run(lambda dask_worker: dask_worker.state.executed_count).values())

        whole = dict(draw_replicates(case, fit, range(REPLICATES), scheduler=address))
        assert min(done_by_each()) > 0

        # The first chunk may be the last to finish, so look for a busy worker after every replicate.
        pids, busy, survived = client.run(os.getpid), [], {}
        for index, row in draw_replicates(case, fit, range(REPLICATES), scheduler=address):
            survived[index] = row
            if not busy and (busy := [worker for worker, tasks in client.processing().items() if tasks]):
                os.kill(pids[busy[0]], signal.SIGKILL)
        assert busy, "a worker should hold replicates when it dies"
        wait_until(lambda: len(client.nthreads()) == 1)

        before = sum(done_by_each())
        alone = dict(draw_replicates(case, fit, range(4), scheduler=address))
        assert sum(done_by_each()) > before, "a cluster of one thread must still do the work"

        client.close()
        stranded = draw_replicates(case, fit, range(REPLICATES), scheduler=address)
        next(stranded)
        scheduler.kill()
        with pytest.raises(ModelError, match="was lost"):
            list(stranded)

    assert len(whole) == len(survived) == REPLICATES
    assert all(
        np.array_equal(row, local[index]) for rows in (whole, survived, alone) for index, row in rows.items()
    )


def test_a_run_says_that_it_waits_for_a_worker_goes_on_with_a_new_one_and_at_last_gives_up(monkeypatch):
    port, said = free_port(), []
    address = f"tcp://127.0.0.1:{port}"
    worker = ("worker", address, "--nthreads", 1, "--no-nanny")
    with dask("scheduler", "--port", port), ExitStack() as workers:
        present = [workers.enter_context(dask(*worker))]
        with Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(1, timeout=120)

        def replace_the_worker(message):
            said.append(message)
            if len(said) == 1:
                present.append(workers.enter_context(dask(*worker)))

        with parallel.telling_of_waits(replace_the_worker):
            results = parallel.run_tasks(abs, range(-30, 0), 1, address, chunk=1)
            found = [next(results)]
            present[0].kill()
            assert [*found, *results] == [(index, -index) for index in range(-30, 0)]
            assert "Waiting for a Dask worker" in said[0]
            assert said[1:] == [None]

            monkeypatch.setattr(parallel, "WAIT_SECONDS", 1)
            results = parallel.run_tasks(abs, range(30), 1, address, chunk=1)
            next(results)
            present[1].kill()
            with pytest.raises(ModelError, match=r"no worker for 1 seconds.*resume"):
                list(results)


def test_an_unreachable_scheduler_is_named(monkeypatch):
    monkeypatch.setattr(parallel, "_CONNECT_SECONDS", 1)
    case = problem()
    with pytest.raises(ModelError, match="cannot be reached"):
        list(draw_replicates(case, estimate(case), [0], scheduler=f"tcp://127.0.0.1:{free_port()}"))
