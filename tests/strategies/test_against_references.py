"""Every strategy and model part against something independent, at a quick size."""

import pytest

import lenski_sim as ls
from tests import comparisons as c

GROWTHS = [ls.YuleGrowth(), ls.DeterministicGrowth()]
TRANSFERS = [ls.ExactTransfer(), ls.BinomialTransfer()]
each_growth = pytest.mark.parametrize("growth", GROWTHS, ids=repr)
each_transfer = pytest.mark.parametrize("transfer", TRANSFERS, ids=repr)


def check(rows):
    rows = list(rows)
    assert rows
    for row in rows:
        row.check()


@pytest.mark.parametrize("preset", c.CANNINGS_TABLE)
def test_the_exact_model_gives_the_reference_table(preset):
    check(c.cannings_table(preset, 80))


@pytest.mark.parametrize("strategy", c.HEURISTICS_TABLE)
def test_the_heuristics_give_the_reference_table(strategy):
    check(c.heuristics_table(strategy, 150))


@pytest.mark.parametrize(
    "model",
    [
        ls.Model(founders=2000, dilution=20, mu=2, phi=0.05, epistasis=ls.PowerLaw(2)),
        ls.Model(founders=20, dilution=1.5, mu=0.5, phi=0.3, epistasis=lambda r: 1 / (1 + r)),
    ],
    ids=["interference", "tiny"],
)
def test_the_kernel_matches_its_twin(model):
    check(c.cannings_twin("", model, 40, 200))


@pytest.mark.parametrize(("delta", "survival"), [(0.002, 0.00926), (0.01, 0.0454), (0.11, 0.400)])
def test_a_lone_mutant_survives_as_its_generating_function_says(delta, survival):
    check(c.lone_mutants(delta, survival, 100_000))


@each_growth
@pytest.mark.parametrize("dilution", [2, 100])
def test_offspring_variance(growth, dilution):
    check(c.offspring_variance(growth, dilution, 40_000))


def test_the_wiser_preset_agrees_with_steps():
    check(c.steps_table(300, 60))


@pytest.mark.parametrize("label", c.WISER_SETTINGS)
def test_skipping_doomed_mutants_matches_creating_every_one(label):
    check(c.wiser_twin(label, *((75, 25) if label == "ltee-wiser" else (25, 80))))


def test_mutation_during_yule_growth_matches_dividing_every_cell():
    check(c.cell_by_cell_twin(200))


@each_growth
@each_transfer
def test_neutral_mutations_accumulate_at_the_supply_rate(growth, transfer):
    check(c.neutral_clock(growth, transfer, 100))


def test_neutral_mutations_accumulate_in_a_small_flask():
    check(c.neutral_clock_in_a_small_flask(1000))


@each_growth
@each_transfer
def test_a_neutral_marker_fixes_with_its_frequency(growth, transfer):
    check(c.marker_fixation(growth, transfer, 400))


@each_growth
def test_the_deleterious_load_at_balance(growth):
    check(c.deleterious_load(growth, 20))


@pytest.mark.parametrize("fixed_time", [False, True])
def test_the_runtime_effect_and_its_absence(fixed_time):
    check(c.runtime_effect(fixed_time, 10))
