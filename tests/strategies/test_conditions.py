"""Days with lag, death, yield and survival: against closed forms, the twin, and plain days."""

import math

import numpy as np
import pytest
from scipy import stats

import lenski_sim as ls
from lenski_sim.facade import implementation
from tests import designs
from tests.support import SIGMAS, assert_mean, assert_same_runs

LOG_100 = math.log(100)


def by_marker(**fields):
    return lambda flask: ls.Conditions(**{k: np.take(x, flask.marker) for k, x in fields.items()})


def pair(share, rate, **changes):
    """So many cells that chance is below the sixth digit."""
    start = [ls.Genotype(cells=1 - share), ls.Genotype(cells=share, rate=rate, marker=1)]
    return ls.Model(founders=1e13, start=ls.Sample(start), **changes)


def generations(sim):
    return implementation(sim).history.generations


def log_ratio(sim):
    first, second = (genotype.cells for genotype in sim.freeze().genotypes)
    return math.log(second / first)


@pytest.mark.parametrize("growth", [ls.YuleGrowth(), ls.DeterministicGrowth()])
@pytest.mark.parametrize(
    "transfer", [ls.ExactTransfer(), ls.BinomialTransfer(), ls.VolumeTransfer(after=9)]
)
def test_selection_on_lag_and_growth_is_that_of_manhart_et_al(growth, transfer):
    for share, expected in [(1e-4, 0.440259), (0.5, 0.428410)]:
        model = pair(
            share, 1.05, environment=by_marker(lag=[2, 1.8]), growth=growth, transfer=transfer
        )
        before = log_ratio(sim := ls.Simulation(model, seed=1))
        sim.run(1)
        chance = SIGMAS * math.sqrt(2 / (1e13 * share))
        assert log_ratio(sim) - before == pytest.approx(expected, abs=chance + 4e-6)
        assert generations(sim) == pytest.approx(math.log2(100), rel=1e-6)


def test_yield_alone_is_neutral_and_with_a_trade_off_gives_coexistence():
    sim = ls.Simulation(pair(0.5, 1, environment=by_marker(yields=[2, 1])), seed=1)
    sim.run(1)
    assert log_ratio(sim) == pytest.approx(0, abs=1e-5)
    assert generations(sim) == pytest.approx(math.log2(100 / 0.75))
    for share in (0.02, 0.98):
        sim = ls.Simulation(
            pair(share, 1.1, environment=by_marker(lag=[2, 2.45], yields=[2, 1])), seed=1
        )
        sim.run(3000)
        assert 1 / (1 + math.exp(-log_ratio(sim))) == pytest.approx(0.416682, abs=1e-5)


def test_the_day_ends_when_the_flask_is_first_full_though_it_shrinks_before():
    model = pair(1e-3, 1, environment=by_marker(death=[3, 0], lag=[0, 4]), measure="mean")
    time = 4 + math.log(100 / 1e-3)
    assert ls.Simulation(model).fitness == pytest.approx(-2 * 0.999 + 1e-3 * (time - 4) / time)
    sim = ls.Simulation(model.replace(measure="flask"), seed=1)
    assert sim.fitness == pytest.approx(LOG_100 / time)
    sim.run(1)
    assert generations(sim) == pytest.approx((time - 4) / math.log(2), rel=1e-6)


@pytest.mark.parametrize("death", [0.4, 1.0, 1.7])
def test_one_cell_leaves_kendalls_law(death):
    conditions = ls.Conditions(death=death, lag=1, survival=0.8, yields=1e6)
    model = ls.Model(
        founders=1,
        dilution=1.25,
        transfer=ls.VolumeTransfer(after=2.5),
        environment=lambda _: conditions,
    )
    sizes = ls.simulate(model, days=1, replicates=1500, seed=1).sizes[:, 1]
    grown = math.exp((1 - death) * 1.5)
    alive = 1 + (1.5 if death == 1 else (grown - 1) / (1 - death))
    assert_mean(sizes, 0.64 * grown)
    assert_mean(sizes > 0, 0.64 * grown / (0.36 + 0.64 * alive))


def lethal(flask):
    return ls.Conditions(death=np.where(flask.carries("r"), 0.5, 2))


def test_dying_cells_make_mutants_that_have_their_own_conditions_from_birth():
    next(designs.rescue_in_one_day(1500)).check()
    next(designs.carriers_with_lag_and_death(200)).check()


def test_mutants_together_fill_the_flask_only_once():
    model = ls.protocol(
        bottleneck=1e6,
        dilution=100,
        hours=24,
        doubling_time=0.4,
        mutations=ls.Gene("r", rate=1e-4),
        environment=lethal,
    )
    assert ls.simulate(model, days=2, seed=1).sizes[0] == pytest.approx(1e6, rel=0.02)
    waiting = model.replace(transfer=ls.BinomialTransfer(after=20))
    (sim := ls.Simulation(waiting, seed=1)).run(1)
    assert sim.freeze().cells == pytest.approx(1e6, rel=0.02)


@pytest.mark.parametrize("after", [None, 4.0])
def test_it_agrees_with_the_cell_by_cell_twin(after):
    for row in designs.conditions_beside_twin(after, 250):
        row.check()


@pytest.mark.parametrize("growth", [ls.YuleGrowth(), ls.DeterministicGrowth()])
def test_the_usual_conditions_give_the_usual_day(growth):
    for row in designs.conditions_beside_plain_days(growth, 200):
        row.check()


def test_other_mutants_keep_their_parents_conditions_and_plain_factors_their_meaning():
    def by_source(flask):
        return ls.Conditions(survival=flask.carries("r"))

    timed = ls.Model(founders=1000, transfer=ls.VolumeTransfer(after=5), environment=by_source)
    sources = (
        ls.Gene("r", rate=1e-2),
        ls.Neutral(name="r", rate=1e-2),
        ls.Trait("r", rate=1e-2, effect=1),
    )
    ends = [
        ls.simulate(timed.replace(mutations=x), days=1, seed=1).summary["extinct"][0]
        for x in sources
    ]
    assert ends == [False, True, True]
    arrested = timed.replace(mutations=sources[0], environment=lambda flask: flask.carries("r"))
    assert ls.simulate(arrested, days=1, seed=1).summary["mutation"][0] == 0


@pytest.mark.parametrize(
    "fields",
    [
        {"death": 1},
        {"death": 1 - 1e-15},
        {"growth": 0},
        {"lag": 1e300},
        {"survival": 0},
        {"death": 1e9},
    ],
)
def test_a_flask_that_can_never_fill_ends_as_extinct(fields):
    model = ls.protocol(
        bottleneck=1e4, dilution=10, Un=1e-3, environment=lambda _: ls.Conditions(**fields)
    )
    for one in (model, model.replace(hours=24, doubling_time=1)):
        runs = ls.simulate(one, days=50, seed=1)
        assert runs.summary["extinct"].all()
        assert runs.summary["generations"][0] >= 0


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"death": -1}, "-1 as death"),
        ({"lag": np.nan}, "nan as lag"),
        ({"growth": [np.inf]}, "inf as growth"),
        ({"yields": 0}, "0 as yields"),
        ({"survival": 1.5}, "1.5 as survival; it must give chances"),
        ({"lag": [1, 2, 3]}, r"shape \(3,\) as lag"),
        ({"death": "high"}, "'high' as death"),
    ],
)
def test_a_bad_field_is_named_with_its_day(fields, message):
    model = ls.Model(
        founders=100, environment=lambda x: ls.Conditions(**fields) if x.day == 3 else 1
    )
    with pytest.raises(ls.InputError, match=f"on day 3 .*{message}"):
        ls.simulate(model, days=5)


def pulses(flask, dose=0.3):
    if flask.day % 3 == 0:
        return 0.9
    death = np.where(flask.carries("r"), 0, dose)
    return ls.Conditions(death=death, lag=np.abs(1 + flask.gain("lag")))


MIXED = ls.protocol(
    bottleneck=3000,
    dilution=20,
    Ub=1e-4,
    s=0.02,
    Un=1e-2,
    mutations=[ls.Gene("r", rate=1e-4), ls.Trait("lag", rate=1e-3, effect=stats.norm(0, 0.3))],
    environment=pulses,
)


@pytest.mark.parametrize("strategy", ["cannings", "branching"])
def test_watching_saving_and_workers_change_nothing(strategy, tmp_path):
    whole = ls.Simulation(MIXED, strategy, seed=1)
    whole.run(30)
    cut = ls.Simulation(MIXED, strategy, seed=1)
    ls.Lineages(cut, every=1)
    for day in range(10):
        cut.run(1)
        with pytest.raises(ls.InputError, match="as death"):
            cut.change(environment=lambda _: ls.Conditions(death=-1))
        cut.save(tmp_path / f"{day}.npz")
    cut = ls.Simulation.load(tmp_path / "9.npz", environment=pulses)
    cut.run(20)
    np.testing.assert_array_equal(cut.trajectory, whole.trajectory)
    assert cut.freeze() == whole.freeze()
    job = {"days": 20, "replicates": 3, "seed": 1, "strategy": strategy}
    stored = ls.simulate(MIXED, **job, out=tmp_path / "run", checkpoint_every=7, workers=2)
    assert_same_runs(stored, ls.simulate(MIXED, **job))


def test_sweeps_vary_it_and_the_heuristics_refuse_it():
    grid = {"environment_dose": [0, 0.5], "lag_rate": [0], "hours": [5], "doubling_time": [0.5]}
    means = ls.sweep(MIXED.replace(r_rate=0), grid=grid, days=1, replicates=2, seed=1).means()
    assert means["mean"][1] < means["mean"][0] - 0.2
    with pytest.raises(ls.InputError, match=r"[Tt]hinning"):
        ls.Simulation(ls.preset(mutations=ls.Trait("lag", rate=1e-6, effect=1)), "thinning")
