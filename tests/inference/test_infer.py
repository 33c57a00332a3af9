"""``infer`` from tables to a stored posterior. Its coverage is in the long verification."""

import json
import math

import attrs
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import lenski_sim as ls
from lenski_sim.facade import implementation
from tests.inference import experiments
from tests.inference.support import data_of, hurried, problem_of
from tests.support import command

pytestmark = pytest.mark.filterwarnings("ignore:.*pressed against:lenski_sim.LenskiWarning")

DESIGN = experiments.Design(
    1e4, 3, [0, 100, 200, 300], [150, 300], [0, 50, 100], (0.01,) * 2, True, (150, 300)
)
TRUTH = {"mu": 1.0, "phi": 0.08, "q": 2.0, "neutral_rate": 3e-3}
MODEL = ls.preset(founders=DESIGN.founders)
PRIORS = {"mu": (0.05, 5), "q": 2}
QUIET = {"workers": 1, "progress": False, "seed": 1}


@pytest.fixture(scope="module")
def tables():
    populations = experiments.experiment(DESIGN, TRUTH, seed=0)
    return experiments.tables(DESIGN, populations, np.random.default_rng(0))


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    return tmp_path_factory.mktemp("infer") / "posterior"


@pytest.fixture(scope="module")
def posterior(tables, out):
    return ls.infer(MODEL, **tables, priors=PRIORS, simulations=200, out=out, **QUIET)


@pytest.fixture
def no_simulating(monkeypatch):
    monkeypatch.setattr("lenski_sim.inference.bayes.rounds.simulate", None)


def test_the_truth_is_among_the_draws_and_the_prior_has_narrowed(posterior):
    assert list(posterior.draws) == ["mu", "phi", "neutral_rate"]
    for name, draws in posterior.draws.items():
        assert draws.min() < TRUTH[name] < draws.max()
    assert np.log(posterior.draws["phi"]).std() < np.log(posterior.prior_draws["phi"]).std() / 2
    assert "log-uniform from 0.05 to 5" in repr(posterior)


def test_a_draw_gives_its_model(posterior):
    model = posterior.model(7)
    assert (model.mu, model.phi, model.epistasis.q) == (*posterior.draws.iloc[7, :2], 2)
    with pytest.raises(ls.InputError, match="draw"):
        posterior.model(len(posterior.draws))


def test_independent_clones_give_the_gamma_posterior_of_a_poisson_rate():
    counts, generations = [31, 22, 25, 28], 40 * experiments.PER_DAY
    clones = pd.DataFrame({"population": list("abcd"), "day": 40, "mutations": counts})
    priors = {"neutral_rate": (0.03, 0.2), "q": 0}
    found = ls.infer(MODEL.replace(mu=0), mutations=clones, priors=priors, simulations=300, **QUIET)
    exact = stats.gamma(sum(counts), scale=1 / (len(counts) * generations * 2 * math.log(2)))
    draws = found.draws["neutral_rate"]
    # About 100 simulated experiments lie behind the draws.
    assert draws.mean() == pytest.approx(exact.mean(), abs=4 * exact.std() / 100**0.5)
    assert draws.std() == pytest.approx(exact.std(), rel=4 / 200**0.5)


def test_an_own_statistic_finds_any_parameter():
    """Ten days hold ten times log2 of the dilution in generations."""

    def doublings(done):
        return 10 * math.log2(done.sim.model.dilution) + done.sim.rng.normal(0, 0.5)

    settings = {"priors": {"dilution": stats.loguniform(4, 1000), "q": 0}, "simulations": 200}
    own = {"doublings": (doublings, 50)}
    found = ls.infer(MODEL.replace(mu=0), statistics=own, days=1, **settings, **QUIET)
    draws = np.log2(found.draws["dilution"])
    assert "10,000 founders, dilution inferred" in repr(found)
    # About 50 simulated experiments lie behind the draws.
    assert draws.mean() == pytest.approx(5, abs=4 * 0.05 / 50**0.5)
    assert stats.iqr(draws, scale="normal") == pytest.approx(0.05, rel=4 / 100**0.5)
    assert ls.plots.predictions(found, figure=Figure()).axes[0].get_xlabel() == "doublings"


def test_kept_simulations_give_the_same_result_and_serve_other_data(
    posterior, tables, out, no_simulating
):
    again = ls.infer(MODEL, **tables, priors=PRIORS, reuse=out, **QUIET)
    pd.testing.assert_frame_equal(again.draws, posterior.draws)
    fewer = tables["fitness"].query("generation < 250 and population != 'flask 0'")
    with hurried():
        other = ls.infer(MODEL, fitness=fewer, priors=PRIORS, reuse=posterior, **QUIET)
    assert list(other.draws) == ["mu", "phi"]


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"model": MODEL.replace(founders=2e4)}, "`founders` = 10000, and it has 20000"),
        ({"priors": {"mu": (1, 5), "q": 2}}, "their prior of mu"),
        ({"priors": {"mu": (0.05, 5.1), "q": 2}}, "their prior of mu"),
        ({"priors": {"mu": (0.05, 5)}}, "they vary mu, phi, and not"),
        ({"strategy": "cannings"}, "they differ in `strategy`"),
    ],
)
def test_simulations_of_another_experiment_are_refused(posterior, tables, changes, complaint):
    with pytest.raises(ls.InputError, match=complaint):
        ls.infer(**{"model": MODEL, "priors": PRIORS, "reuse": posterior} | tables | changes)


def test_fitness_that_rises_and_falls_back_is_flagged(posterior, tables):
    fitness = tables["fitness"]
    fitness = fitness.assign(fitness=fitness["fitness"].mask(fitness["generation"] == 300, 1.0))
    with pytest.warns(ls.LenskiWarning, match="unlikely to give these data.*fitness"):
        ls.infer(MODEL, fitness=fitness, priors=PRIORS, reuse=posterior, **QUIET)


def test_it_is_stored_whole_and_never_overwritten_unasked(posterior, tables, out, tmp_path):
    posterior.save(tmp_path / "kept.json")
    for loaded in (ls.load(out), ls.load(tmp_path / "kept.json")):
        assert (repr(loaded), loaded.model()) == (repr(posterior), posterior.model())
        pd.testing.assert_frame_equal(loaded.checks, posterior.checks)
    pd.testing.assert_frame_equal(pd.read_csv(out / "draws.csv"), posterior.draws)
    with pytest.raises(ls.StorageError):
        posterior.save(tmp_path / "kept.json")
    with pytest.raises(ls.StorageError, match="holds a posterior"):
        ls.infer(MODEL, **tables, priors=PRIORS, out=out)
    other = tables | {"fitness": tables["fitness"].assign(fitness=lambda t: t["fitness"] * 1.01)}
    with pytest.raises(ls.StorageError, match="checksum of the data"):
        ls.infer(MODEL, **other, priors=PRIORS, simulations=200, out=out, resume=True)


def test_resuming_gives_the_same_draws(posterior, tables, out):
    settings = {"simulations": 200, "workers": 1, "progress": False}
    resumed = ls.infer(MODEL, **tables, priors=PRIORS, out=out, resume=True, **settings)
    pd.testing.assert_frame_equal(resumed.draws, posterior.draws)


@pytest.mark.usefixtures("in_a_hurry")
def test_resuming_with_reuse_keeps_the_stored_posterior(posterior, tables, tmp_path):
    given = {**tables, "priors": PRIORS, "reuse": posterior, "out": tmp_path}
    first = ls.infer(MODEL, **given, seed=1)
    pd.testing.assert_frame_equal(ls.infer(MODEL, **given, resume=True).draws, first.draws)
    with pytest.raises(ls.StorageError, match="seed was 1"):
        ls.infer(MODEL, **given, resume=True, seed=2)


@pytest.mark.usefixtures("in_a_hurry")
@pytest.mark.filterwarnings("ignore:the model is unlikely")
def test_an_interrupted_overwrite_with_other_data_can_be_resumed(tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    def infer(observed, **how):
        own = {"dilution": (lambda done: done.sim.model.dilution, observed)}
        given = {"priors": {"dilution": (4, 1000), "q": 0}, "simulations": 200, "out": tmp_path}
        return ls.infer(MODEL.replace(mu=0), statistics=own, days=1, **given, **QUIET, **how)

    infer(30)
    monkeypatch.setattr("lenski_sim.storage.run_writer.RunWriter.finish", interrupt)
    with pytest.raises(KeyboardInterrupt):
        infer(100, overwrite=True)
    monkeypatch.undo()
    infer(100, resume=True)
    assert ls.load(tmp_path).draws["dilution"].median() == pytest.approx(100, rel=0.1)


def test_a_damaged_file_is_refused(posterior, tmp_path):
    posterior.save(path := tmp_path / "kept.json")
    document = json.loads(path.read_text())
    document["parameters"][0]["draws"].pop()
    path.write_text(json.dumps(document))
    with pytest.raises(ls.StorageError, match="differ in length"):
        ls.load(path)


def test_a_lab_s_table_is_not_called_a_damaged_posterior(tables, tmp_path):
    tables["fitness"].to_csv(path := tmp_path / "assays.csv")
    with pytest.raises(ls.StorageError, match="goes to fit or infer"):
        ls.load(path)


def test_a_forecast_tells_a_stopped_population_from_an_extinct_one(posterior):
    def stop_half(sim):
        yield sim.at(5)
        if sim.replicate % 2:
            sim.stop()

    stopping = ls.Posterior(attrs.evolve(implementation(posterior), processes=[stop_half]))
    bands = stopping.forecast([100], populations=40, workers=1, progress=False)
    assert bands["extinct"].tolist() == [0]


def test_a_forecast_holds_the_truth_s_own_future(posterior):
    bands = posterior.forecast([0, 600], populations=100, workers=1, progress=False)
    start, end = bands.itertuples()
    assert (start.fitness_high, start.mutations_high, end.extinct) == (1, 0, 0)
    future = ls.simulate(MODEL.replace(**TRUTH), days=end.day, replicates=20, seed=0, workers=1)
    assert end.fitness_low < future.fitness[:, -1].mean() < end.fitness_high
    assert end.mutations_low < future.summary["final_mutations"].mean() < end.mutations_high


def test_an_own_strategy_without_cells_forecasts_fitness_alone(posterior):
    class Own:
        def populate(self, sim):
            return ls.Thinning().populate(sim)

    estimates = [attrs.evolve(implementation(posterior).estimates[0], model=MODEL)]
    own = ls.Posterior(attrs.evolve(implementation(posterior), estimates=estimates, strategy=Own()))
    bands = own.forecast([0, 600], populations=40, workers=1, progress=False)
    assert "mutations" not in bands
    assert bands["fitness"][0] == 1 < bands["fitness"][1]


def test_a_forecast_past_the_limits_is_refused_by_name(posterior):
    with pytest.raises(ls.InputError, match="a generation must be at most"):
        posterior.forecast([100, 1e30])
    with pytest.raises(ls.InputError, match="populations must be at most"):
        posterior.forecast(100, populations=1e15)


def test_exports(posterior):
    parameters, summaries, observed = posterior.to_sbi()
    assert (parameters.shape, summaries.shape) == ((200, 3), (200, len(observed)))
    assert observed.tolist() == posterior.checks["observed"].tolist()
    tree = posterior.to_arviz()
    assert tree["posterior"]["mu"].dims == ("chain", "draw")
    assert tree["posterior"]["mu"].values[0].tolist() == posterior.draws["mu"].tolist()
    assert tree["posterior_predictive"]["summaries"].shape == (1, 1000, len(observed))


@pytest.mark.filterwarnings("ignore::lenski_sim.LenskiWarning")
def test_the_day_of_an_assay_is_not_taken_for_its_time():
    assays = pd.DataFrame({"population": "a", "generation": [100, 200, 300, 400], "day": 1})
    counts = {"reference_initial": 100, "reference_final": 100, "evolved_initial": 100}
    assays = assays.assign(**counts, evolved_final=[120, 150, 160, 190])
    table = ls.fitness_from_counts(assays, transfers=1)
    data = data_of(MODEL, fitness=table)
    assert data.tables["fitness"].days.tolist() == [15, 30, 45, 60]


def renamed(table):
    return table.assign(population=table["population"].str.replace("flask", "line"))


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (lambda t: dict.fromkeys(t), "no data"),
        (lambda t: {"fitness": t["fitness"].head(5)}, "too few"),
        (lambda t: {"mutations": renamed(t["mutations"])}, "none is in both"),
        (lambda t: {"frequencies": renamed(t["frequencies"])}, "none is in both"),
        (lambda t: {"frequencies": t["frequencies"].assign(depth=2)}, "has a depth of 5"),
        (lambda t: {"frequencies": t["frequencies"].query("generation == 150")}, "3 samples"),
        (lambda t: {"until": 100}, "too few"),
        (lambda t: {"spread": "founders"}, "not inferred; choose from mu, phi"),
        (lambda t: {"spread": 0.3}, "names of parameters"),
        (lambda t: {"shared": "mu"}, "no effect without `treatment`"),
        (lambda t: {"detection": 0.1}, "must be like Detection"),
        (lambda t: {"forecast": -1}, "a generation"),
        (lambda t: {"fitness": ls.read_fitness(t["fitness"], dilution=10)}, "same `dilution`"),
        (lambda t: {"priors": {"mu": (5, 1)}}, "high end of the prior of mu"),
        (lambda t: {"priors": {"mu": stats.norm(1, 1)}}, "no model can be"),
        (lambda t: {"priors": {"mu": "wide"}}, "SciPy distribution"),
        (lambda t: {"priors": {"muu": (1, 2)}}, "muu"),
        (lambda t: {"priors": TRUTH}, "nothing to infer"),
        (lambda t: {"statistics": {"mine": 3}}, "statistics must be like"),
        (lambda t: {"simulations": 10}, "simulations"),
    ],
)
def test_bad_input_is_refused_before_any_simulation(tables, no_simulating, change, complaint):
    with pytest.raises(ls.InputError, match=complaint):
        ls.infer(MODEL, **tables | change(tables))


def test_priors_that_outgrow_the_memory_are_refused_also_without_progress(tables, monkeypatch):
    monkeypatch.setattr("lenski_sim.inference.bayes.populations.run_sweep", None)
    model = ls.preset("ltee-wiser", founders=1e13)
    with pytest.raises(ls.InputError, match="living lineages"):
        ls.infer(
            model, fitness=tables["fitness"], priors={"beneficial_rate": (1e-9, 1e-4)}, **QUIET
        )


@pytest.mark.usefixtures("in_a_hurry")
def test_the_command_filters_each_file_and_draws_both_figures(posterior, tables, out, tmp_path):
    tables["fitness"].to_csv(tmp_path / "assays.csv", index=False)
    tables["mutations"].to_csv(tmp_path / "clones.csv", index=False)
    files = ["--fitness", tmp_path / "assays.csv", "--mutations", tmp_path / "clones.csv"]
    model = "--founders 1e4 --q 2 --prior mu=0.05:5 --seed 1 --fitness-where generation<=200"
    result = command("infer", *files, *model.split(), "--reuse", out, "--out", tmp_path, "--json")
    found = json.loads(result.stdout)
    assert found["parameters"] == ls.load(tmp_path).parameters.to_dict("index")
    assert {"fitness, generation 300", "mutations, generation 300"} & set(found["checks"]) == {
        "mutations, generation 300"
    }
    assert {path.name for path in tmp_path.glob("*.png")} == {"parameters.png", "predictions.png"}


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ("--prior mu=1", "--prior must be like"),
        ("--mu 1 --prior mu=1:2", "given twice"),
        ("--read fitness.colour=red", "has no option colour"),
        ("--mutations-where a=b", "no such file"),
        ("assays.csv", "as in --fitness assays.csv"),
        ("--resume", "repeat the whole first command"),
        ("", "there are no data; give --fitness"),
    ],
)
def test_the_command_names_a_bad_option(options, complaint):
    result = command("infer", *options.split())
    assert (result.exit_code, complaint in result.output) == (2, True)


@pytest.fixture
def model_of_command(tables, tmp_path, monkeypatch):
    def infer(model, **_):
        raise ls.InputError(f"N {model.founders}, γ {model.dilution:g}")

    monkeypatch.setattr("lenski_sim.cli.infer.infer", infer)
    monkeypatch.chdir(tmp_path)
    tables["fitness"].assign(dilution=1000).to_csv("assays.csv", index=False)
    tables["mutations"].to_csv("clones.csv", index=False)
    return lambda options: command("infer", "--fitness", "assays.csv", *options.split()).output


def test_the_command_takes_the_dilution_that_a_table_states(model_of_command):
    assert "N 10000, γ 1000" in model_of_command("--founders 1e4")
    assert "differ in dilution" in model_of_command("--founders 1e4 --mutations clones.csv")
    assert "γ 1000" in model_of_command("--founders 1e4 --mutations clones.csv --dilution 1000")


def test_the_command_warns_that_it_assumes_the_founders(model_of_command):
    assert "without --founders, 5,000,000 cells" in model_of_command("")
    assert "without --founders" not in model_of_command("--founders 5e6")


def test_a_run_cannot_hide_a_posterior(posterior, out):
    with pytest.raises(ls.StorageError, match="holds a posterior"):
        ls.simulate(MODEL, days=1, out=out, overwrite=True)
    assert isinstance(ls.load(out), ls.Posterior)


def test_users_code_sees_the_neutral_mutations(tables):
    def idle(sim):
        yield sim.at(1)

    model, priors = MODEL.replace(neutral_rate=1e-3), {"neutral_rate": (1e-4, 1e-2)}
    for own, sources in [({}, 0), ({"processes": [idle]}, 1), ({"statistics": {"s": (id, 1)}}, 1)]:
        (plan,) = problem_of(model, priors, **tables, **own).plans
        assert len(plan.simulated_model.mutations) == sources
