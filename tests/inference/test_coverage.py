"""A small version of the long verification, and what the check says of data that it rejects."""

import numpy as np
import pytest

import lenski_sim as ls
from lenski_sim.inference.bayes import rounds
from tests.inference import amortised, experiments
from tests.support import SIGMAS

DESIGN = experiments.Design(3000, 6, [0, 200, 400], [], [], (0.02,) * 2, True, (200, 400))
DATA_SETS = 40

pytestmark = pytest.mark.filterwarnings("ignore:.*(pressed against|a rate per cell)")


def test_intervals_cover_and_false_alarms_are_rare():
    treatment = amortised.template(DESIGN)
    learned = amortised.learned_from(
        treatment, amortised.from_the_priors(treatment, 2000, 1, 1), 600
    )
    checker, ranks, widths, alarms = amortised.Checker(learned), [], [], []
    for index in range(DATA_SETS):
        truth, rng = experiments.truth(DESIGN, index, differ=True), np.random.default_rng(index)
        tables = experiments.tables(DESIGN, experiments.experiment(DESIGN, truth, index), rng)
        own = amortised.with_data(learned, tables)
        (draws,) = amortised.posteriors([own], rng, count=180)
        ranks += [np.mean(x < truth[name]) for name, x in amortised.values(own, draws).items()]
        widths.append(np.ptp(np.quantile(draws[:, 0], [0.025, 0.975])))
        alarms.append(checker.p_value(own, draws, rng) < 0.05)
    for share in (0.5, 0.95):
        error = np.sqrt(share * (1 - share) / len(ranks))
        held = np.mean(np.abs(np.subtract(ranks, 0.5)) < share / 2)
        assert held == pytest.approx(share, abs=SIGMAS * error)
    assert np.mean(alarms) < 0.05 + SIGMAS * np.sqrt(0.05 * 0.95 / DATA_SETS)
    assert np.mean(widths) < 0.85  # The prior would cover too, with 0.95.


def tables_of(mu, phi, populations=6, seed=0):
    design = DESIGN._replace(populations=populations, assays=[0, 100, 200, 300, 400])
    truth = {"mu": mu, "phi": phi, "q": 2, "neutral_rate": 0}
    return experiments.tables(
        design, experiments.experiment(design, truth, seed), np.random.default_rng(0)
    )


def test_the_check_names_the_tables_that_contradict_each_other_and_the_odd_population():
    model, fitness = ls.preset(founders=DESIGN.founders), tables_of(1.5, 0.1)["fitness"]
    given = {"priors": {"q": 2, "phi": 0.1, "neutral_rate": 0}, "seed": 1, "workers": 1}
    with pytest.warns(ls.LenskiWarning) as said:
        found = ls.infer(
            model,
            fitness=fitness,
            frequencies=tables_of(0.005, 0.1)["frequencies"],
            simulations=200,
            **given,
        )
    alone = found.tables_alone.xs("mu", level="parameter")
    assert alone.loc["frequencies", "high"] < alone.loc["fitness", "low"]
    text = "\n".join(str(one.message) for one in said)
    assert "table of fitness and the table of frequencies contradict each other, most in mu" in text
    assert "It fits badly the table of" in text

    fitness.loc[fitness["population"] == "flask 4", "fitness"] **= -1
    with pytest.warns(ls.LenskiWarning, match=r"Unlike any that it gives: flask 4 \(fitness"):
        odd = ls.infer(model, fitness=fitness, reuse=found, **given)
    assert odd.population_checks["p"].idxmin() == "flask 4"


@pytest.mark.usefixtures("in_a_hurry")
@pytest.mark.filterwarnings("ignore::lenski_sim.LenskiWarning")
@pytest.mark.parametrize(("stable", "spent"), [(1, 100), (0, 200)])
def test_rounds_go_where_the_posterior_is_until_it_is_stable(monkeypatch, stable, spent):
    monkeypatch.setattr(rounds, "STABLE", stable)
    monkeypatch.setattr(rounds, "_DEFAULT_RANGE", (100, 100))
    given = {"priors": {"q": 2, "phi": 0.1}, "simulations": 200, "seed": 1, "workers": 1}
    found = ls.infer(ls.preset(founders=3000), fitness=tables_of(1.5, 0.1)["fitness"], **given)
    assert found.simulations == spent
    first, second, *_ = (np.log(one.parameter("mu") / 1.5) for one in found._impl.reusable)
    assert np.median(np.abs(second)) < np.median(np.abs(first)) / 2
