"""A real Dask scheduler with worker processes, all on this machine."""

import os
import signal

import pytest

from tests.support import assert_same_runs, command, own_code_job

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def client():
    settings = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    settings["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_a_client_and_an_address_give_the_results_of_one_worker(client, tmp_path):
    alone = own_code_job(workers=1)
    assert_same_runs(own_code_job(executor=client), alone)
    assert_same_runs(own_code_job(executor=client.scheduler.address, out=tmp_path), alone)


def test_the_command_line_takes_a_scheduler(client):
    arguments = ("sweep", "--grid", "mu=0.1,1", "--days", 50, "--seed", 1, "--json")
    remote = command(*arguments, "--scheduler", client.scheduler.address)
    assert (remote.exit_code, remote.stdout) == (0, command(*arguments).stdout)


def test_a_worker_that_dies_mid_job_costs_nothing(client, tmp_path):
    tombstone, here = tmp_path / "died", os.getpid()

    def die_once(sim):
        yield sim.at(150)
        if sim.replicate == 5 and os.getpid() != here and not tombstone.exists():
            tombstone.touch()
            os.kill(os.getpid(), signal.SIGKILL)

    survived = own_code_job(executor=client, processes=[die_once])
    assert tombstone.exists()
    assert not survived.failures
    assert_same_runs(survived, own_code_job(workers=1, processes=[die_once]))
