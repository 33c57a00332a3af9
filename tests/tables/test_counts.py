"""Fitness from colony counts."""

import json
import math

import numpy as np
import pandas as pd
import pytest

from lenski_sim import (
    Cannings,
    InputError,
    LenskiWarning,
    Simulation,
    compete,
    preset,
    read_fitness,
)
from lenski_sim.tables.counts import fitness_from_counts
from tests.support import command, public_data

# In one 100-fold transfer the reference grows 50-fold and the tested competitor 200-fold.
ONE = {"reference_initial": 100, "reference_final": 50, "test_initial": 60, "test_final": 120}
FITNESS = math.log(200) / math.log(50)


def assay(**changes):
    return pd.DataFrame([ONE | changes])


def coloured(**columns):
    counts = {"Red.0": [100, 60], "Red.1": [50, 120], "White.0": [60, 100], "White.1": [120, 50]}
    return pd.DataFrame(counts | columns)


def test_one_transfer():
    row = fitness_from_counts(assay(), transfers=1).iloc[0]
    assert row[["fitness", "selection_rate"]].tolist() == pytest.approx([FITNESS, math.log(4)])
    assert row[["total_dilution", "flag"]].tolist() == [100, ""]


def test_several_transfers():
    row = fitness_from_counts(assay(), transfers=3, dilution=10).iloc[0]
    assert row["fitness"] == pytest.approx(math.log(2000) / math.log(500))
    assert row["selection_rate"] == pytest.approx(math.log(4) / 3)


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"transfer_dilution": 0.01}, {"transfers": 1}),
        ({"transfer_dilution": 10, "num_transfers": 2}, {}),
        ({"initial_dilution": 1e4, "final_dilution": 1e-6}, {"transfers": 0}),
        (
            {"test_initial_volume": 0.05, "test_final_volume": 0.1, "test_final": 240},
            {"transfers": 1},
        ),
        ({"initial_volume": 100, "final_volume": 50}, {"transfers": 1, "dilution": 50}),
        ({"Initial volume (µL)": 50, "Final volume (µL)": 100}, {"transfers": 1, "dilution": 200}),
        ({"assay": 0, "transfers": 2, "dilution": 10}, {}),
    ],
)
def test_dilutions_and_plated_volumes(columns, options):
    assert fitness_from_counts(assay(**columns), **options)["fitness"][0] == pytest.approx(FITNESS)


def test_warns_of_a_dilution_that_it_did_not_use():
    with pytest.warns(LenskiWarning, match="not used for fitness: 'dilution at end'"):
        fitness_from_counts(assay(**{"dilution at end": 10}), transfers=1)


def test_codes_keep_their_zeros():
    assert fitness_from_counts(assay(plate="007"), transfers=1)["plate"][0] == "007"


def test_columns_of_any_name():
    table = assay().set_axis(list("abcd"), axis=1)
    found = fitness_from_counts(table, transfers=1, columns=list("abcd"))
    assert found["fitness"][0] == pytest.approx(FITNESS)


def test_either_colour_is_the_reference():
    strains = {"Red.Pop": ["606", "Ara-1"], "White.Pop": ["Ara+1", "607"]}

    def fitness(table, reference=None):
        return fitness_from_counts(table, transfers=1, reference=reference)["fitness"].tolist()

    assert fitness(coloured(), "red") == pytest.approx([FITNESS, 1 / FITNESS])
    assert fitness(coloured(), "White") == pytest.approx([1 / FITNESS, FITNESS])
    assert fitness(coloured(**strains), [606, 607]) == pytest.approx([FITNESS] * 2)
    assert fitness(coloured(**strains, Population=["Ara+1", "Ara-1"])) == pytest.approx(
        [FITNESS] * 2
    )
    with pytest.raises(InputError, match="see row 2"):
        fitness(coloured(**strains), "606")


@pytest.mark.parametrize(
    ("change", "flag", "rate"),
    [
        ({"test_final": 0}, "a zero count", math.nan),
        ({"reference_initial": 0}, "a zero count", math.nan),
        ({"test_initial": None}, "a missing count", math.nan),
        (
            {"test_initial": 300, "test_final": 1},
            "a tested competitor that did not grow",
            -math.log(150),
        ),
        ({"reference_final": 1}, "a reference that did not grow", math.log(200)),
    ],
)
def test_undefined_fitness_is_flagged_row_by_row(change, flag, rate):
    with pytest.warns(LenskiWarning, match=rf"1 with {flag} \(row 2\)"):
        table = fitness_from_counts(pd.DataFrame([ONE, ONE | change]), transfers=1)
    assert table["flag"].tolist() == ["", flag]
    assert table["fitness"].tolist() == pytest.approx([FITNESS, math.nan], nan_ok=True)
    assert table["selection_rate"][1] == pytest.approx(rate, nan_ok=True)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (assay(), {}, "give the number with `transfers`"),
        (assay(transfers=75), {}, "or in a column num_transfers"),
        (assay(initial_volume_ml=0.1, final_volume_ul=100), {"transfers": 1}, "in one unit"),
        (assay(), {"transfers": 1.5}, "whole number"),
        (assay(), {"transfers": 1, "dilution": 1}, "dilution must be greater than 1"),
        (assay(), {"transfers": 1, "columns": ["test_final"]}, "four different columns"),
        (assay(test_final=-1), {"transfers": 1}, "is negative"),
        (assay(final_volume=0.1), {"transfers": 1}, "give both or none"),
        (assay(transfer_dilution=100), {"transfers": 1, "dilution": 10}, "leave `dilution` out"),
        (coloured(D0=1, D1=100), {"transfers": 1}, "leave `transfers` out"),
        (coloured(), {"transfers": 1}, "set `reference` to red or white"),
    ],
)
def test_refusals(table, options, message):
    with pytest.raises(InputError, match=message):
        fitness_from_counts(table, **options)


def test_the_command_writes_what_fit_reads(tmp_path):
    generations = np.array([0, 500, 2000, 10_000, 50_000])
    growth = 100 ** ((1 + 0.005 * generations) ** 0.1)
    counts = pd.DataFrame(ONE | {"generation": generations, "note": "=1+1"})
    counts = counts.assign(reference_final=100, test_final=60 * growth / 100)
    counts.to_csv(source := tmp_path / "counts.csv", index=False, sep=";", decimal=",")
    arguments = ["counts", source, "--transfers", 1]

    assert "total dilution 100" in command(*arguments, "--out", out := tmp_path / "out.csv").stderr
    assert out.read_text() == command(*arguments).stdout
    assert "'=1+1" in out.read_text()
    assert json.loads(command("fit", out, "--json").stdout)["g"] == pytest.approx(5)
    assert json.loads(command(*arguments, "--json").stdout)["fitness"][0] == pytest.approx(1)
    assert command(*arguments, "--out", out).exit_code == 2
    assert command(*arguments, "--out", out, "--overwrite").exit_code == 0


def test_a_simulated_assay_is_read_back(tmp_path):
    simulation = Simulation(preset("ltee-fixed"), Cannings(), seed=1)
    samples = []
    for _ in range(3):
        simulation.run(days=200)
        samples.append(simulation.freeze())
    table = compete(samples, transfers=2, colonies=500, assays=2, seed=1)
    table.to_csv(path := tmp_path / "assays.csv", index=False)
    results, measured = ["fitness", "selection_rate"], ["day", "fitness"]
    np.testing.assert_allclose(fitness_from_counts(path)[results], table[results])
    np.testing.assert_allclose(read_fitness(path)[measured], table[measured])


def test_wiser_2013():
    path = public_data("wiser2013_competitions.csv")
    with pytest.warns(LenskiWarning, match="6 with a missing count"):
        ours = fitness_from_counts(path)["fitness"]
    np.testing.assert_allclose(ours, pd.read_csv(path)["Fitness"], rtol=0, atol=1e-9)


def test_wiser_2013_three_day_assays():
    path = public_data("wiser2013_40k_vs_50k.csv")
    ours = fitness_from_counts(path)["fitness"]
    np.testing.assert_allclose(ours, pd.read_csv(path)["Fitness.3"], rtol=0, atol=1e-9)


def test_leon_2018():
    ours = fitness_from_counts(public_data("leon2018_citT.csv"), transfers=3)["fitness"]
    expected = [0.941772, 0.946499, 0.985059, 0.949186, 0.957455, 0.979032]
    assert ours.tolist() == pytest.approx(expected, abs=5e-7)


def test_lenski_2015_changes_the_colour_of_its_reference():
    path = public_data("lenski2015_40k_to_60k.csv")
    with pytest.warns(LenskiWarning, match="7 with a missing count.*1 with a zero count"):
        ours = fitness_from_counts(path, transfers=3, reference=["REL 10948", "REL 11648"])
    raw = pd.read_csv(path).replace(0, np.nan)
    white_over_red = np.log(1e6 * raw["W.3"] / raw["W.0"]) / np.log(1e6 * raw["R.3"] / raw["R.0"])
    expected = white_over_red.where(raw["Arabinose"] == "Positive", 1 / white_over_red)
    np.testing.assert_allclose(ours["fitness"], expected)
    assert ours["population"].nunique() == 9
    assert (
        "itself a reference" in command("counts", path, "--transfers=3", "--reference=red").stderr
    )
