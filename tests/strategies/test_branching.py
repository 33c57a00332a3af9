"""Long steps against closed forms and against exact days, and what can be seen within one."""

import math

import numpy as np
import pytest
from scipy import optimize, special

import lenski_sim as ls
from lenski_sim.facade import implementation
from tests import comparisons as c
from tests import long_steps
from tests.support import assert_mean, assert_same_mean, command, standard_error

GROWTHS = [ls.YuleGrowth(), ls.DeterministicGrowth()]
#: A neutral source that has a name is simulated, and not laid on the genealogy.
PASSENGERS = ls.preset(
    "ltee-wiser",
    founders=1e5,
    mutations=[ls.Beneficial(rate=2e-5, mean_effect=0.012), ls.Neutral(rate=5e-4, name="silent")],
)


def days_into_step(sim):
    return implementation(sim).population._flask["days_into_step"]


def within_a_step(model, day=45, seed=1):
    sim = ls.Simulation(model, "branching", seed=seed)
    sim.run(day)
    while days_into_step(sim) < 5:
        sim.run(1)
    return sim


@pytest.mark.parametrize(("delta", "survival"), [(0.002, 0.00926), (0.01, 0.0454), (0.11, 0.400)])
def test_a_lone_mutant_survives_as_the_generating_function_says(delta, survival):
    (row,) = c.lone_mutants(delta, survival, 40_000, "branching")
    row.check()


@pytest.mark.parametrize("growth", GROWTHS, ids=repr)
def test_neutral_mutations_accumulate_at_their_rate_though_many_come_in_one_step(growth):
    model = ls.Model(founders=20_000, growth=growth, mutations=ls.Neutral(rate=4e-3, name="silent"))
    runs = ls.simulate(model, "branching", days=50, replicates=100, seed=1)
    divisions = 2 * math.log(100) if growth == ls.YuleGrowth() else math.log2(100)
    assert_mean(runs.summary["final_mutations"], 4e-3 * divisions * 50)


@pytest.mark.parametrize("growth", GROWTHS, ids=repr)
def test_a_marker_drifts_as_fast_as_the_offspring_variance_says(growth):
    model = ls.Model(founders=10_000, growth=growth, start=ls.Sample.ancestor(2))
    shares = ls.simulate(
        model,
        "branching",
        days=200,
        replicates=800,
        seed=1,
        reduce=lambda done: done.sim.freeze().genotypes[0].cells / 10_000,
    ).summary["value"]
    lost = 1 - (1 - ls.theory.offspring_variance(model) / 10_000) ** 200
    assert_mean((shares - 0.5) ** 2, lost / 4)


@pytest.mark.parametrize("after", [None, 4.0])
@pytest.mark.parametrize("measure", ["flask", "mean"])
def test_each_days_fitness_follows_the_deterministic_recursion(measure, after):
    cells, rates = np.array([0.95, 0.05, 1e-3, 1e-6]), np.array([1, 0.2, 1.05, 1.1])
    start = ls.Sample([ls.Genotype(cells=n, rate=r) for n, r in zip(cells, rates, strict=True)])
    model = ls.Model(
        founders=1e13, start=start, measure=measure, transfer=ls.ExactTransfer(after=after)
    )
    runs, expected, doublings = ls.simulate(model, "branching", days=80, seed=1), [], []

    def log_growth(time):
        return special.logsumexp(rates * time, b=cells / cells.sum())

    for _ in range(81):
        sigma = after or optimize.brentq(lambda time: log_growth(time) - math.log(100), 0, 9)
        expected.append(
            log_growth(sigma) / sigma if measure == "flask" else np.average(rates, weights=cells)
        )
        doublings.append(log_growth(sigma) / math.log(2))
        cells = cells * np.exp(rates * sigma - log_growth(sigma))
    assert runs.fitness[0] == pytest.approx(expected, abs=2e-3)
    assert runs.summary["generations"][0] == pytest.approx(sum(doublings[:-1]), rel=1e-4)


@pytest.mark.parametrize(
    "model",
    [
        ls.preset(founders=1e5, mu=5, effects=ls.Pareto(4), epistasis=lambda rate: rate**-5),
        ls.preset("ltee-wiser", founders=3e4, beneficial_rate=3e-5, deleterious_rate=3e-4),
        ls.preset(founders=2e4, mu=0.3, mutator_rate=1e-4, mutator_factor=20, neutral_rate=1e-5),
    ],
    ids=["paper", "during growth", "mutator"],
)
def test_long_steps_agree_with_exact_days(model):
    ours, exact = (
        ls.simulate(model, strategy, days=150, replicates=n, seed=1, events=()).summary
        for strategy, n in [("branching", 400), ("cannings", 200)]
    )
    assert ours["mutation"].mean() < 0.7 * exact["mutation"].mean()
    for column in ("final_fitness", "final_mutations"):
        assert_same_mean(ours[column], exact[column])


@pytest.mark.parametrize("name", long_steps.GENES)
def test_genes_take_long_steps_that_agree_with_exact_days(name):
    model, days = long_steps.GENES[name]
    assert days_into_step(within_a_step(model))
    table = long_steps.errors(long_steps.gene_statistics, model, days, 150, 50)
    long_steps.assert_within(table, long_steps.GENES_ALLOWED)


def test_rare_mutations_come_one_at_a_time():
    model = ls.Model(founders=10**6, mu=0.02, phi=0.03, effects=ls.Fixed())
    ours, exact = (
        ls.simulate(model, strategy, days=1500, replicates=150, seed=1).summary
        for strategy in ("branching", "cannings")
    )
    for column in ("final_fitness", "kill"):
        assert_same_mean(ours[column], exact[column])


@pytest.mark.parametrize("measure", ["flask", "mean"])
def test_fitness_under_a_load_is_the_same_within_a_step_as_at_its_end(measure):
    lethal = ls.Deleterious(rate=0.005, mean_effect=1, effects=ls.Fixed())
    model = ls.Model(founders=10**5, mutations=lethal, measure=measure)
    ours, exact = (
        ls.simulate(model, s, days=45, seed=1).fitness[0, 3:] for s in ("branching", "cannings")
    )
    assert ours == pytest.approx(exact.mean(), abs=2e-3)


def test_days_within_a_step_count_for_polymorphism():
    shares = ls.simulate(ls.Model(start=ls.Sample.ancestor(2)), "branching", days=20).polymorphism
    assert shares == {"1": 0, "2": 1, "3": 0, "4+": 0}


def test_an_extinct_population_can_be_restored():
    sim = ls.Simulation(ls.Model(founders=1000), "branching", seed=1)
    sim.add_mutant(effect=-1, cells=1000)
    assert sim.fork(seed=sim.seed).extinct


def test_where_no_step_is_safe_the_days_are_exact():
    model = ls.Model(founders=20, dilution=1.5, mu=0.5, phi=0.3, epistasis=ls.PowerLaw(2))
    ours, exact = (
        ls.simulate(model, strategy, days=40, replicates=500, seed=1).summary
        for strategy in ("branching", "cannings")
    )
    for column in ("final_fitness", "mutation", "kill"):
        assert_same_mean(ours[column], exact[column])


def test_a_smaller_tolerance_gives_shorter_steps():
    def steps(tolerance):
        sim, ends = ls.Simulation(ls.preset(), ls.Branching(tolerance=tolerance), seed=1), 0
        for _ in range(200):
            sim.run(1)
            ends += days_into_step(sim) == 0
        return ends

    assert steps(0.01) < steps(1e-5) < steps(1e-7) == 200
    with pytest.raises(ls.InputError, match="tolerance must be at most"):
        ls.Branching(tolerance=1)


def test_a_mutant_of_extreme_effect_fills_the_flask_and_no_more():
    effects = [1e-4] * 99_999 + [0.5]
    model = ls.preset(mu=1000, effects=effects, phi=np.mean(effects), q=50)
    runs = ls.simulate(model, "branching", days=300, replicates=10, seed=1, lineages_every=300)
    assert set(runs.tables["census"]["cells"]) == {model.founders}
    assert np.median(runs.fitness[:, -1]) == pytest.approx(1.5, abs=0.01)


def test_a_sample_within_a_step_is_a_whole_flask_and_changes_nothing():
    sim, plain = within_a_step(PASSENGERS), within_a_step(PASSENGERS)
    sample = sim.freeze()
    assert (sample.cells, sample.day) == (PASSENGERS.founders, sim.day)
    assert sample.mean_rate == pytest.approx(sim.fitness, abs=0.01)
    assert (sim.freeze(), sim.freeze(10).cells) == (sample, 10)
    for each in (sim, plain):
        each.run(100)
    assert sim.trajectory.tolist() == plain.trajectory.tolist()


@pytest.mark.parametrize(
    "act",
    [
        lambda sim: sim.bottleneck(50),
        lambda sim: sim.add_mutant(effect=0.1),
        lambda sim: sim.change(dilution=10),
    ],
)
def test_an_action_ends_the_step_on_its_day(act):
    sim = within_a_step(PASSENGERS)
    log, day = ls.EventTable(sim, "all").records, sim.day
    act(sim)
    assert days_into_step(sim) == 0
    assert {event.day for event in log} == {day}
    assert min(e.arrival_day for e in log if isinstance(e, ls.Mutation)) < day


def test_a_changed_mutation_rate_holds_from_that_day():
    def switch_on(sim):
        yield sim.at(10)
        sim.change(mu=200)

    model = ls.preset(founders=1e5, mu=0, phi=1e-6)
    runs = ls.simulate(model, "branching", days=50, replicates=50, seed=1, processes=[switch_on])
    assert_mean(runs.summary["final_mutations"], 40 * 200 / 1e5)


def test_daily_censuses_add_up_and_have_no_gaps():
    runs = ls.simulate(
        PASSENGERS, "branching", days=300, seed=1, lineages_every=1, lineages_threshold=1e-3
    )
    lineages, days = runs.lineages(), runs.tables["carriers"].groupby("id")["day"]
    assert (lineages.abundances >= 0).all(axis=None)
    assert lineages.abundances.sum(axis=1).tolist() == lineages.census["cells"].tolist()
    assert (days.max() - days.min() + 1 == days.size()).all()
    fixed = lineages.frequencies().iloc[-1].eq(1)
    assert (
        set(fixed.index[fixed]) == set(runs.events.query("event == 'establishment'")["id"]) != set()
    )


def test_a_killer_is_earlier_or_later_by_its_day_of_birth():
    events = ls.simulate(ls.preset(mu=30), "branching", days=600, seed=1).events
    born = events.query("event == 'contender'").set_index("id")["arrival_day"]
    kills = events.query("event == 'kill'")
    lag = born[kills["killer"]].to_numpy() - born[kills["victim"]].to_numpy()
    assert ((lag > 0) == (kills["by"] == "later"))[lag != 0].all()


def test_the_command_accepts_branching():
    assert "branching" in command("run", "--strategy", "branching", "--days", 50).stdout


def test_contenders_that_the_first_sweep_overtakes_within_a_step_are_counted():
    model = ls.preset("ltee-wiser", founders=1e8)

    def kills(strategy):
        runs = ls.simulate(
            model, strategy, days=70, replicates=100, seed=1, events=(), processes=[end_the_step]
        )
        return runs.summary["kill"]

    def end_the_step(sim):
        yield sim.at(70)
        sim.change()

    exact = kills("cannings")
    error, allowed = standard_error(exact), exact.mean() / 10
    assert_mean(kills("branching"), exact.mean(), expected_error=error, slack=allowed)
