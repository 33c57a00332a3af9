"""Each guess about a table of fitness is tested against its values."""

import numpy as np
import pandas as pd
import pytest

from lenski_sim import InputError, LenskiWarning, read_fitness
from tests.support import public_data

TIMES = [200, 800, 3000]
FITNESS = np.array([1.04, 1.11, 1.23, 1.03, 1.13, 1.2, 1.05, 1.1, 1.25, 1.02, 1.12, 1.21])
FOUR, PAIRS, TURNS = list("abcd"), list("xxyy"), [1, 2, 1, 2]


def series(values=FITNESS, name="fitness", **labels):
    """Four series of three times, with a label for each series in each of `labels`."""
    columns = {column: np.repeat(own, len(TIMES)) for column, own in labels.items()}
    return pd.DataFrame({**columns, "generation": TIMES * 4, name: values})


def populations(table, **options):
    return read_fitness(table, **options)["population"].unique().tolist()


@pytest.mark.parametrize("vessel", ["Well", "flask_id", "Chemostat"])
def test_vessels_that_are_followed_through_time_are_populations(vessel):
    assert populations(series(**{vessel: FOUR})) == FOUR
    assert populations(series().assign(**{vessel: range(12)})) == ["unnamed"]


@pytest.mark.parametrize(
    ("labels", "taken", "other"),
    [
        ({"well": FOUR, "strain": PAIRS}, "strain", "well"),
        ({"strain": PAIRS, "replicate": TURNS}, "replicate", "strain"),
        ({"salt": PAIRS, "population": TURNS}, "population", "salt"),
        ({"degrees": [30, 30, 37, 37], "line": TURNS}, "line", "degrees"),
    ],
)
def test_a_column_that_tells_series_apart_is_reported(labels, taken, other):
    with pytest.warns(LenskiWarning, match=f"'{taken}' is taken .* but '{other}' tells apart"):
        read_fitness(series(**labels))
    assert len(populations(series(**labels), population=[other, taken])) == 4
    assert len(populations(series(**labels), population=taken)) == 2


def test_numbers_reused_by_treatments_with_their_own_times():
    table = series(treatment=PAIRS, population=TURNS)
    table.loc[6:, "generation"] += 50
    with pytest.warns(LenskiWarning, match="each of 'treatment', 'population'"):
        read_fitness(table)
    assert populations(table, population=["treatment", "population"])[:2] == ["x / 1", "x / 2"]


def test_repeated_assays_give_no_warning():
    table = series(population=PAIRS, assay_rep=TURNS).assign(colonies=range(100, 112))
    assert read_fitness(table).attrs["understood"]["columns"]["repeats"] == ["assay_rep"]


@pytest.mark.parametrize(
    ("scale", "values", "name", "looks"),
    [
        ("selection", FITNESS - 1, "s", "like selection coefficients"),
        ("log", np.log(FITNESS), "lnFitness", "or logarithms"),
        ("percent", 100.0001 * FITNESS - 100, "Fitness gain (%)", "like percentages"),
        ("percent-of-ancestor", 100.0001 * FITNESS, "fitness_pct", None),
    ],
)
def test_scales(scale, values, name, looks):
    right = pytest.approx(FITNESS, rel=1e-5)
    assert read_fitness(series(values), scale=scale)["fitness"].to_numpy() == right
    with pytest.warns(LenskiWarning, match=f"set `scale` to {scale} if that is right"):
        table = read_fitness(series(values, name, line=FOUR))
    assert (table["fitness"].to_numpy(), table.attrs["understood"]["scale"]) == (right, scale)
    with pytest.warns(LenskiWarning, match=looks) if looks else pytest.raises(InputError):
        read_fitness(series(values))


@pytest.mark.parametrize(
    ("scale", "per"), [("slope-per-generation", 10), ("slope-per-transfer", 1)]
)
def test_slopes_of_the_log_ratio(scale, per):
    # In one 1,024-fold transfer the reference doubles 10 times, and a rare competitor 10·w times.
    slopes = np.log(2 ** (10 * FITNESS) / 1024) / per
    table = read_fitness(series(slopes, "s", line=FOUR), scale=scale, dilution=1024)
    assert table["fitness"].to_numpy() == pytest.approx(FITNESS)
    assert table.attrs["understood"]["scale"] == scale


def test_a_slope_per_transfer_warns_of_an_assumed_dilution():
    with pytest.warns(LenskiWarning, match="100 is assumed; set `dilution`"):
        read_fitness(series(FITNESS - 1), scale="slope-per-transfer")


def test_the_warning_about_s_names_both_conventions():
    with pytest.warns(LenskiWarning, match="w − 1, as in LTEE.*Yeast.*slope-per-generation"):
        read_fitness(series(FITNESS - 1, "s", line=FOUR))


def test_johnson_2021_has_slopes_per_generation():
    path = public_data("johnson2021_ypd.csv")
    with pytest.warns(LenskiWarning, match="no fitness"):
        table = read_fitness(
            path, fitness="s_zeroed", population="Well", scale="slope-per-generation", dilution=1024
        )
    slopes = pd.read_csv(path)["Gen10150_s_zeroed"].dropna().to_numpy()
    last = table.loc[table["generation"] == 10150, "fitness"].to_numpy()
    assert last == pytest.approx(1 + slopes / np.log(2))


def test_percent_signs_and_wide_tables_on_another_scale(saved):
    with pytest.warns(LenskiWarning, match="a gain in percent"):
        assert read_fitness(saved("day,fitness\n9,12.5%\n"))["fitness"].tolist() == [1.125]
    path = saved("day,A,B\n0,-0.01,0.02\n9,0.25,0.5\n")
    with pytest.raises(InputError, match="set `scale`"):
        read_fitness(path)
    assert read_fitness(path, scale="selection")["fitness"].tolist() == [0.99, 1.02, 1.25, 1.5]


@pytest.mark.parametrize(
    ("table", "options"),
    [
        (series(range(1, 13), "mutations", population=FOUR), {}),
        (series(FITNESS, "mean mutations"), {}),
        (series(range(1, 13), "total"), {"fitness": "total"}),
        (pd.DataFrame([["A", *range(1, 9)]], columns=["line", *range(100, 900, 100)]), {}),
    ],
)
def test_mutation_counts_are_not_fitness(table, options):
    with pytest.raises(InputError, match="not fitness"):
        read_fitness(table, **options)


def test_the_dilution_of_the_table():
    for written in (8, 0.125, "1:8"):
        table = read_fitness(series().assign(Dilution=written))
        assert table["day"][0] == pytest.approx(200 / 3)
        assert table.attrs["understood"]["dilution_from"] == "table"
    with pytest.warns(LenskiWarning, match="gives a dilution of 8, but 64 is used"):
        assert read_fitness(series().assign(dilution=8), dilution=64)["day"][0] == 200 / 6


@pytest.mark.parametrize(
    "column", [{"dilution": [8, 16] * 6}, {"dilution": 1e6}, {"total_dilution": 8}, {"Dil": 50}]
)
def test_a_dilution_that_goes_unused_is_reported(column):
    with pytest.warns(LenskiWarning, match="is not used; set `dilution`"):
        read_fitness(series().assign(**column))
    read_fitness(series().assign(**column), dilution=8)


@pytest.mark.parametrize("medium", ["SD", "Min", "SE"])
def test_a_medium_is_not_a_summary(medium):
    table = series(medium=["LB", "LB", medium, medium], line=FOUR)
    assert populations(table) == FOUR
    assert populations(table, where=f"medium={medium}") == ["c", "d"]
    table.loc[12] = ["Mean", "", np.nan, 1.12]
    with pytest.warns(LenskiWarning, match=r"1 with a note or summary \(row 13\)"):
        assert populations(table) == FOUR


def test_rows_of_standard_deviations_are_not_a_population():
    values = np.append(FITNESS[:9], [0.01, 0.02, 0.02])
    with pytest.warns(LenskiWarning, match="6 with a note or summary"):
        assert populations(series(values, line=["a", "b", "Mean", "SD"])) == ["a", "b"]
    with pytest.warns(LenskiWarning, match="summary") as caught:
        assert populations(series(values, line=["a", "b", "c", "SD"])) == ["a", "b", "c"]
    assert "since their values are so small" in str(caught[0].message)


@pytest.mark.parametrize(
    ("wrong", "right"),
    [("ancestor_fitness", "evolved_w"), ("Fitness of WT", "mutant"), ("model fitness", "rel_fit")],
)
def test_another_fitness_is_not_taken_for_the_evolved_one(wrong, right):
    table = series(name=right, line=FOUR).assign(**{wrong: 1.01})
    with pytest.raises(InputError, match="with `fitness`"):
        read_fitness(table)
    assert read_fitness(table, fitness=right)["fitness"].tolist() == FITNESS.tolist()


def test_the_ancestor_in_a_name():
    for name in ("fitness_vs_ancestor", "Fitness relative to WT"):
        assert read_fitness(series(name=name, line=FOUR))["fitness"].tolist() == FITNESS.tolist()
    with pytest.warns(LenskiWarning, match="'anc_fitness' .* the ancestor's own"):
        read_fitness(series(name="evolved_w").assign(anc_fitness=1.01))


@pytest.mark.parametrize(
    ("name", "log", "scale"),
    [("log2 fitness", np.log2, "log2"), ("Log10(W)", np.log10, "log10"), ("ln w", np.log, "log")],
)
@pytest.mark.parametrize("fitness", [FITNESS, 2 * FITNESS])
def test_a_logarithm_has_the_base_in_its_name(name, log, scale, fitness):
    table = series(log(fitness), name, line=FOUR)
    with pytest.warns(LenskiWarning, match="logarithm of fitness.*set `scale` to log if"):
        guessed = read_fitness(table)
    for result in (guessed, read_fitness(table, scale="log")):
        assert result["fitness"].to_numpy() == pytest.approx(fitness)
        assert result.attrs["understood"]["scale"] == scale


@pytest.mark.parametrize("slipped", [11.3, 0.113])
def test_a_slipped_decimal_mark_is_named_by_its_row(slipped, tmp_path):
    series(np.where(FITNESS == 1.13, slipped, FITNESS), line=FOUR).to_csv(
        path := tmp_path / "assays.csv", index=False
    )
    with pytest.warns(LenskiWarning, match=rf"fitness of {slipped} .* decimal mark in row 6$"):
        read_fitness(path)
