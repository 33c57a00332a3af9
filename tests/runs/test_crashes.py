"""After any interruption, resuming does only what is missing and gives the uninterrupted result."""

import errno
import os
import signal
import subprocess
import sys
import time
from functools import partial

import psutil
import pytest

import lenski_sim as ls
from lenski_sim.runs import execution
from lenski_sim.storage import checkpoint, directory
from tests.support import ROOT, assert_same_runs, command, heed_ctrl_c, own_code_job

SMALL = {"days": 200, "replicates": 6, "seed": 1, "workers": 1}
RESULTS = ["fitness.csv", "events.jsonl", "summary.csv", "mean_fitness.csv"]


def contents(folder):
    return [(folder / name).read_bytes() for name in RESULTS]


@pytest.fixture
def started(monkeypatch):
    """The replicates that are run from here on."""
    replicates, run = [], execution.run_replicate

    def counting(job, replicate, *rest):
        replicates.append(replicate)
        return run(job, replicate, *rest)

    monkeypatch.setattr(execution, "run_replicate", counting)
    return replicates


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


@pytest.mark.parametrize(("how", "workers"), [("SIGINT", 1), ("SIGINT", 2), ("SIGKILL", 2)])
def test_a_killed_command_resumes(tmp_path, started, how, workers):
    out, settings = tmp_path / "killed", ["--days", "3000", "--replicates", "60"]
    line = [sys.executable, "-m", "lenski_sim", "run", *settings, "--workers", str(workers)]
    with subprocess.Popen(
        [*line, "--out", out], stderr=subprocess.PIPE, text=True, preexec_fn=heed_ctrl_c
    ) as process:
        wait_until(lambda: len(directory.finished_shards(out)) >= 2)
        process.send_signal(signal.SIGSTOP)
        second_writer = command("run", *settings, "--out", out, "--resume")
        children = psutil.Process(process.pid).children()
        process.send_signal(getattr(signal, how))
        process.send_signal(signal.SIGCONT)
        errors = process.communicate()[1]
    assert "another run is writing" in second_writer.stderr
    if how == "SIGINT":
        assert process.returncode == 130
        assert "--resume does the rest" in errors
        assert "Traceback" not in errors
    wait_until(lambda: not any(c.is_running() and c.status() != "zombie" for c in children))

    with pytest.warns(ls.LenskiWarning, match="unfinished"):
        done = ls.load(out).summary["replicate"]
    assert command("run", *settings, "--out", out, "--resume", "--workers", 1).exit_code == 0
    assert sorted([*done, *started]) == list(range(60))
    ls.rerun(out, out=tmp_path / "whole")
    assert contents(out) == contents(tmp_path / "whole")
    assert not (out / "unfinished").exists()


@pytest.mark.parametrize("writes", range(12))
def test_a_disk_that_fills_at_any_write_loses_nothing(tmp_path, monkeypatch, started, writes):
    room = iter(range(writes))

    def fsync(descriptor):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        with pytest.raises(ls.StorageError, match="No space left"):
            ls.simulate(ls.preset(), out=tmp_path, **SMALL)
    started.clear()
    resumed = ls.simulate(ls.preset(), out=tmp_path, resume=True, **SMALL)
    assert started == list(range(max(writes - 1, 0), 6))
    assert_same_runs(resumed, ls.simulate(ls.preset(), **SMALL))


@pytest.mark.parametrize("damaged", [False, True])
@pytest.mark.parametrize(
    ("model", "more"),
    [
        (ls.preset("ltee-wiser", founders=1e5, neutral_rate=1e-4), {"lineages_every": 25}),
        (ls.preset(), {"strategy": "gerrish-lenski", "events": "all"}),
        (
            ls.preset("ltee-wiser", neutral_rate=1e-5),
            {"strategy": "branching", "lineages_every": 7},
        ),
    ],
    ids=["exact", "heuristic", "within a long step"],
)
def test_one_long_replicate_goes_on_from_its_checkpoint(
    tmp_path, monkeypatch, model, more, damaged
):
    given, save, saved_on = {"days": 200, "seed": 1, **more}, checkpoint.Checkpoint.save, []

    def save_then_stop(self, state):
        save(self, state)
        saved_on.append(state["simulation"]["now"])
        if len(saved_on) == 3:
            raise KeyboardInterrupt

    monkeypatch.setattr(checkpoint.Checkpoint, "save", save_then_stop)
    with pytest.raises(KeyboardInterrupt):
        ls.simulate(model, out=tmp_path, checkpoint_every=40, **given)
    if damaged:
        directory.checkpoint_path(tmp_path, 0).write_bytes(b"PK\x03\x04")
        with pytest.warns(ls.LenskiWarning, match="starts again"):
            resumed = ls.simulate(model, out=tmp_path, resume=True, **given)
    else:
        resumed = ls.simulate(model, out=tmp_path, checkpoint_every=40, resume=True, **given)
        assert saved_on == [40, 80, 120, 160, 200]
    assert_same_runs(resumed, ls.simulate(model, **given))


def test_a_checkpoint_refuses_code_whose_state_it_cannot_hold(tmp_path):
    with pytest.raises(ls.InputError, match="cannot hold your own"):
        ls.simulate(ls.preset(), days=9, observers=[ls.Counts], out=tmp_path, checkpoint_every=2)


def test_resuming_retries_a_failure_and_redoes_a_damaged_shard(tmp_path, started):
    trouble = tmp_path / "trouble"

    def flaky(sim):
        if sim.replicate == 4 and trouble.exists():
            raise RuntimeError("for now")

    trouble.touch()
    given = {"observers": [flaky], **SMALL}
    with pytest.warns(ls.LenskiWarning, match="for now"):
        ls.simulate(ls.preset(), out=tmp_path, **given)
    assert ls.load(tmp_path).failures == [{"replicate": 4, "error": "RuntimeError: for now"}]
    assert len(ls.load(tmp_path).fitness) == 5

    trouble.unlink()
    directory.finished_shards(tmp_path)[1].write_bytes(b"")
    started.clear()
    with pytest.warns(ls.LenskiWarning, match="flaky uses pathlib"):
        resumed = ls.simulate(ls.preset(), out=tmp_path, resume=True, **given)
    assert started == [1, 4]
    assert_same_runs(resumed, ls.simulate(ls.preset(), **given))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"model": ls.preset(mu=1)}, "mu was 0.73 and is now 1.0"),
        ({"seed": 2}, "seed was 1"),
        ({"days": 199}, "days was 200"),
        ({"strategy": "thinning"}, "strategy was cannings"),
        ({"reduce": lambda done: 2}, "the code of .* has changed"),
    ],
)
def test_resuming_with_other_settings_is_refused(tmp_path, changes, message):
    given = {"model": ls.preset(), "out": tmp_path, "reduce": lambda done: 1, **SMALL}
    ls.simulate(**given)
    before = contents(tmp_path)
    with pytest.raises(ls.StorageError, match=message):
        ls.simulate(**given | changes, resume=True)
    assert contents(tmp_path) == before


def squeeze(sim, days):
    for day in days:
        yield sim.at(day)
        sim.bottleneck(100)


def looking_up(schedule):
    namespace = {"SCHEDULE": schedule, "squeeze": squeeze, "__name__": "notebook"}
    return eval("lambda sim: squeeze(sim, [day for day in [1, 2] if day in SCHEDULE])", namespace)


@pytest.mark.parametrize("script", [lambda days: partial(squeeze, days=days), looking_up])
def test_resuming_notices_the_values_that_code_was_given(tmp_path, script):
    ls.simulate(ls.preset(), processes=[script([1])], out=tmp_path, **SMALL)
    ls.simulate(ls.preset(), processes=[script([1])], out=tmp_path, resume=True, **SMALL)
    with pytest.raises(ls.StorageError, match="has changed"):
        ls.simulate(ls.preset(), processes=[script([2])], out=tmp_path, resume=True, **SMALL)


def test_the_same_code_resumes_in_another_process(tmp_path):
    call = f"from tests.support import own_code_job; own_code_job(out={str(tmp_path)!r})"
    subprocess.run([sys.executable, "-c", call], cwd=ROOT, check=True)
    assert_same_runs(own_code_job(out=tmp_path, resume=True), own_code_job())
