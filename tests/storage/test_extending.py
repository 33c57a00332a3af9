"""A finished run that gains days is the run that would have been made with them."""

from functools import partial

import numpy as np
import pytest

import lenski_sim as ls
from lenski_sim.runs import execution
from lenski_sim.storage import manifest
from tests.support import assert_same_runs, command

GIVEN = {"replicates": 3, "seed": 1, "workers": 1}


def drug(flask):
    return np.where(flask.carries("rpoB"), 1.0, 0.85)


RESCUE = ls.Model(
    founders=2000,
    mutations=[ls.Gene("rpoB", rate=1e-4, effect=0.05), ls.Neutral(rate=1e-4)],
    environment=drug,
    transfer=ls.VolumeTransfer(after=4.8),
)


@pytest.mark.parametrize(
    ("model", "strategy", "every"),
    [(RESCUE, "cannings", 20), (ls.preset(), "branching", 500), (ls.preset(), "cannings", None)],
)
def test_an_extended_run_is_the_longer_run(tmp_path, model, strategy, every):
    given = GIVEN | {"lineages_every": 20}
    for days in (50, 110, 150):
        ls.simulate(
            model, strategy, days=days, out=tmp_path, resume=True, checkpoint_every=every, **given
        )
    assert_same_runs(ls.load(tmp_path), ls.simulate(model, strategy, days=150, **given))
    assert not (tmp_path / "unfinished").exists()


@pytest.mark.parametrize("damage", [None, "cut", "header"])
def test_kept_states_spare_the_first_days(tmp_path, monkeypatch, damage):
    def noting(job, replicate, checkpoint, on_days):
        found.append(checkpoint and checkpoint.load(lambda state: state["simulation"]["now"]))
        return run(job, replicate, checkpoint, on_days)

    ls.simulate(ls.preset(), days=50, out=tmp_path, checkpoint_every=1000, **GIVEN)
    if damage:
        content = bytearray((tmp_path / "states.zip").read_bytes())
        index = int.from_bytes(content[-6:-2], "little")
        content[index + 10] = 77  # The first member's method of compression.
        (tmp_path / "states.zip").write_bytes(content if damage == "header" else b"PK")
    found, run = [], execution.run_replicate
    monkeypatch.setattr(execution, "run_replicate", noting)
    longer = ls.rerun(tmp_path, days=90, out=tmp_path, resume=True, workers=1)
    assert found == [None if damage else 50] * 3
    monkeypatch.undo()
    assert_same_runs(longer, ls.simulate(ls.preset(), days=90, **GIVEN))


def test_an_interrupted_extension_keeps_the_short_run_and_can_be_resumed(tmp_path, monkeypatch):
    def interrupted(job, replicate, *rest):
        if replicate == 2:
            raise KeyboardInterrupt
        return run(job, replicate, *rest)

    ls.simulate(ls.preset(), days=50, out=tmp_path, **GIVEN)
    run = execution.run_replicate
    with monkeypatch.context() as patch:
        patch.setattr(execution, "run_replicate", interrupted)
        with pytest.raises(KeyboardInterrupt):
            ls.simulate(ls.preset(), days=90, out=tmp_path, resume=True, **GIVEN)
    assert ls.load(tmp_path).fitness.shape == (3, 51)
    assert command("run", "--out", tmp_path, "--resume").exit_code == 0
    assert_same_runs(ls.load(tmp_path), ls.simulate(ls.preset(), days=90, **GIVEN))


def test_a_run_whose_past_comes_out_otherwise_is_left_as_it_was(tmp_path):
    dose = tmp_path / "dose"
    model = ls.Model(environment=lambda flask, path=str(dose): float(np.loadtxt(path)))
    given = {"out": tmp_path / "run", "resume": True, "assume_same_code": True, **GIVEN}
    dose.write_text("0.9")
    ls.simulate(model, days=3, **given)
    dose.write_text("0.8")
    with pytest.raises(ls.StorageError, match="first 3 days no longer come out"):
        ls.simulate(model, days=5, **given)
    assert ls.load(tmp_path / "run").fitness == pytest.approx(np.full((3, 4), 0.9))


@pytest.mark.parametrize("settings", [["run"], ["sweep", "--grid", "mu=1,2"]])
def test_the_command_needs_only_the_days(tmp_path, settings):
    for name, days in [("short", 100), ("long", 200)]:
        command(*settings, "--days", days, "--replicates", 2, "--seed", 1, "--out", tmp_path / name)
    assert (
        command(settings[0], "--out", tmp_path / "short", "--resume", "--days", 200).exit_code == 0
    )
    short, long = ((tmp_path / name / "summary.csv").read_text() for name in ("short", "long"))
    assert short == long


def test_an_extension_with_another_part_is_refused_by_its_name(tmp_path):
    ls.simulate(RESCUE.replace(environment=None), days=2, out=tmp_path, **GIVEN)
    with pytest.raises(ls.StorageError, match="environment was None and is now drug"):
        ls.simulate(RESCUE, days=4, out=tmp_path, resume=True, **GIVEN)


def test_replicates_of_different_dilutions_are_extended_by_generations(tmp_path):
    given = {"replicates": 2, "vary": {"dilution": [4, 1024]}, "seed": 1}
    for generations in (200, 400):
        ls.simulate(ls.preset(), generations=generations, out=tmp_path, resume=True, **given)
    assert_same_runs(ls.load(tmp_path), ls.simulate(ls.preset(), generations=400, **given))


def test_no_point_of_a_sweep_loses_days(tmp_path):
    given = {"grid": {"dilution": [4, 1024]}, "out": tmp_path, "resume": True}
    ls.sweep(ls.preset(), days=100, **given)
    with pytest.raises(ls.StorageError, match="generations was None"):
        ls.sweep(ls.preset(), generations=300, **given)


def test_a_value_that_another_processor_rounds_otherwise_is_the_same_setting(tmp_path):
    given = GIVEN | {"out": tmp_path, "resume": True}
    ls.simulate(ls.preset(mu=0.3), days=20, **given)
    with pytest.raises(ls.StorageError, match=r"mu was 0\.3 and"):
        ls.simulate(ls.preset(mu=0.3 + 1e-10), days=40, **given)
    assert ls.simulate(ls.preset(mu=np.nextafter(0.3, 1)), days=40, **given).days == 40


PASSENGERS = ls.preset(founders=1e5, mutations=[ls.Gene("a", rate=1e-7), ls.Neutral(rate=1e-5)])


@pytest.mark.parametrize("every", [None, 30])
@pytest.mark.parametrize("strategy", ["cannings", "branching"])
def test_a_run_of_an_earlier_release_is_extended_with_its_own_draws(
    tmp_path, monkeypatch, strategy, every
):
    given = GIVEN | {"lineages_every": 20, "checkpoint_every": every}
    with monkeypatch.context() as earlier:
        versions = {k: v for k, v in manifest._versions().items() if k != "draws"}
        earlier.setattr(execution, "Manifest", partial(manifest.Manifest, versions=versions))
        ls.simulate(PASSENGERS, strategy, days=60, out=tmp_path / "short", **given)
        whole = ls.simulate(PASSENGERS, strategy, days=140, out=tmp_path / "long", **given)
    for days in (100, 140):
        ls.simulate(PASSENGERS, strategy, days=days, out=tmp_path / "short", resume=True, **given)
    assert_same_runs(ls.load(tmp_path / "short"), whole)
    today = ls.simulate(PASSENGERS, strategy, days=140, **GIVEN)
    assert not np.array_equal(today.fitness, whole.fitness)
