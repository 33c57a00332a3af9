"""A directory holds the run that was asked for, and a run deletes only what a run wrote."""

import itertools
import math
import os
import shutil
from pathlib import Path

import pytest
from scipy import stats

import lenski_sim as ls
from lenski_sim.storage import checkpoint
from tests.support import assert_same_runs, command, crashing_after

OLD = {"model": ls.preset(mu=30), "days": 60, "replicates": 2, "seed": 1, "lineages_every": 30}
NEW = {"model": ls.preset(mu=3), "days": 60, "replicates": 2, "seed": 2}


def interrupt(folder, monkeypatch, **given):
    """Stop the run once it has a shard of replicate 0 and a checkpoint of replicate 1."""
    save = checkpoint.Checkpoint.save

    def save_then_stop(self, state):
        save(self, state)
        if state["simulation"]["replicate"] == 1:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(checkpoint.Checkpoint, "save", save_then_stop)
        ls.simulate(out=folder, checkpoint_every=20, **given)


def listing(folder):
    return sorted(
        str(path.relative_to(folder)) for path in folder.rglob("*") if path.name != ".lock"
    )


def test_another_runs_shards_and_checkpoints_are_ignored(tmp_path, monkeypatch):
    interrupt(tmp_path / "old", monkeypatch, **OLD)
    interrupt(tmp_path / "new", monkeypatch, **NEW)
    shutil.copytree(tmp_path / "old/unfinished", tmp_path / "new/unfinished", dirs_exist_ok=True)
    with pytest.raises(ls.StorageError, match="0 replicates done"):
        ls.load(tmp_path / "new")
    assert_same_runs(ls.simulate(out=tmp_path / "new", resume=True, **NEW), ls.simulate(**NEW))


def test_a_failed_overwrite_leaves_the_folder_as_it_was(tmp_path):
    ls.simulate(out=tmp_path, **OLD)
    before = listing(tmp_path)
    with pytest.raises(AttributeError):
        ls.simulate(out=tmp_path, overwrite=True, reduce=lambda done: done.misspelt, **NEW)
    assert listing(tmp_path) == before
    assert_same_runs(ls.load(tmp_path), ls.simulate(**OLD))


def test_an_interrupted_overwrite_keeps_the_old_run_and_resumes_the_new(tmp_path, monkeypatch):
    ls.simulate(out=tmp_path, **OLD)
    interrupt(tmp_path, monkeypatch, overwrite=True, **NEW)
    assert_same_runs(ls.load(tmp_path), ls.simulate(**OLD))
    assert command("run", "--out", tmp_path, "--resume").exit_code == 0
    assert_same_runs(ls.load(tmp_path), ls.simulate(**NEW))
    assert not {"unfinished", "tables"} & set(listing(tmp_path))


def test_a_whole_run_does_not_yield_to_one_with_failures(tmp_path):
    ls.simulate(out=tmp_path, **OLD)
    with pytest.warns(ls.LenskiWarning) as said:
        runs = ls.simulate(
            out=tmp_path, overwrite=True, reduce=lambda d: 1 / d.sim.replicate, **NEW
        )
    assert any("still holds the earlier run" in str(one.message) for one in said)
    assert runs.summary["replicate"].tolist() == [1]
    assert ls.load(tmp_path).seed == OLD["seed"]


def test_a_crash_at_any_step_of_an_overwrite_leaves_one_whole_run(tmp_path):
    expected, found = {1: ls.simulate(out=tmp_path / "old", **OLD), 2: ls.simulate(**NEW)}, []

    for last in itertools.count():
        folder = shutil.copytree(tmp_path / "old", tmp_path / str(last))
        with crashing_after(last) as tries:
            ls.simulate(out=folder, overwrite=True, **NEW)
        found.append(ls.load(folder).seed)
        assert_same_runs(ls.load(folder), expected[found[-1]])
        if found[-1] == 2:
            assert_same_runs(ls.simulate(out=folder, resume=True, **NEW), expected[2])
        if len(tries) <= last:
            break
    assert found == sorted(found)
    assert min(found.count(1), found.count(2)) > 5


def test_only_files_that_a_run_wrote_are_deleted(tmp_path):
    sweep = ("sweep", "--grid", "mu=0.1,1", "--days", 5, "--replicates", 2, "--out", tmp_path)
    command(*sweep)
    mine = ["fitness.csv", "muller.png", "trajectories.png", ".thesis.unfinished"]
    mine += ["tables/census.csv", "unfinished/chapter.zip"]
    for name in mine:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("mine")
    assert command(*sweep, "--overwrite").exit_code == 0
    run = ("run", "--days", 5, "--out", tmp_path, "--overwrite")
    assert "fitness.csv, which no run wrote" in command(*run).stderr
    os.rename(tmp_path / mine[0], tmp_path / "assays.csv")
    assert "census.csv, which no run wrote" in command(*run, "--lineages-every", 2).stderr
    assert "trajectories.png is not this run's" in command(*run).stderr
    assert {(tmp_path / name).read_text() for name in mine[1:]} == {"mine"}
    assert not (tmp_path / "sweep.png").exists()


@pytest.mark.parametrize("damage", [Path.unlink, lambda path: path.write_bytes(b"")])
def test_resuming_a_damaged_finished_run_says_so(tmp_path, damage):
    ls.simulate(out=tmp_path, **OLD)
    damage(tmp_path / "events.jsonl")
    refused = command("run", "--out", tmp_path, "--resume")
    assert (refused.exit_code, "events.jsonl is" in refused.stderr) == (2, True)
    assert command("run", "--from", tmp_path, "--out", tmp_path, "--overwrite").exit_code == 0
    assert_same_runs(ls.load(tmp_path), ls.simulate(**OLD))


@pytest.mark.filterwarnings("ignore:.*has mean")
def test_an_infinite_bound_and_any_label_can_be_stored(tmp_path):
    models = {"type": ls.preset(effects=stats.truncnorm(0, math.inf))}
    given = {"days": 50, "seed": 1, "out": tmp_path}
    stored = ls.sweep(models, {"type": "cannings"}, **given).summary
    assert ls.rerun(tmp_path).summary.equals(stored)
    assert ls.sweep(models, {"type": "cannings"}, resume=True, **given).summary.equals(stored)


@pytest.mark.filterwarnings("ignore:.*has been changed")
def test_text_among_a_summarys_numbers_is_reported_as_damage(tmp_path):
    ls.simulate(out=tmp_path, **NEW)
    (tmp_path / "summary.csv").write_text((tmp_path / "summary.csv").read_text().strip() + "x\n")
    with pytest.raises(ls.StorageError, match="polymorphism_4 column"):
        repr(ls.load(tmp_path))


def test_a_replacement_whose_earlier_run_was_deleted_is_the_run(tmp_path, monkeypatch):
    ls.simulate(out=tmp_path, **NEW | {"seed": 9})
    interrupt(tmp_path, monkeypatch, overwrite=True, **NEW)
    for path in tmp_path.glob("*.*"):
        path.unlink()
    with pytest.raises(ls.StorageError, match="already holds a run"):
        ls.simulate(out=tmp_path, **OLD)
    assert_same_runs(ls.simulate(out=tmp_path, resume=True, **NEW), ls.simulate(**NEW))


@pytest.mark.filterwarnings("ignore:1 of 2")
def test_a_resume_that_fails_leaves_the_results_that_there_were(tmp_path):
    def flaky(done):
        return 1 / (done.sim.replicate and not (tmp_path / "trouble").exists())

    ls.simulate(out=tmp_path, reduce=flaky, **NEW)
    shutil.rmtree(tmp_path / "unfinished")
    (tmp_path / "trouble").touch()
    with pytest.raises(ZeroDivisionError):
        ls.simulate(out=tmp_path, reduce=flaky, resume=True, assume_same_code=True, **NEW)
    assert ls.load(tmp_path).fitness.shape == (1, 61)


@pytest.mark.parametrize("change", [{"overwrite": True, "seed": 3}, {"resume": True, "days": 90}])
def test_a_report_does_not_outlive_the_results_that_it_shows(tmp_path, change):
    pytest.importorskip("bokeh")
    ls.simulate(out=tmp_path, **NEW)
    assert command("report", tmp_path).exit_code == 0
    ls.simulate(out=tmp_path, resume=True, **NEW)
    page = (tmp_path / "report.html").read_bytes()
    ls.simulate(out=tmp_path, **NEW | change)
    assert not (tmp_path / "report.html").exists()

    (tmp_path / "report.html").write_bytes(page)  # As if an earlier release had written it.
    with pytest.warns(ls.LenskiWarning, match="changed since report.html"):
        ls.simulate(out=tmp_path, overwrite=True, **NEW)
    assert (tmp_path / "report.html").read_bytes() == page
