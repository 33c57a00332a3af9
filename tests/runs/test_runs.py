"""Replicates and sweeps: the same results wherever they run, and failures that cost no others."""

import concurrent.futures
import multiprocessing
import os
import signal
import threading

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lenski_sim as ls
from lenski_sim.runs import execution
from tests.support import assert_same_runs, own_code_job


def test_runs_agree_with_their_events_and_summary():
    runs = ls.simulate(ls.preset(), days=1000, replicates=4, seed=1)
    assert runs.fitness.shape == (4, 1001)
    assert runs.summary["final_fitness"].tolist() == runs.fitness[:, -1].tolist()
    assert np.allclose(runs.mean_fitness["sd"], runs.fitness.std(axis=0, ddof=1))
    for name in ("contender", "kill", "establishment"):
        assert runs.counts[name] == (runs.events["event"] == name).sum() / 4
    assert "4 replicates of 1,000 days" in repr(runs)
    assert "<table>" in runs._repr_html_()


def test_a_run_without_a_seed_remembers_the_one_that_it_drew():
    first, second = (ls.simulate(ls.preset(), days=100) for _ in range(2))
    assert first.seed != second.seed
    assert_same_runs(first, ls.simulate(ls.preset(), days=100, seed=first.seed))


def test_the_backdated_trajectory_rises_at_each_winners_arrival():
    runs = ls.simulate(ls.preset(), "gerrish-lenski", days=2000, replicates=2, seed=1)
    arrivals = runs.events.query("event == 'establishment' and replicate == 1")["arrival_day"]
    rises = np.flatnonzero(np.diff(runs.backdated_fitness[1])) + 1
    assert rises.tolist() == np.ceil(arrivals).tolist()
    assert runs.backdated_fitness[:, -1] == pytest.approx(runs.fitness[:, -1])


def spawned():
    return concurrent.futures.ProcessPoolExecutor(2, multiprocessing.get_context("spawn"))


@pytest.mark.parametrize("executor", [concurrent.futures.ThreadPoolExecutor, spawned])
def test_any_executor_gives_the_results_of_one_worker(executor):
    with executor() as pool:
        assert_same_runs(own_code_job(executor=pool), own_code_job(workers=1))


def test_two_workers_give_the_results_of_one():
    assert_same_runs(own_code_job(workers=2), own_code_job(workers=1))


def processes_used(**settings):
    settings = {"days": 5, "replicates": 6, "reduce": lambda done: os.getpid(), **settings}
    return set(ls.simulate(ls.preset(), **settings).summary["value"])


def test_only_a_large_job_starts_workers(monkeypatch):
    assert processes_used() == {os.getpid()}
    monkeypatch.setattr(execution, "_WORTH_WORKERS_SECONDS", 0)
    monkeypatch.setattr(execution.executors, "cores", lambda: 2)
    assert os.getpid() not in processes_used()
    assert len(processes_used(observers=[lambda sim: None])) > 1

    collected = []
    assert processes_used(observers=[lambda sim: collected.append(sim.replicate)]) == {os.getpid()}
    assert collected == list(range(6))


def test_code_that_cannot_travel_says_so():
    lock = threading.Lock()
    with pytest.raises(ls.InputError, match="cannot send your code"):
        processes_used(observers=[lambda sim: lock], workers=2)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_failed_replicate_is_reported_and_costs_no_other(workers):
    def fail_once(sim):
        yield sim.at(3)
        if sim.replicate == 2:
            raise ZeroDivisionError("on purpose")

    settings = {"days": 50, "replicates": 5, "seed": 1}
    with pytest.warns(ls.LenskiWarning, match="1 of 5 replicates failed.*on purpose"):
        runs = ls.simulate(ls.preset(), processes=[fail_once], workers=workers, **settings)
    (failure,) = runs.failures
    assert (failure["replicate"], type(failure["exception"])) == (2, ZeroDivisionError)
    assert runs.summary["replicate"].tolist() == [0, 1, 3, 4]
    assert np.array_equal(runs.fitness, ls.simulate(ls.preset(), **settings).fitness[[0, 1, 3, 4]])


def test_a_replicate_that_kills_its_worker_costs_no_other():
    def die(sim):
        if sim.replicate == 3:
            os.kill(os.getpid(), signal.SIGKILL)

    with pytest.warns(ls.LenskiWarning, match="1 of 8 replicates failed"):
        runs = ls.simulate(
            ls.preset(), "thinning", days=9, replicates=8, observers=[die], workers=2
        )
    assert [failure["replicate"] for failure in runs.failures] == [3]


def test_a_fault_that_all_replicates_share_is_raised_early():
    calls = []
    with pytest.raises(ZeroDivisionError):
        processes_used(replicates=10_000, workers=1, reduce=lambda done: calls.append(1) or 1 / 0)
    assert len(calls) == 20


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"days": -1}, "days must be at least 0"),
        ({"replicates": 0}, "replicates must be at least 1"),
        ({"seed": -1}, "seed must be at least 0"),
        ({"workers": 0}, "workers must be at least 1"),
        ({"executor": 3}, "executor must be"),
        ({"resume": True}, "needs a run directory"),
        ({"events": "kills"}, "no kind of event"),
        ({"processes": [lambda sim: None]}, "has no `yield`"),
        ({"reduce": lambda done: done.fitness}, "is a ndarray"),
        ({"reduce": lambda done: {"kill": 1}}, "already a column"),
        ({"vary": {"mu": [1, 2]}}, "2 values of mu for 6 replicates"),
        ({"vary": {"mu": 1}}, "to vary mu"),
        ({"vary": {"nu": stats.uniform()}}, "no parameter 'nu'"),
        ({"days": 1e7, "replicates": 1e5}, r"[\d,.]+ GB of memory.*stream them to disk"),
    ],
)
def test_bad_arguments_are_refused(settings, message):
    with pytest.raises(ls.InputError, match=message):
        processes_used(**settings)


def test_a_population_that_cannot_fit_in_memory_is_refused():
    with pytest.raises(ls.InputError, match=r"GB of memory.*lower the mutation rates"):
        ls.simulate(ls.preset("ltee-wiser", founders=1e13, neutral_rate=0.01), days=1)


def test_a_sweep_is_a_tidy_table_whose_rows_simulate_repeats():
    models = {"fixed": ls.preset("ltee-fixed"), "random": ls.preset()}
    settings = {"days": 200, "replicates": 3, "reduce": lambda done: {"events": len(done.events)}}
    result = ls.sweep(models, ["cannings", "thinning"], grid={"mu": [0.1, 1]}, seed=1, **settings)
    table = result.summary
    assert result.parameters == ["model", "mu", "strategy"]
    assert len(table.drop_duplicates([*result.parameters, "replicate"])) == len(table) == 24
    assert table["seed"].nunique() == 8
    assert table["events"].equals(table[["contender", "kill", "establishment"]].sum(axis=1))

    point = table.query("model == 'random' and mu == 1 and strategy == 'thinning'")
    again = ls.simulate(ls.preset(mu=1), "thinning", seed=point["seed"].iloc[0], **settings)
    assert again.fitness[:, -1].tolist() == point["final_fitness"].tolist()
    assert result.means()["mean"].iloc[-1] == pytest.approx(again.fitness[:, -1].mean())

    spread = ls.sweep(
        models, ["cannings", "thinning"], grid={"mu": [0.1, 1]}, seed=1, workers=2, **settings
    )
    pd.testing.assert_frame_equal(spread.summary, table, check_exact=True)


def test_a_sweep_names_its_laws():
    laws = [stats.gamma(2, scale=0.5), ls.Pareto(4)]
    labels = ls.sweep(ls.preset(), grid={"effects": laws}, days=1).summary["effects"]
    assert labels.tolist() == ["gamma(2, scale=0.5)", "Pareto(shape=4.0)"]


def test_a_sweep_refuses_a_bad_point_before_it_runs_any():
    started = []
    with pytest.raises(ls.InputError, match="Thinning approximates"):
        ls.sweep([ls.preset(), ls.preset("ltee-wiser")], "thinning", days=1, reduce=started.append)
    assert not started
    with pytest.raises(ls.InputError, match="repeats a value of mu"):
        ls.sweep(ls.preset(), grid={"mu": [1, 1.0]}, days=1)


def test_one_hopeless_point_of_a_sweep_costs_no_other():
    def invert(done):
        return 1 / done.sim.model.mu

    with pytest.warns(ls.LenskiWarning, match="25 of 50"):
        result = ls.sweep(ls.preset(), grid={"mu": [0, 1]}, days=1, replicates=25, reduce=invert)
    assert set(result.summary["mu"]) == {1}
