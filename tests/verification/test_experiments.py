"""Genes, environments, dwindling flasks and migration against independent calculations."""

import itertools

import numpy as np
import pandas as pd
import pytest

import lenski_sim as ls
from scenarios import landscape
from tests import designs
from tests.manual import rounded, write_table
from tests.support import public_data, standard_error


def tabulate_and_check(table, *comparisons):
    rows, lines = [*itertools.chain(*comparisons)], []
    for row in rows:
        ours = rounded(np.mean(row.ours), standard_error(row.ours))
        digits = len(ours.split()[0].partition(".")[2])
        theirs = rounded(row.reference, row.error) if row.error else f"{row.reference:.{digits}f}"
        lines.append((row.name, ours, theirs))
    write_table("verification-designs.md", table, ["Quantity", "Ours", "Reference"], lines)
    for row in rows:
        row.check()


def test_dwindling_and_rescue():
    rescues = (designs.rescue(20_000, rate) for rate in (1.02, 1.1, 1.5))
    tabulate_and_check("dwindling", designs.dwindling(20_000), *rescues)


def test_large_flasks_follow_their_recursions():
    tabulate_and_check(
        "recursions", designs.coexistence(400), designs.cycles(400), designs.migration(400)
    )


def test_a_days_mutants_obey_their_equations():
    tabulate_and_check("mutants", designs.mutants_of_one_day(1000))


def test_genes_in_an_environment_agree_with_a_twin():
    variants = itertools.product([False, True], [None, 3.0])
    tabulate_and_check(
        "twin",
        *(designs.genes_in_an_environment(10_000, on_landscape=on, after=t) for on, t in variants),
    )


@pytest.fixture(scope="module")
def khan():
    """Khan et al. (2011): each genotype's mean fitness, by the first letters of its genes."""
    path = public_data("khan2011_competitions.txt")
    assays = pd.read_csv(path, sep="\t", comment="#", header=None)
    means = assays.groupby(assays[1].str.strip().replace("anc", ""))[8].mean()
    return ls.Landscape({tuple(letters): fitness for letters, fitness in means.items()})


def test_paths_on_a_measured_landscape_follow_the_chances_of_fixation(khan):
    tabulate_and_check("paths", designs.paths(3000, khan, steps=3, rate=4e-9))


def test_the_scenario_has_the_measured_means(khan):
    for genes, rate in landscape.LANDSCAPE.rates:
        assert rate == pytest.approx(khan.rate(genes), abs=1.2e-3)  # Two means to three places.


def test_lag_and_death():
    twins = (designs.conditions_beside_twin(after, 10_000) for after in (None, 4.0))
    laws = ls.YuleGrowth(), ls.DeterministicGrowth()
    usual = (designs.conditions_beside_plain_days(growth, 5000) for growth in laws)
    closed_forms = designs.rescue_in_one_day(20_000), designs.carriers_with_lag_and_death(5000)
    tabulate_and_check("conditions", *closed_forms, *twins, *usual)
