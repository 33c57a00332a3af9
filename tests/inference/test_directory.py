"""A posterior's directory is claimed, resumed and replaced by the rules of a run's."""

import itertools
import math
import shutil
import sys

import pandas as pd
import pytest

import lenski_sim as ls
from lenski_sim.facade import implementation
from lenski_sim.inference import infer as infer_module
from lenski_sim.storage.manifest import Manifest
from tests.inference.support import hurried
from tests.support import ROOT, command, crashing_after

pytestmark = pytest.mark.filterwarnings("ignore:.*(pressed against|unlikely to give)")

ASSAYS = pd.DataFrame({"day": [0, 10, 20, 30, 40], "fitness": [1.01, 1.02, 1.06, 1.12, 1.13]})
MODEL = ls.preset(founders=1000)
GIVEN = {"fitness": ASSAYS, "priors": {"q": 2}, "workers": 1}


@pytest.fixture(scope="module", autouse=True)
def quickly():
    with hurried():
        yield


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("posterior")
    return folder, ls.infer(MODEL, **GIVEN, simulations=200, seed=1, out=folder)


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original[0], tmp_path / "result")


def draws_from_simulations_in(folder):
    return ls.infer(MODEL, **GIVEN, reuse=folder, seed=ls.load(folder).seed).draws


def test_resuming_a_finished_call_touches_no_file(folder, original):
    (folder / "parameters.png").write_text("mine")
    before = {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
    again = ls.infer(MODEL, **GIVEN, simulations=200, out=folder, resume=True)
    assert {path: path.read_bytes() for path in before} == before
    assert ls.infer(MODEL, **GIVEN, reuse=again, seed=1).draws.equals(original[1].draws)


def test_a_failed_overwrite_keeps_the_posterior_and_its_simulations(folder, original):
    undefined = {"statistics": {"s": (lambda done: math.nan, [1])}, "days": 1, "simulations": 200}
    with pytest.raises(ls.InputError, match="only 0 of 400"):
        ls.infer(MODEL, **undefined, workers=1, out=folder, overwrite=True)
    assert ls.load(folder).draws.equals(original[1].draws)
    assert draws_from_simulations_in(folder).equals(original[1].draws)


def test_a_crash_at_any_step_of_an_overwrite_leaves_a_posterior_with_its_own_simulations(
    folder, original, tmp_path, monkeypatch
):
    def interrupt(*_):
        raise KeyboardInterrupt

    new = {**GIVEN, "simulations": 200, "seed": 2}
    with monkeypatch.context() as patch:
        patch.setattr(infer_module, "build", interrupt)
        with pytest.raises(KeyboardInterrupt):
            ls.infer(MODEL, **new, out=folder, overwrite=True)
    finished = ls.infer(MODEL, **new, out=shutil.copytree(folder, tmp_path / "all"), resume=True)
    monkeypatch.setattr(infer_module.rounds, "fit_anew", lambda *_: None)
    monkeypatch.setattr(infer_module, "build", lambda *_: implementation(finished))

    seeds, sweeps = [], {}
    for posterior in (original[1], finished):
        sweeps[posterior.seed] = [one.results.seed for one in implementation(posterior).reusable]
    for last in itertools.count():
        copy = shutil.copytree(folder, tmp_path / str(last))
        with crashing_after(last) as tries:
            ls.infer(MODEL, **new, out=copy, resume=True)
        seeds.append(ls.load(copy).seed)
        assert [one.results.seed for one in infer_module.io.reusable(copy)] == sweeps[seeds[-1]]
        if len(tries) <= last:
            break
    assert seeds == sorted(seeds)
    assert min(seeds.count(1), seeds.count(2)) > 3
    assert not (copy / "unfinished").exists()


def test_resuming_with_another_model_is_refused_also_after_reuse(original, tmp_path):
    ls.infer(MODEL, **GIVEN, reuse=original[1], seed=1, out=tmp_path)
    other = MODEL.replace(growth=ls.DeterministicGrowth())
    with pytest.raises(ls.StorageError, match="growth was YuleGrowth"):
        ls.infer(other, **GIVEN, simulations=200, out=tmp_path, resume=True)
    assert ls.load(tmp_path).model().growth == ls.YuleGrowth()


def test_an_overwrite_that_reuses_its_own_simulations_keeps_them(folder):
    ls.infer(MODEL, **GIVEN, reuse=folder, seed=5, out=folder, overwrite=True)
    assert ls.load(folder).seed == 5
    assert draws_from_simulations_in(folder).equals(ls.load(folder).draws)


def test_an_overwrite_deletes_what_was_drawn_of_the_old_and_names_what_it_did_not_draw(folder):
    pytest.importorskip("bokeh")
    assert command("report", folder).exit_code == 0
    (folder / "parameters.png").write_text("mine")
    with pytest.warns(ls.LenskiWarning, match="changed since parameters.png"):
        ls.infer(MODEL, **GIVEN, reuse=folder, seed=5, out=folder, overwrite=True)
    assert not (folder / "report.html").exists()
    assert (folder / "parameters.png").read_text() == "mine"


def test_a_changed_value_that_a_process_reads_is_noticed_in_memory_too():
    size = [100]

    def squeeze(sim):
        yield sim.at(1)
        sim.bottleneck(size[0])

    first = ls.infer(MODEL, **GIVEN, processes=[squeeze], simulations=200, seed=1)
    size[0] = 10
    with pytest.raises(ls.InputError, match="squeeze, or a value that it reads, has changed"):
        ls.infer(MODEL, **GIVEN, processes=[squeeze], reuse=first)


@pytest.mark.parametrize("use", [ls.rerun, ls.read_events])
def test_a_posterior_is_not_taken_for_a_run(folder, use):
    with pytest.raises(ls.StorageError, match="holds a posterior, and no run"):
        use(folder)


def last(done):
    return done.fitness[-1]


OLD = GIVEN | {"statistics": {"last": (last, [1.13])}}


@pytest.fixture
def old(tmp_path):
    stored = ROOT / "tests" / "stored" / "posterior-directory-without-manifest"
    return shutil.copytree(stored, tmp_path / "old")


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="the sample has bytecode of 3.11")
def test_a_directory_without_a_manifest_opens_and_is_reused_and_resumed(old):
    stored = ls.load(old)
    assert stored.draws.equals(pd.read_csv(old / "draws.csv"))
    with pytest.warns(ls.LenskiWarning, match="last was stored under another Python or release"):
        again = ls.infer(MODEL, **OLD, reuse=old, seed=1)
    assert again.to_sbi()[0] == pytest.approx(stored.to_sbi()[0], rel=1e-5)
    with pytest.raises(ls.InputError, match="their prior of mu"):
        ls.infer(MODEL, **OLD | {"priors": {"q": 2, "mu": (6.6e-6, 0.7)}}, reuse=old)
    with pytest.raises(ls.StorageError, match="holds a posterior"):
        ls.simulate(MODEL, days=1, out=old, overwrite=True)
    with pytest.raises(ls.StorageError, match="already holds a posterior"):
        ls.infer(MODEL, **OLD, out=old)
    assert ls.infer(MODEL, **OLD, simulations=200, out=old, resume=True).draws.equals(stored.draws)


def test_a_directory_without_a_manifest_can_be_overwritten(old):
    ls.infer(MODEL, **GIVEN, simulations=200, seed=2, out=old, overwrite=True)
    assert draws_from_simulations_in(old).equals(ls.load(old).draws)


@pytest.mark.parametrize("was_overwriting", [False, True])
def test_an_unfinished_directory_without_a_manifest_is_resumed(old, was_overwriting):
    if was_overwriting:
        pending = old / "simulations" / "unfinished" / "replacement"
        manifest = Manifest.read(old / "simulations")
        settings = manifest.settings | {"seed": 7, "replicates": 400}
        same = implementation(ls.infer(MODEL, **OLD, simulations=200, seed=7))
        settings["vary"] = same.reusable[0].results.jobs[0].vary
        Manifest(kind="sweep", settings=settings).write(pending)
    else:
        for name in ("posterior.json", "draws.csv"):
            (old / name).unlink()
        with pytest.raises(ls.StorageError, match="unfinished"):
            ls.load(old)
    ls.infer(MODEL, **OLD, simulations=200, out=old, resume=True, assume_same_code=True)
    assert ls.load(old).seed == ls.load(old / "simulations").seed == (7 if was_overwriting else 1)


@pytest.mark.parametrize("how", [{}, {"overwrite": True}, {"resume": True}])
def test_a_users_own_run_called_simulations_is_left_alone(tmp_path, how):
    ls.simulate(MODEL, days=3, out=tmp_path / "simulations")
    with pytest.raises(ls.StorageError, match="not from infer"):
        ls.infer(MODEL, **GIVEN, simulations=200, out=tmp_path, **how)
    assert ls.load(tmp_path / "simulations").fitness.shape == (1, 4)


def test_a_users_own_draws_beside_a_saved_posterior_are_left_alone(original, tmp_path):
    original[1].save(tmp_path / "posterior.json")
    (tmp_path / "draws.csv").write_text("mine")
    with pytest.raises(ls.StorageError, match="already has draws"):
        ls.infer(MODEL, **GIVEN, reuse=original[1], out=tmp_path, overwrite=True)
    assert (tmp_path / "draws.csv").read_text() == "mine"


def test_a_posterior_from_other_simulations_is_not_resumed(original, tmp_path):
    ls.infer(MODEL, **GIVEN, reuse=original[1], seed=7, out=tmp_path)
    with pytest.raises(ls.StorageError, match="seed of the simulations was 1 and is now 7"):
        ls.infer(MODEL, **GIVEN, simulations=200, out=tmp_path, resume=True)


def test_the_command_redraws_the_figures_of_a_directory_without_a_manifest(old, tmp_path):
    ASSAYS.to_csv(assays := tmp_path / "assays.csv", index=False)
    (old / "parameters.png").write_text("of the old posterior")
    line = "--founders 1000 --q 2 --simulations 200 --workers 1 --seed 2 --overwrite"
    result = command("infer", "--fitness", assays, "--out", old, *line.split())
    assert (old / "parameters.png").read_bytes().startswith(b"\x89PNG")
    assert "parameters.png" not in result.stderr
