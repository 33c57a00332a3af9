"""The command as a process of its own, in surroundings that go wrong."""

import os
import resource
import signal
import subprocess
import sys

import pytest

from lenski_sim import memory
from tests.support import heed_ctrl_c

COMMAND = [sys.executable, "-m", "lenski_sim"]


def run(*arguments, env=None, **options):
    env = {**os.environ, **(env or {})}
    return subprocess.run(arguments, env=env, capture_output=True, timeout=200, **options)


def test_help_spells_greek_where_the_output_has_none():
    done = run(*COMMAND, "run", "--help", env={"PYTHONIOENCODING": "cp1252"})
    assert (done.returncode, done.stderr) == (0, b"")
    assert b"gamma, the daily dilution" in done.stdout


@pytest.mark.parametrize("loading", ["click.core", "numpy._core", "numba.core"])
def test_ctrl_c_during_start_up_gives_no_traceback(loading):
    line = [sys.executable, "-X", "importtime", *COMMAND[1:], "run", "--replicates", "999"]
    with subprocess.Popen(
        line, stderr=subprocess.PIPE, text=True, preexec_fn=heed_ctrl_c
    ) as process:
        next(said for said in process.stderr if loading in said)
        process.send_signal(signal.SIGINT)
        errors = process.communicate(timeout=200)[1]
    assert (process.returncode, "Traceback" in errors) == (130, False)


@pytest.mark.parametrize(
    ("megabytes", "job"), [(250, []), (1500, ["ltee-wiser", "--neutral-rate", "0.05"])]
)
def test_a_limit_on_address_space_gives_one_message(megabytes, job):
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (megabytes * 10**6,) * 2)

    done = run(*COMMAND, "run", "--days", "50", *job, preexec_fn=limit, text=True)
    assert (done.returncode, "Traceback" in done.stderr) == (2, False)
    assert "memory" in done.stderr


@pytest.mark.parametrize(
    ("line", "files"),
    [
        ("0::/job/step", ("job/memory.max", "job/memory.current", "inactive_file")),
        (
            "4:memory:/elsewhere",
            ("memory/memory.limit_in_bytes", "memory/memory.usage_in_bytes", "total_inactive_file"),
        ),
    ],
)
def test_a_containers_limit_counts(tmp_path, monkeypatch, line, files):
    limit, use = (tmp_path / name for name in files[:2])
    limit.parent.mkdir()
    limit.write_text("5000\n")
    use.write_text("3000\n")
    limit.with_name("memory.stat").write_text(f"anon 2500\n{files[2]} 500\n")
    (tmp_path / "membership").write_text(f"1:cpu:/\n{line}\n")
    monkeypatch.setattr(memory, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    monkeypatch.setattr(memory, "_cgroup_limits", memory._cgroup_limits.__wrapped__)
    assert memory.available() == 2500
