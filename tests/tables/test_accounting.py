"""Every column is accounted for, and a guess at meaning is confirmed or not made."""

import json

import pandas as pd
import pytest

from lenski_sim import (
    InputError,
    LenskiWarning,
    fit,
    fitness_from_counts,
    read_fitness,
    read_marker_ratios,
    read_mutations,
)
from tests.support import command


@pytest.mark.parametrize(
    ("content", "options", "used", "ignored"),
    [
        ("line,gen,w,note\nA,9,1.1,ok\n", {}, "line gen w", "note"),
        ("line,gen,w,salt\nA,9,1.1,no\n", {"where": "salt=no"}, "line gen w salt", ""),
        (
            "line,g0_w,g0_w_se,g90_w,g90_w_se\nA,1.0,0.1,1.2,0.1\n",
            {},
            "line g0_w g90_w",
            "g0_w_se g90_w_se",
        ),
        ("gen,A,B,SD\n9,1.1,1.2,0.1\n", {}, "gen A B", "SD"),
        ("gen,A,gen,B\n9,1.1,9,1.2\n", {}, "gen A B", ""),
        ("id,w,od\nA_5gen,1.1,3\nA_90gen,1.2,4\n", {}, "id w", "od"),
    ],
)
def test_each_column_is_used_or_ignored(saved, content, options, used, ignored):
    understood = read_fitness(saved(content), **options).attrs["understood"]
    assert (understood["used"], understood["ignored"]) == (used.split(), ignored.split())


@pytest.mark.parametrize("first", ["Gen_0", "gen0_start", "Initial", "0"])
def test_a_time_that_is_named_unlike_the_others(saved, first):
    path = saved(f"flask,{first},Gen_40_hot,Gen_80_hot\nA,50.5,53.1,61.2\n")
    with pytest.warns(LenskiWarning, match=f"'{first}' .* another time; .* like 'Gen_40_hot'"):
        assert len(read_marker_ratios(path, scale="percent")) == 2


def test_a_pair_of_numbers_beside_the_counts(saved):
    path = saved("anc_start,evo_start,anc_end,evo_end,x_start,x_end\n100,100,90,170,10,400\n")
    with pytest.warns(LenskiWarning, match="'x_start', 'x_end' .* are ignored"):
        table = fitness_from_counts(path, transfers=1)
    assert table.attrs["understood"]["ignored"] == ["x_start", "x_end"]


@pytest.mark.parametrize(("finer", "times"), [("flask", [900, 910, 920, 930]), ("origin", 900)])
def test_a_label_that_is_finer_than_the_populations(finer, times):
    table = pd.DataFrame(
        {finer: list("abcd"), "strain": list("xxyy"), "gen": times, "mutations": 3}
    )
    with pytest.warns(LenskiWarning, match=f"'strain' is taken .* '{finer}' divides them further"):
        read_mutations(table)
    for result in (
        read_mutations(table, population=finer),
        read_mutations(table.rename(columns={finer: "LINE_ID"})),
    ):
        assert result["population"].tolist() == list("abcd")


def test_a_stray_mark_in_a_label(saved):
    with pytest.warns(LenskiWarning, match="'ash' and 'ash.' .* two populations"):
        read_mutations(saved("line,gen,mutations\nash,5,2\nash.,9,5\n"))
    assert len(read_mutations(saved("line,gen,mutations\nAra+,5,2\nAra-,9,5\nAra,9,1\n"))) == 3


@pytest.mark.parametrize(
    "wells", ["G03 G08 G02 G11", "D03 G08 D12 A11", "G3 G8 G2 G11", "B03 B08 B03 B08"]
)
def test_wells_are_not_times(wells):
    labels = [f"P{plate}_{well}" for plate, well in zip("1122", wells.split(), strict=True)]
    table = pd.DataFrame({"clone": labels, "mutations": [5, 7, 6, 3]})
    with pytest.raises(InputError, match=r"no column of generations.*give it with `at`"):
        read_mutations(table)
    assert read_mutations(table, at="2,000", unit="days")["day"].tolist() == [2000] * 4


def test_days_that_resemble_wells():
    def days(*names, **options):
        labels = [f"{population}_{name}" for population in ("oak", "ash") for name in names]
        return set(read_fitness(pd.DataFrame({"id": labels, "w": 1.1}), **options)["day"])

    assert days("D0", "D7") == {0, 7}
    assert days("D7", "D30") == {7, 30}
    assert days("D03", "D07", time="id") == {3, 7}
    with pytest.warns(LenskiWarning, match="'D3', 'D7' .* taken as times"):
        assert days("D3", "D7") == {3, 7}


@pytest.mark.parametrize("prefix", ["P", "T", "G", "D"])
def test_the_name_of_a_column_outranks_the_prefix_of_its_cells(saved, prefix):
    table = read_fitness(saved(f"transfer,w\n{prefix}0,1.0\n{prefix}20,1.1\n"))
    assert table[["population", "day"]].to_numpy().tolist() == [["unnamed", 0], ["unnamed", 20]]


def test_a_name_and_cells_that_spell_out_different_units(saved):
    with pytest.raises(InputError, match="named as days, but its cells say generations"):
        read_fitness(saved("day,w\n0 gen,1.0\n20 gen,1.1\n"))


@pytest.mark.parametrize("start", [0.4, 1.0, 2.5])
def test_percentages_that_start_low_are_not_ratios(start):
    table = pd.DataFrame({"day": [0, 5, 9], "line": "A", "green": [start, 18.5, 61.3]})
    with pytest.raises(InputError, match="set `scale`"):
        read_marker_ratios(table, ratio="green")
    assert read_marker_ratios(table, ratio="green", scale="percent")["frequency"][2] == 0.613


@pytest.mark.parametrize(
    ("reader", "content", "quoted"),
    [
        (read_marker_ratios, "day,frequency\n0,0.5\n9,Inf\n", "'Inf' is not a frequency"),
        (read_marker_ratios, "day,share\n0,50%\n9,120%\n", "'120%' is not a percent"),
        (fitness_from_counts, "ref_0,ref_1,test_0,test_1,D_0,D_1\n5,6,7,8,1:0,1:9\n", "'1:0' must"),
    ],
)
def test_a_message_quotes_the_cell_as_it_is_written(saved, reader, content, quoted):
    with pytest.raises(InputError, match=quoted):
        reader(saved(content))


def test_fitness_called_w_beside_counts(saved):
    path = saved("Generation,Red.0,White.0,Red.1,White.1,W\n500,120,110,100,176,1.1475\n")
    assert read_fitness(path)["fitness"].tolist() == [1.1475]
    with pytest.raises(InputError, match="has no fitness column among"):
        read_fitness(saved("Generation,Red.0,White.0,Red.1,White.1\n500,120,110,100,176\n"))


def test_ancestors_are_not_populations_and_a_missing_value_is_no_note(saved):
    path = saved("line,w\nanc1_0K,1\nanc2_0K,0.99\nA_1K,1.1\nB_1K,\nA_4K,1.3\nB_4K,1.2\n")
    with pytest.warns(LenskiWarning, match=r"skipped 1 with no fitness \(row 5\)$"):
        table = read_fitness(path, unit="generations")
    assert (len(table), table.attrs["understood"]["populations"]) == (5, 2)


@pytest.mark.parametrize(
    ("reader", "column"),
    [(read_fitness, "fitness"), (read_mutations, "mutations"), (read_marker_ratios, "ratio")],
)
def test_one_time_for_all_rows_and_the_treatment(reader, column):
    table = pd.DataFrame({"line": list("AB"), "medium": ["LB", "M9"], column: [1, 1]})
    once = {"at": 200, "unit": "generations", "dilution": 4}
    result = reader(table, treatment="medium", **once)
    assert result[["day", "treatment"]].to_numpy().tolist() == [[100, "LB"], [100, "M9"]]
    assert result.equals(reader(table.rename(columns={"medium": "Treatment"}), **once))
    assert result.equals(
        reader(result, dilution=4, **({"ratio": column} if column == "ratio" else {}))
    )
    assert "treatment" not in reader(table, **once)
    with pytest.raises(InputError, match="say what `at` counts"):
        reader(table, at=200)
    with pytest.raises(InputError, match="times of its own, in 'day'"):
        reader(table.assign(day=[1, 2]), **once)


def test_a_fit_says_when_it_pools_treatments(saved):
    rows = [
        f"{m}{i},{m},{t},{(1 + t / 200) ** 0.1:.4f}"
        for m in "ab"
        for i in "12"
        for t in (500, 2000, 9000)
    ]
    path = saved("\n".join(["line,medium,gen,w", *rows]))
    with pytest.warns(LenskiWarning, match="one curve is fitted to the treatments 'a', 'b'"):
        fit(path, treatment="medium", resamples=50)
    content = json.loads(
        command("fit", path, "--treatment=medium", "--where=medium=a", "--json").stdout
    )
    assert (content["n"], content["caveats"]) == (6, [])


@pytest.mark.parametrize(
    "options", [{"counts": ["gfp", "dark"]}, {"counts": "gfp", "total": "all"}]
)
def test_markers_of_any_name(saved, options):
    path = saved("line,day,gfp,dark,all\nA,0,50,50,100\nA,9,90,30,120\n")
    assert read_marker_ratios(path, **options)["ratio"].tolist() == [1, 3]
    with pytest.raises(InputError, match="'100' is more than the total in 'gfp'"):
        read_marker_ratios(path, counts="all", total="gfp")


@pytest.mark.parametrize("rows", ["0,1.02,0.98\n9,6.3,2.5", "0,1.5,1.4\n9,63.5,0.1"])
def test_ratios_that_start_near_one(saved, rows):
    with pytest.warns(LenskiWarning, match="taken as a ratio"):
        table = read_marker_ratios(saved(f"day,A,B\n{rows}\n"))
    assert table["ratio"].tolist() == [float(x) for r in rows.split() for x in r.split(",")[1:]]


def test_mistaken_columns_of_marker_counts(saved):
    path = saved("day,gfp,pct_gfp,total\n0,50,25,200\n")
    with pytest.warns(LenskiWarning, match="if it counts both markers, give it as `total`"):
        read_marker_ratios(path, counts=["gfp", "total"])
    for options, message in [
        ({"counts": ["gfp", "gfp"]}, "two different columns"),
        ({"counts": "gfp", "total": "all"}, "give one of them in `total`"),
        ({"counts": "pct_gfp", "total": "total"}, "'pct_gfp' .* is named like a share"),
    ]:
        with pytest.raises(InputError, match=message):
            read_marker_ratios(path, **options)


@pytest.mark.parametrize(("reader", "values"), [(read_fitness, "w"), (read_mutations, "pos")])
def test_a_unit_chooses_its_own_column_or_gets_a_warning(saved, reader, values):
    path = saved(f"line,generation,day,{values}\nA,66,10,1.1\nA,133,20,1.2\n")
    assert reader(path, unit="days")["day"].tolist() == [10, 20]
    path = saved(f"line,day,{values}\nA,10,1.1\nA,20,1.2\n")
    with pytest.warns(LenskiWarning, match="'day' .* taken as generations, against that name"):
        assert reader(path, unit="generations")["generation"].tolist() == [10, 20]
