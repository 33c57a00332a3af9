"""Plots draw what the results hold, on the caller's axes, in either unit of time."""

import math

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import lenski_sim as ls
from lenski_sim.observers.clades import visible_clades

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


def test_each_replicate_is_drawn_at_its_own_generations(ax, tmp_path):
    def squeeze(sim):
        yield sim.at(3)
        sim.bottleneck(4)

    given = {"replicates": 2, "vary": {"dilution": [2, 8]}, "processes": [squeeze]}
    for out in (None, tmp_path):
        varied = ls.simulate(ls.preset(founders=4096), days=5, out=out, **given)
        ax.clear()
        first, second, mean = ls.plots.trajectories(varied, ax=ax, time="generations").lines
        assert first.get_xdata() == pytest.approx([0, 1, 2, 3, 14, 15])
        assert second.get_xdata() == pytest.approx([0, 3, 6, 9, 22, 25])
        assert mean.get_xdata() == pytest.approx([0, 2, 4, 6, 18, 20])


def test_a_cross_marks_each_extinction(ax):
    model = ls.Model(founders=3, transfer=ls.BinomialTransfer())
    runs = ls.simulate(model, days=10, replicates=20, seed=1)
    crosses = ls.plots.trajectories(runs, ax=ax).lines[-1]
    assert 0 < len(crosses.get_xdata()) < 20
    assert list(crosses.get_xdata()) == (runs.summary.query("extinct")["days"] - 1).tolist()


@pytest.mark.parametrize("cutoff", [0, 0.05, 0.5])
def test_the_clades_that_are_drawn_account_for_all_the_cells(cutoff):
    model = ls.preset(
        "ltee-wiser", founders=1e4, beneficial_rate=1e-4, neutral_rate=2e-3, markers=3
    )
    lineages = ls.simulate(model, days=400, seed=1, lineages_every=3).lineages()
    clades = visible_clades(lineages.tables(), cutoff)
    # The wide table, with each hidden genotype's cells handed up to its parent.
    own = lineages.abundances.div(lineages.abundances.sum(axis=1), axis=0)
    for id, parent in lineages.genealogy[["id", "parent"]].to_numpy()[::-1]:
        if own[id].max() < max(cutoff, 1e-12):
            own[parent] += own.pop(id)
    assert [clade.id for clade in clades] == list(own)
    for id, _, whole, shares in clades:
        drawn = np.pad(shares, (whole.first, len(own) - whole.end))
        assert drawn == pytest.approx(own[id].to_numpy(), abs=1e-12)


def test_a_crowded_muller_plot_is_thinned_and_names_its_markers(ax):
    model = ls.preset("ltee-wiser", founders=1e3, neutral_rate=0.01, markers=2)
    lineages = ls.simulate(model, days=600, seed=1, lineages_every=2).lineages()
    assert len(ls.plots.muller(lineages, ax=ax).collections) <= 120 < len(lineages.genealogy) / 5
    assert "reach" in ax.get_ylabel()
    assert [text.get_text() for text in ax.get_legend().texts] == ["Marker 0", "Marker 1"]


def test_the_wrong_kind_of_result_is_refused(runs, ax):
    with pytest.raises(ls.InputError, match=r"runs\.lineages"):
        ls.plots.muller(runs, ax=ax)
    with pytest.raises(ls.InputError, match="several replicates"):
        ls.plots.contenders(runs, ax=ax)


def test_sizes_draw_extinct_and_surviving_populations_apart(ax):
    model = ls.Model(founders=1000, transfer=ls.VolumeTransfer(after=5))
    runs = ls.simulate(model, days=9, replicates=6, seed=1, vary={"transfer_time": [2, 5] * 3})
    lines, dead = ls.plots.sizes(runs, ax=ax).get_lines(), runs.summary["extinct"]
    assert lines[0].get_label() == f"Died out ({dead.sum()} of 6)"
    assert np.array_equal([line.get_ydata() for line in lines[dead.sum() :]], runs.sizes[~dead])
    assert lines[0].get_ydata()[-1] < ax.get_ylim()[0]


def test_genes_are_drawn_with_the_most_often_hit_on_top(runs, ax):
    rates = {"never": 0, "seldom": 1e-6, "always": 1e-3}
    genes = [ls.Gene(name, rate=rate, effect=0.3) for name, rate in rates.items()]
    hit = ls.simulate(ls.Model(founders=2000, mutations=genes), days=60, replicates=20, seed=1)
    (image,) = ls.plots.genes(hit, ax=ax).get_images()
    assert [label.get_text() for label in ax.get_yticklabels()] == ["always", "seldom"]
    assert np.array_equal(image.get_array(), hit.genes.loc[["always", "seldom"]])
    with pytest.raises(ls.InputError, match="only for a model with a Gene"):
        ls.plots.genes(runs)


def test_frequencies_of_a_table(ax):
    table = pd.DataFrame(
        [["A", 1, "a", None], ["A", 3, "a", 0.4], ["A", 3, "b", 0.1], ["$B", 2, "a", 0.7]],
        columns=["population", "day", "mutation", "frequency"],
    )
    ls.plots.frequencies(ls.read_frequencies(table), ax=ax, cutoff=0.2, time="generations")
    drawn = [line.get_xydata() / [PER_DAY, 1] for line in ax.lines]
    np.testing.assert_allclose(np.concatenate(drawn), [[1, 0], [3, 0.4], [2, 0.7]])
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["A", r"\$B"]
    with pytest.raises(ls.InputError, match="leave `depth` out"):
        ls.plots.frequencies(table, depth=10)


def test_long_names_of_populations_fit_in_the_figure():
    names = [f"p{number}_annotated_timecourse" for number in range(6)]
    table = pd.DataFrame({"population": names, "day": 5, "mutation": "m", "frequency": 0.3})
    ax = ls.plots.frequencies(table)
    ax.figure.draw_without_rendering()
    assert ax.get_legend().get_window_extent().x0 >= 0
    assert ax.get_position().width > 0.75


def test_frequencies_of_simulated_reads(runs, ax):
    reads = ls.sequence_reads(runs.lineages(0), depth=50, seed=1)
    ls.plots.frequencies(reads, ax=ax)
    total = sum(np.nansum(line.get_ydata()) for line in ax.lines)
    assert total == pytest.approx(reads["frequency"].sum())
