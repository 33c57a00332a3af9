"""A real Dask scheduler with worker processes, all on this machine."""

import os
import signal
import threading
import time

import pytest

import lenski_sim as ls
from tests.support import assert_same_runs, command, own_code_job

distributed = pytest.importorskip("distributed")


def local_cluster(workers):
    settings = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    settings["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    return distributed.LocalCluster(n_workers=workers, threads_per_worker=1, **settings)


@pytest.fixture(scope="module")
def client():
    with local_cluster(2) as cluster, distributed.Client(cluster, set_as_default=False) as client:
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


def test_a_lost_scheduler_is_an_error_and_what_was_finished_stays(tmp_path):
    def close_after_a_replicate():
        while cluster.status.name == "running" and not list(tmp_path.glob("unfinished/*.zip")):
            time.sleep(0.02)
        cluster.close()

    given = {"days": 5, "replicates": 200, "reduce": lambda done: time.sleep(0.2), "out": tmp_path}
    with local_cluster(1) as cluster:
        (closer := threading.Thread(target=close_after_a_replicate, daemon=True)).start()
        with pytest.raises(ls.LenskiError, match="scheduler was lost") as lost:
            ls.simulate(ls.preset(), "thinning", executor=cluster.scheduler_address, **given)
        closer.join()
    assert "`resume` does the rest" in lost.value.__notes__[0]
    with pytest.warns(ls.LenskiWarning, match="unfinished"):
        assert len(ls.load(tmp_path).summary) >= 1
