"""The values that an environment was given are stored, and come back with its function."""

import functools
import shutil
import sys

import numpy as np
import pytest

import lenski_sim as ls
from tests.support import ROOT


def drug(flask, dose=0.05, schedule=(1,)):
    return 1 - dose * schedule[0]


MODEL = ls.Model(founders=1000, environment=drug)
DOSED = MODEL.replace(environment_dose=0.3)


def test_a_saved_simulation_keeps_them(tmp_path):
    sim = ls.Simulation(MODEL, seed=1)
    sim.change(environment_dose=0.15, environment_schedule=[2])
    sim.save(path := tmp_path / "sim.npz")
    assert ls.Simulation.load(path, environment=drug).fitness == pytest.approx(0.7)
    with pytest.warns(ls.LenskiWarning, match="environment_dose was 0.15 and is now 0.1"):
        other = ls.Simulation.load(path, environment=functools.partial(drug, dose=0.1))
    assert other.fitness == pytest.approx(0.8)


def test_a_run_keeps_them(tmp_path):
    ls.simulate(DOSED, days=1, out=tmp_path)
    assert ls.rerun(tmp_path, model=MODEL).fitness[0, 0] == pytest.approx(0.7)
    assert ls.rerun(tmp_path, model=MODEL, days=2, out=tmp_path, resume=True).days == 2
    loaded = ls.load(tmp_path).model
    assert ls.Simulation(loaded.replace(environment=drug)).fitness == pytest.approx(0.7)
    with pytest.raises(ls.StorageError, match=r"dose was 0.3 and is now its default"):
        ls.simulate(MODEL, days=2, out=tmp_path, resume=True, assume_same_code=True)
    with pytest.raises(
        ls.InputError, match=r"environment_dose = 0.3, which this one does not take"
    ):
        loaded.replace(environment=lambda flask: 1)


@pytest.mark.parametrize("contain", [lambda model: model, lambda model: {"drug": model}])
def test_a_sweep_keeps_them(tmp_path, contain):
    ls.sweep(contain(DOSED), days=1, out=tmp_path)
    again = ls.rerun(tmp_path, models=contain(MODEL))
    assert again.summary["final_fitness"][0] == pytest.approx(0.7)


@pytest.mark.usefixtures("in_a_hurry")
@pytest.mark.filterwarnings("ignore:.*(pressed against|unlikely to give)")
def test_a_posterior_keeps_those_of_each_draw(tmp_path):
    given = {"statistics": {"w": (lambda done: done.fitness[-1], [0.7])}, "days": 1, "seed": 1}
    ls.infer(
        MODEL, **given, priors={"environment_dose": (0.02, 0.5)}, simulations=200, out=tmp_path
    )
    loaded = ls.load(tmp_path)
    fitness = ls.Simulation(loaded.model(3).replace(environment=drug)).fitness
    assert fitness == pytest.approx(1 - loaded.draws["environment_dose"][3])


def test_values_that_were_bound_in_two_steps_are_all_kept(tmp_path):
    first = functools.partial(drug, dose=0.15)
    first.note = "With an attribute, Python does not merge it into the next."
    model = MODEL.replace(environment=functools.partial(first, schedule=[2]))
    ls.simulate(model, days=1, out=tmp_path)
    assert ls.rerun(tmp_path, model=MODEL).fitness[0, 0] == pytest.approx(0.7)


def test_a_value_that_json_cannot_hold_is_asked_for(tmp_path):
    ls.simulate(DOSED.replace(environment_schedule=np.array([2.0])), days=1, out=tmp_path)
    loaded = ls.load(tmp_path).model
    with pytest.raises(ls.InputError, match="environment_schedule of drug could not be stored"):
        loaded.replace(environment=drug)
    whole = loaded.replace(environment=drug, environment_schedule=np.array([2.0]))
    assert ls.Simulation(whole).fitness == pytest.approx(0.4)


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="the sample has bytecode of 3.11")
def test_a_run_of_release_1_1_still_refuses_another_dose(tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "stored" / "format-3" / "dosed", tmp_path / "run")
    given = {"days": 2, "seed": 1, "out": folder, "resume": True}
    with pytest.raises(ls.StorageError, match="drug, or a value that it reads, has changed"):
        ls.simulate(MODEL.replace(environment_dose=0.5), **given)
    with pytest.warns(ls.LenskiWarning, match="may go unnoticed"):
        assert ls.simulate(DOSED, **given).fitness[0, 0] == pytest.approx(0.7)
