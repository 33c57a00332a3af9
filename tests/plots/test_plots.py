"""Plots draw what the results hold, on the caller's axes, in either unit of time."""

import math

import numpy as np
import pytest
from matplotlib.figure import Figure

import lenski_sim as ls

PER_DAY = math.log2(100)


@pytest.fixture(scope="module")
def runs():
    return ls.simulate(ls.preset(), days=600, replicates=3, seed=1, lineages_every=5)


@pytest.fixture
def ax():
    return Figure().add_subplot()


@pytest.mark.parametrize(("time", "scale"), [("days", 1), ("generations", PER_DAY)])
@pytest.mark.parametrize("name", ["trajectories", "muller", "frequencies", "contenders"])
def test_each_plot_labels_the_callers_axes(runs, ax, name, time, scale):
    source = runs.lineages() if name in ("muller", "frequencies") else runs
    which = {"replicate": 0} if name == "contenders" else {}
    assert getattr(ls.plots, name)(source, ax=ax, time=time, **which) is ax
    assert ax.get_xlabel() == f"Time ({time})"
    assert ax.get_ylabel()
    assert 400 * scale < ax.dataLim.x1 <= 600 * scale + 1e-6


def test_trajectories_show_the_ltee_only_beside_its_presets(runs, ax):
    lines = ls.plots.trajectories(runs, ax=ax).get_lines()
    assert np.array_equal(lines[2].get_ydata(), runs.fitness[2])
    assert np.allclose(lines[3].get_ydata(), runs.fitness.mean(axis=0))
    assert len(ax.containers) == 1
    other = ls.simulate(ls.preset(dilution=10), days=10)
    assert not ls.plots.trajectories(other, ax=Figure().add_subplot()).containers


def test_each_band_of_a_muller_plot_lies_within_the_flask(runs, ax):
    bands = ls.plots.muller(runs.lineages(), ax=ax).collections
    heights = np.concatenate([band.get_paths()[0].vertices[:, 1] for band in bands])
    assert len(bands) > 4
    assert heights.min() >= 0
    assert heights.max() == pytest.approx(1)


def test_the_timeline_has_a_line_for_each_contender_and_each_kill(runs, ax):
    counts = runs.summary.iloc[1]
    lines = ls.plots.contenders(runs, replicate=1, ax=ax).get_lines()
    assert len(lines) == counts["contender"] + counts["kill"]


def test_a_sweep_has_a_line_for_each_other_setting(ax):
    grid = {"effects": ["fixed", "pareto"], "mu": [10, 0.1]}
    result = ls.sweep(ls.preset(), "thinning", grid=grid, days=50, replicates=3, seed=1)
    first, _ = ls.plots.sweep(result, ax=ax).containers
    assert first[0].get_xdata().tolist() == [0.1, 10]
    assert first[0].get_ydata().tolist() == result.means()["mean"][[1, 0]].tolist()
    assert ax.get_xscale() == "log"


def test_generations_need_one_dilution(ax):
    varied = ls.simulate(ls.preset(), days=9, replicates=2, vary={"dilution": [2, 100]})
    with pytest.raises(ls.InputError, match="dilution was varied"):
        ls.plots.trajectories(varied, ax=ax, time="generations")


def test_the_wrong_kind_of_result_is_refused(runs, ax):
    with pytest.raises(ls.InputError, match=r"runs\.lineages"):
        ls.plots.muller(runs, ax=ax)
    with pytest.raises(ls.InputError, match="several replicates"):
        ls.plots.contenders(runs, ax=ax)
