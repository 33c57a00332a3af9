"""Counts as densities, as a total and a part, and with a row for each plate or competitor."""

import json
import math

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lenski_sim import InputError, LenskiWarning, fitness_from_counts
from tests.support import command

DENSITIES = pd.DataFrame(
    [[2e5, 3e5, 1.6e7, 3.6e7]], columns=["anc_T0", "evo_T0", "anc_T24", "evo_T24"]
)


def test_counts_that_have_risen_are_not_diluted_again_unasked():
    with pytest.raises(InputError, match=r"already rose about 80-fold.*give `densities=True`"):
        fitness_from_counts(DENSITIES, transfers=1)
    for densities, more in ((True, 1), (False, 100)):
        row = fitness_from_counts(DENSITIES, transfers=1, densities=densities).iloc[0]
        assert row["fitness"] == pytest.approx(math.log(120 * more) / math.log(80 * more))
    with pytest.raises(InputError, match="give `densities=True`"):
        fitness_from_counts(DENSITIES, transfers=1, dilution=1)


def test_the_command_names_its_own_flags_for_densities(saved):
    arguments = ["counts", saved(DENSITIES.to_csv(index=False)), "--transfers=1", "--json"]
    assert (
        "give --densities; if they are colonies on plates, --no-densities"
        in command(*arguments).stderr
    )
    assert json.loads(command(*arguments, "--densities").stdout)["total_dilution"] == [1]


def test_densities_over_several_transfers():
    table = DENSITIES.set_axis(["anc_start", "evo_start", "anc_end", "evo_end"], axis=1)
    row = fitness_from_counts(table, transfers=3, densities=True).iloc[0]
    assert row["fitness"] == pytest.approx(math.log(120e4) / math.log(80e4))
    assert row["selection_rate"] == pytest.approx(math.log(1.5) / 3)
    with pytest.raises(InputError, match="already include the transfers"):
        fitness_from_counts(table * [1, 1, 1e4, 1e4], transfers=3, densities=True)


def test_a_final_plate_that_was_diluted_less_is_no_density():
    table = DENSITIES.assign(initial_dilution=1e4, final_dilution=100)
    assert fitness_from_counts(table, transfers=1)["total_dilution"][0] == 1


def test_a_total_and_a_part(saved):
    path = saved("well_96,well_384,cells_t1,test_t1,cells_t2,test_t2\nA01,A01,200,100,250,200\n")
    expected = math.log(200) / math.log(50)
    with pytest.raises(InputError, match="give them as `total`"):
        fitness_from_counts(path, transfers=1)
    result = command("counts", path, "--transfers=1", "--total", "cells_t1", "cells_t2", "--json")
    assert json.loads(result.stdout)["fitness"] == pytest.approx([expected])
    options = {"transfers": 1, "total": ["a", "c"], "part": ["b", "d"], "names": "x,y,a,b,c,d"}
    assert fitness_from_counts(path, reference="rest", **options)["fitness"][0] == pytest.approx(
        expected
    )
    with pytest.raises(InputError, match=r"set `reference` to .* or rest"):
        fitness_from_counts(path, **options)
    with pytest.raises(InputError, match="the initial count first"):
        fitness_from_counts(path, transfers=1, total=["cells_t2", "cells_t1"])


@given(
    counts=st.lists(st.tuples(*[st.integers(50, 200)] * 4), min_size=1, max_size=4),
    pivots=st.sampled_from([["when"], ["who"], ["when", "who"], ["who", "when"]]),
    when=st.sampled_from([("start", "end"), ("T0", "T1"), (0, 1)]),
    data=st.data(),
)
def test_any_rows_for_plates_or_competitors_give_the_same_fitness(counts, pivots, when, data):
    cells = [(who, moment) for who in ("ancestor", "evolved") for moment in when]
    rows = {}
    for assay, own in enumerate(counts):
        for (who, moment), count in zip(cells, own, strict=True):
            labels = {"line": f"L{assay // 2}", "rep": assay % 2, "salt": 0.5 + assay}
            parts = {"who": who, "when": moment}
            key = labels | {pivot: parts.pop(pivot) for pivot in pivots}
            name = " ".join(["count", *map(str, parts.values())])
            rows.setdefault(str(key), key)[name] = count
    table = pd.DataFrame(data.draw(st.permutations(list(rows.values()))))
    table = table.rename(columns={"when": "time"})
    pivot = [name.replace("when", "time") for name in pivots]
    result = fitness_from_counts(table, transfers=1, pivot=pivot).sort_values("salt")
    expected = [math.log(100 * e1 / e0) / math.log(100 * a1 / a0) for a0, a1, e0, e1 in counts]
    assert result["fitness"].tolist() == pytest.approx(expected)


PLATES = "line,date,plate,dilution,white,blue\nA,3 May,start,1e4,100,100\nA,4 May,end,1e5,20,5\n"


def test_each_plate_keeps_its_own_dilution(saved):
    arguments = ["counts", saved(PLATES), "--transfers=1", "--reference=blue", "--json"]
    assert "--pivot" in command(*arguments).stderr
    content = json.loads(command(*arguments, "--pivot=plate").stdout)
    assert content["fitness"] == pytest.approx([math.log(200) / math.log(50)])
    assert content["understood"]["ignored"] == ["date"]


def test_plates_that_do_not_pair_off(saved):
    options = {"transfers": 1, "reference": "blue", "pivot": "plate"}
    with pytest.raises(InputError, match=r"rows 3 and 4 .* numbers the assays"):
        fitness_from_counts(saved(PLATES + "A,4 May,end,1e5,21,6\n"), **options)
    with pytest.warns(LenskiWarning, match=r"1 with a missing count \(row 4\)"):
        fitness_from_counts(saved(PLATES + "B,4 May,end,1e5,21,6\n"), **options)


def test_names_that_occur_twice(saved):
    path = saved("Line,White,Blue,White,Blue\nA,100,100,200,50\n")
    with pytest.raises(InputError, match="name all columns in order with `names`"):
        fitness_from_counts(path, transfers=1)
    table = fitness_from_counts(
        path, transfers=1, reference="blue", names="line,white_0,blue_0,white_1,blue_1"
    )
    assert table["fitness"][0] == pytest.approx(math.log(200) / math.log(50))


def test_populations_of_several_columns_and_the_treatment():
    table = pd.DataFrame(
        {"medium": ["LB", "M9"], "Population": 1, "anc_0": 9, "anc_1": 9, "evo_0": 9, "evo_1": 9}
    )
    result = fitness_from_counts(
        table, transfers=1, population=["medium", "Population"], treatment="medium"
    )
    assert result[["population", "treatment"]].to_numpy().tolist() == [
        ["LB / 1", "LB"],
        ["M9 / 1", "M9"],
    ]
    assert result["Population_in_file"].tolist() == ["1", "1"]
    assert result.attrs["understood"]["populations"] == 2


def test_plates_under_merged_cells(saved):
    path = saved("line,day,white,blue\nA,0,120,131\n,1,171,92\nB,0,100,100\n,1,150,90\n")
    table = fitness_from_counts(path, transfers=1, pivot="day", reference="blue")
    expected = [math.log(17100 / 120) / math.log(9200 / 131), math.log(150) / math.log(90)]
    assert table["fitness"].tolist() == pytest.approx(expected)
