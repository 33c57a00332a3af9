"""Treatments, populations that differ, and fitness against a common reference."""

import html
import json

import attrs
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import lenski_sim as ls
from lenski_sim.facade import implementation
from lenski_sim.inference.bayes import comparison
from lenski_sim.inference.bayes.populations import Populations
from lenski_sim.inference.bayes.priors import between
from lenski_sim.inference.bayes.spread import stratified_scores
from lenski_sim.inference.bayes.verdicts import PRESSED
from lenski_sim.inference.posterior_words import caveats
from tests.inference import experiments
from tests.inference.support import data_of, problem_of
from tests.support import ROOT, assert_mean, command

pytestmark = pytest.mark.filterwarnings("ignore:.*pressed against")

DESIGN = experiments.Design(1e4, 10, [0, 100, 200, 300], [], [], (0.01,) * 2, True)
MODEL = ls.preset(founders=DESIGN.founders)
#: Each treatment's effect, its spread, and its ancestor's fitness against the reference.
TRUTHS = {"rich": (0.08, 0.0, 1.2), "=poor": (0.03, 0.4, 0.9)}
GIVEN = {"priors": {"mu": 3, "q": (0, 6)}, "treatment": "medium", "common_reference": True}
QUICK = {"simulations": 200, "seed": 1, "workers": 1, "progress": False}


@pytest.fixture(scope="module")
def assays():
    tables = []
    for seed, (name, (phi, spread, ancestor)) in enumerate(TRUTHS.items()):
        truth = {"mu": 3, "phi": phi, "q": 2, "neutral_rate": 0, "spread of phi": spread}
        populations = experiments.experiment(DESIGN, truth, seed)
        table = experiments.tables(DESIGN, populations, np.random.default_rng(seed))["fitness"]
        tables.append(table.assign(medium=name, fitness=table["fitness"] * ancestor))
    return pd.concat(tables, ignore_index=True)


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    return tmp_path_factory.mktemp("treatments") / "posterior"


@pytest.fixture(scope="module")
def posterior(assays, out):
    return ls.infer(MODEL, fitness=assays, **GIVEN, shared="q", forecast=[400], out=out, **QUICK)


def is_near(row, truth):
    """Within four standard deviations, of which a 95% interval spans about four."""
    return abs(row["median"] - truth) < row["high"] - row["low"]


def test_each_treatment_gets_its_own_effect_spread_and_ancestor(posterior):
    for name, (phi, spread, ancestor) in TRUTHS.items():
        own = posterior.treatments[name]
        assert list(own.draws) == list(posterior.draws) == ["phi", "q"]
        assert is_near(own.parameters.loc["phi"], phi)
        assert is_near(own.spread.loc["phi"], spread)
        assert is_near(own.ancestor_fitness, ancestor)
        assert own.ancestor_fitness["high"] / own.ancestor_fitness["low"] < 1.05
        assert own.model().phi in own.draws["phi"].tolist()
    assert posterior.treatments["rich"].draws["q"].equals(posterior.treatments["=poor"].draws["q"])


def test_a_comparison_is_a_ratio_or_a_difference(posterior):
    table = posterior.compare("rich", "=poor")
    assert is_near(table.loc["phi"], 0.08 / 0.03)
    assert table.loc["phi", "p_greater"] > 0.99
    assert table.loc["q"].tolist() == [0, 0, 0, 0.5, "difference", "shared"]
    assert "rich against =poor: phi" in repr(posterior)
    with pytest.raises(ls.InputError, match="no treatment 'lean' among 'rich'"):
        posterior.compare("rich", "lean")
    with pytest.raises(ls.InputError, match=r"treatments\['rich'\].model"):
        posterior.model()


@pytest.mark.parametrize(
    ("shift", "note"), [(0, comparison.CONFOUNDED), (0.3, comparison.EITHER), (5, "")]
)
def test_a_comparison_says_where_rate_and_effect_cannot_be_told_apart(posterior, shift, note):
    rng, usual = np.random.default_rng(0), implementation(posterior).estimates[0]

    def on_a_ridge(height):
        rate = rng.normal(0, 2, 1000)
        logs = {"mu": rate, "phi": height - 0.2 * rate + rng.normal(0, 0.02, 1000)}
        own = [attrs.evolve(usual.parameters[0], name=n, draws=np.exp(x)) for n, x in logs.items()]
        return attrs.evolve(usual, parameters=own)

    rows = comparison.compare(on_a_ridge(shift), on_a_ridge(0), ())
    assert [row["note"] for row in rows.values()] == [note, note]


def test_it_is_stored_whole_with_its_forecast(posterior, out, tmp_path):
    posterior.save(tmp_path / "kept.json")
    for loaded in (ls.load(out), ls.load(tmp_path / "kept.json")):
        assert repr(loaded) == repr(posterior)
        for table in ("draws", "parameters", "spread", "checks", "population_checks"):
            pd.testing.assert_frame_equal(getattr(loaded, table), getattr(posterior, table))
        pd.testing.assert_frame_equal(loaded.forecast(), posterior.forecast())
    bands = pd.read_csv(out / "forecast.csv")
    assert bands["treatment"].tolist() == ["rich", "'=poor"]
    assert bands["fitness"][0] > bands["fitness"][1] > 1


def test_the_figures_and_the_report_show_each_treatment(posterior, out):
    titles = [ax.get_title() for ax in ls.plots.predictions(posterior, figure=Figure()).axes]
    (legend,) = ls.plots.parameters(posterior, figure=Figure()).legends
    assert titles == [text.get_text().strip() for text in legend.texts][1:] == list(TRUTHS)
    pytest.importorskip("bokeh")
    assert command("report", out).exit_code == 0
    page = (out / "report.html").read_text(encoding="utf-8")
    assert "Do the treatments differ?" in page
    assert all(f"{name}: Table of fitness" in page for name in TRUTHS)
    assert "<td>the ancestor's fitness" in html.unescape(page)


@pytest.mark.usefixtures("in_a_hurry")
def test_the_command_gives_treatments_and_comparisons(posterior, assays, out, tmp_path):
    assays.to_csv(path := tmp_path / "assays.csv", index=False)
    line = "--founders 1e4 --mu 3 --prior q=0:6 --treatment medium --common-reference --spread none"
    result = command(
        "infer", "--fitness", path, *line.split(), "--until", 200, "--reuse", out, "--json"
    )
    found = json.loads(result.stdout)
    assert found["treatments"]["rich"]["spread"] == found["spread"]["rich"] == {}
    assert "fitness, generation 300" not in found["treatments"]["rich"]["checks"]
    (pair,) = found["comparisons"]
    assert (pair["first"], pair["second"], list(pair["parameters"])) == (*TRUTHS, ["phi", "q"])


def test_each_treatment_can_have_its_own_flask(assays):
    flasks = {"rich": MODEL, "=poor": MODEL.replace(founders=500, dilution=1024)}
    problem = problem_of(flasks, fitness=assays, **GIVEN)
    assert [(plan.model.founders, plan.days) for plan in problem.plans] == [(10_000, 45), (500, 30)]
    assert len(problem_of(MODEL, fitness=assays, **GIVEN).plans) == 1
    with pytest.raises(ls.InputError, match="mu can be shared only if"):
        problem_of(flasks, fitness=assays, **GIVEN | {"priors": {}}, shared=["mu"])


def test_the_command_builds_each_treatments_flask(assays, tmp_path, monkeypatch):
    def infer(models, priors, **_):
        raise ls.InputError(str([priors, *((m.founders, m.dilution) for m in models.values())]))

    monkeypatch.setattr("lenski_sim.cli.infer.infer", infer)
    assays.to_csv(path := tmp_path / "assays.csv", index=False)
    line = (
        "--bottleneck 1e4 --treatment medium --flask rich.bottleneck=50 --flask rich.dilution=1:10"
    )
    assert (
        "[{}, (50, 10.0), (10000, 100.0)]"
        in command("infer", "--fitness", path, *line.split()).output
    )


def clones_of(assays):
    last = assays.query("generation == 300").drop_duplicates(["medium", "population"])
    return last.drop(columns="fitness").assign(mutations=2)


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (lambda t: {"treatment": "sugar"}, "no table has the column 'sugar'"),
        (lambda t: {"model": {"rich": MODEL}}, "flasks for 'rich', but the tables have"),
        (lambda t: {"model": {"rich": MODEL}, "treatment": None}, "a dict of models needs"),
        (lambda t: {"shared": ["Un"]}, "names 'Un', which is not inferred"),
        (lambda t: {"fitness": t.head(83)}, "in the treatment '=poor', `fitness` has 1 row"),
        (lambda t: {"mutations": clones_of(t).drop(columns="medium")}, "do not tell the treatment"),
        (lambda t: {"mutations": clones_of(t).replace({"rich": "LB"})}, "name them alike"),
        (lambda t: {"statistics": {"mine": (id, [1, 2])}}, "a dict of its observed values"),
        (lambda t: {"fitness": t.head(8), "spread": "phi"}, "one population is too few"),
        (lambda t: {"fitness": t.head(8), "spread": 0.3}, "one population is too few"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*tells apart several series")
def test_what_does_not_match_is_refused_before_any_simulation(assays, change, complaint):
    with pytest.raises(ls.InputError, match=complaint):
        problem_of(**{"model": MODEL, "fitness": assays} | GIVEN | change(assays))


def test_one_table_can_tell_the_treatments_of_another_but_not_contradict_it(assays):
    assays = assays.assign(population=assays["medium"] + assays["population"])
    clones = clones_of(assays)
    problem = problem_of(MODEL, fitness=assays, mutations=clones.drop(columns="medium"), **GIVEN)
    assert [len(one.data.tables["mutations"].days) for one in problem.treatments] == [10, 10]
    with pytest.raises(ls.InputError, match=r"has the treatment .* in `mutations`, but"):
        problem_of(
            MODEL,
            fitness=assays,
            mutations=clones.assign(medium=clones["medium"].array[::-1]),
            **GIVEN,
        )


def test_the_short_names_of_the_LTEEs_populations_match_its_long_ones(assays):
    assays = assays.head(16).replace({"flask 0": "Ara - 5", "flask 1": "Ara + 1"})
    clones = assays.rename(columns={"fitness": "mutations"}).assign(mutations=0)
    clones = clones.replace({"Ara - 5": "m5_timecourse", "Ara + 1": "p1"})
    data = data_of(MODEL, fitness=assays, mutations=clones, common_reference=True)
    assert data.populations == ["Ara - 5", "Ara + 1"]


@pytest.mark.parametrize("first_time", [0, 20])
def test_data_that_look_like_a_common_reference_are_told_the_option(assays, first_time):
    rich = assays.query("medium == 'rich'").replace({"generation": {0: first_time}})
    with pytest.warns(ls.LenskiWarning, match=r"start at a fitness of 1\.[12].*`common_reference`"):
        data_of(MODEL, fitness=rich)
    data_of(MODEL, fitness=rich.assign(fitness=rich["fitness"] / 1.2))
    data_of(MODEL, fitness=rich.query("generation > 50").eval("fitness = fitness / 1.2"))


def test_a_populations_own_value_is_log_normal_and_stays_within_the_models_limits():
    values = {"phi": np.full(4000, 0.05), "spread of phi": np.full(4000, 0.3)}
    values |= {"neutral_rate": np.full(4000, 0.05), "spread of neutral_rate": np.ones(4000)}
    by_factors, rng = {"phi": True, "neutral_rate": True}, np.random.default_rng(0)
    drawn = Populations.drawn(
        MODEL, values, by_factors, len(values["phi"]), rng.standard_normal, adds_neutral=False
    )
    assert_mean(np.log(np.divide(drawn.vary["phi"], 0.05)) ** 2, 0.09)
    assert MODEL.replace(neutral_rate=max(drawn.vary["neutral_rate"])).mutations[0].rate > 0.05


def test_stratified_scores_are_normal_and_each_four_span_the_quartiles():
    scores = stratified_scores(4002, 4, np.random.default_rng(0))
    quartiles = np.floor(4 * stats.norm.cdf(scores[:4000])).reshape(-1, 4)
    assert len(scores) == 4002
    assert (np.sort(quartiles) == np.arange(4)).all()
    assert_mean(scores[::4], 0)
    assert_mean(scores[::4] ** 2, 1)


@pytest.mark.usefixtures("in_a_hurry")
def test_simulations_of_alike_populations_serve_only_those(assays):
    rich = {"fitness": assays.head(24), "priors": GIVEN["priors"], "common_reference": True}
    alike = ls.infer(MODEL, **rich, spread=False, **QUICK)
    with pytest.warns(ls.LenskiWarning, match="all populations are alike"):
        assert ls.infer(MODEL, **rich, reuse=alike, seed=1).spread.empty
    with pytest.raises(ls.InputError, match="their populations do not differ in phi"):
        ls.infer(MODEL, **rich, spread="phi", reuse=alike)


def test_a_prior_that_ends_at_zero_is_not_to_be_widened():
    found = implementation(ls.load(ROOT / "tests" / "stored" / "posterior-1.json")).estimates[0]
    for low, is_warned in [(0, False), (1, True)]:
        prior = {"name": "g", "prior_quantiles": between("g", low, 13).quantiles}
        pressed = attrs.evolve(found.parameters[0], **prior, verdict=PRESSED["low"])
        said = caveats(attrs.evolve(found, parameters=[pressed]))
        assert any("widen the prior" in text for text in said) == is_warned
