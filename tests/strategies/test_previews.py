"""Looks within a long step have the law of the exact model, and make up one path to its end."""

import numpy as np
import pandas as pd
import pytest

import lenski_sim as ls
from tests.strategies.test_branching import days_into_step, within_a_step
from tests.support import assert_mean, assert_same_mean

SWEEPING = ls.preset("ltee-wiser", founders=1e5, beneficial_rate=2e-5, deleterious_rate=1e-4)


def censuses(model, strategy, days, replicates, **settings):
    given = {"lineages_every": 1, "seed": 1, "workers": 1} | settings
    return ls.simulate(model, strategy, days=days, replicates=replicates, **given).tables


@pytest.mark.parametrize("growth", [ls.YuleGrowth(), ls.DeterministicGrowth()], ids=repr)
def test_a_marker_drifts_from_look_to_look_as_in_the_exact_model(growth):
    """Independent looks would differ by as much as the whole step's drift."""
    model = ls.Model(founders=100_000, growth=growth).replace(markers=2)
    markers = censuses(model, "branching", 40, 60)["markers"].query("marker == 0")
    cells = markers["cells"].to_numpy(float).reshape(60, 41)
    for lag in (1, 5):
        variance = lag * ls.theory.offspring_variance(model) * model.founders / 4
        assert_mean(np.diff(cells[:, ::lag]).ravel() ** 2, variance)


def test_a_look_has_the_mutants_that_die_before_the_step_ends():
    sources = [ls.Neutral(rate=2e-4, name="silent"), ls.Deleterious(rate=2e-4, mean_effect=0.05)]
    model = ls.Model(founders=20_000, mutations=sources)
    ours, exact = (
        censuses(model, strategy, 20, 60, lineages_every=5)["census"].groupby("day")
        for strategy in ("branching", "cannings")
    )
    for day in (5, 20):
        for name in ("genotypes", "mutations_mean", "rate_mean"):
            assert_same_mean(ours.get_group(day)[name], exact.get_group(day)[name])


def test_a_lost_mutation_stays_lost_and_each_keeps_its_id():
    runs = ls.simulate(
        SWEEPING,
        "branching",
        days=128,
        seed=1,
        lineages_every=1,
        lineages_threshold=0,
        events="all",
    )
    lineages = runs.lineages()
    is_there = lineages.frequencies() > 0
    assert (is_there.astype(int).diff() == 1).sum().max() == 1
    logged = runs.events.query("event == 'mutation'").set_index("id")
    followed = lineages.genealogy.set_index("id").loc[logged.index]
    assert len(logged) > 100
    for name in ("parent", "effect", "arrival_day"):
        assert followed[name].tolist() == logged[name].tolist()
    assert is_there.idxmax()[logged.index].tolist() == logged["arrival_day"].tolist()


def test_a_look_does_not_depend_on_the_others():
    daily, sparse = (
        censuses(SWEEPING, "branching", 70, 2, lineages_every=every)["census"] for every in (1, 7)
    )
    pd.testing.assert_frame_equal(daily.query("day % 7 == 0").reset_index(drop=True), sparse)


def test_an_action_finds_the_cells_that_a_look_shows():
    sim = within_a_step(SWEEPING)
    before = sim.freeze()
    sim.change()
    assert days_into_step(sim) == 0
    assert sim.freeze() == before


def test_frequent_actions_leave_the_course_of_evolution_as_it_is():
    def interrupt(sim):
        while True:
            yield sim.env.timeout(10)
            sim.change()

    model, given = ls.preset(founders=1e5, mu=3), {"days": 100, "replicates": 150, "seed": 1}
    ours = ls.simulate(model, "branching", processes=[interrupt], workers=1, **given).summary
    exact = ls.simulate(model, "cannings", **given).summary
    for column in ("final_fitness", "final_mutations"):
        assert_same_mean(ours[column], exact[column])
