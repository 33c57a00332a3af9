"""Columns of counts and dilutions are known by their parts, and checked against each other."""

import json
import math

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lenski_sim import InputError, LenskiWarning, fitness_from_counts
from tests.support import command

# The reference's initial and final counts, then the tested competitor's.
COUNTS = (80, 40, 50, 150)
COLOURS = ["Red.0", "Red.2", "White.0", "White.2"]


def expected(dilution=1e4):
    return pytest.approx(math.log(3 * dilution) / math.log(dilution / 2))


def assays(names, rows=1, **more):
    return pd.DataFrame([COUNTS] * rows, columns=names).assign(**more)


def fitness(table, **options):
    return fitness_from_counts(table, **{"transfers": 2} | options)["fitness"][0]


@given(
    who=st.sampled_from(
        [
            ("ancestor", "evolved"),
            ("WT", "mutant"),
            ("red", "white"),
            ("GFP", "CFP"),
            ("comp2", "comp1"),
        ]
    ),
    when=st.sampled_from(
        [("initial", "final"), ("d0", "d2"), ("T0", "Tf"), ("0h", "48h"), ("0", "2")]
    ),
    what=st.sampled_from(["", "count", "CFU", "colonies"]),
    order=st.permutations(range(3)),
    separator=st.sampled_from("._ -"),
    columns=st.permutations(range(4)),
)
def test_parts_in_any_order_with_any_separator(who, when, what, order, separator, columns):
    parts = [(competitor, moment, what) for competitor in who for moment in when]
    names = [separator.join(filter(None, (own[i] for i in order))) for own in parts]
    reference = None if who[0] in ("ancestor", "WT") else who[0]
    assert fitness(assays(names).iloc[:, list(columns)], reference=reference) == expected()


@pytest.mark.parametrize(
    ("names", "reference"),
    [
        ("refinitialcount reffinalcount testinitialcount testfinalcount", None),
        ("StartAncestor EndAncestor StartEvolved EndEvolved", None),
        ("D0.red Df.red D0.white Df.white", "red"),
        ("Rt0 Rt2 Wt0 Wt2", "R"),
        ("Ara-_0 Ara-_2 Ara+_0 Ara+_2", "Ara-"),
        ("REL606_t0 REL606_t2 REL1207_t0 REL1207_t2", "REL606"),
    ],
)
def test_other_spellings(names, reference):
    table = (
        assays(names.split(), photo_initial="a.png", photo_final="b.png")
        if not reference
        else assays(names.split())
    )
    assert fitness(table, reference=reference) == expected()


def test_asks_for_the_reference_by_the_names_of_the_file():
    table = assays(["strain2_d0", "strain2_d2", "strain1_d0", "strain1_d2"])
    with pytest.raises(InputError, match="set `reference` to strain2 or strain1"):
        fitness(table)
    assert (
        fitness(assays(COLOURS), columns=COLOURS[2:] + COLOURS[:2], reference="red") == expected()
    )


@pytest.mark.parametrize(
    ("columns", "options", "total"),
    [
        ({"Dil.0": 1e3, "Dil.2": 1e4}, {}, 1e5),
        ({"vol start": 50, "vol end": 100}, {}, 5e3),
        ({"DF0": 1e3, "DF2": 2e3}, {}, 2e4),
        ({"D.0": 500, "D.final": 1e7}, {}, None),
        ({"dilution": "1:10"}, {"dilution": 10}, 100),
    ],
)
def test_dilutions_by_their_parts(columns, options, total):
    names = COLOURS if total else [name.replace("2", "final") for name in COLOURS]
    assert fitness(assays(names, **columns), reference="red", **options) == expected(total or 2e4)


def test_total_dilutions_need_days_only_for_the_rate():
    table = assays(["ref_0", "ref_end", "test_0", "test_end"], D_0=500, D_end=1e7)
    with pytest.warns(LenskiWarning, match="selection rate is left empty"):
        assert fitness(table, transfers=None) == expected(2e4)
    rate = fitness_from_counts(table, transfers=2)["selection_rate"][0]
    assert rate == pytest.approx(math.log(6) / 2)


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({}, {"transfers": 1}, "say day 2, but `transfers` says 1"),
        ({"num_transfers": 3}, {"transfers": None}, "say day 2, but 'num_transfers' says 3"),
        ({"Dil.0": 100}, {}, "not used for fitness: 'Dil.0'"),
        ({"D.0": 100, "D.1": 1e4}, {}, "not used for fitness: 'D.0', 'D.1'"),
        ({"Dil.0": 100, "Dil.2": 1e6}, {}, "set `transfers` to 0"),
        ({}, {"columns": COLOURS[::2] + COLOURS[1::2], "reference": None}, "against their names"),
    ],
)
def test_contradictions_are_reported(columns, options, message):
    with pytest.warns(LenskiWarning, match=message):
        fitness(assays(COLOURS, **columns), **{"reference": "red"} | options)


@pytest.mark.parametrize(("first", "second"), [(["m1", "m2", "m3"], "K12"), (["m1"] * 3, "parent")])
def test_a_reference_that_looks_like_the_tested_strain(first, second):
    names = ["competitor2_0", "competitor2_2", "competitor1_0", "competitor1_2"]
    table = assays(names, 3, competitor_1=first, competitor_2=second)
    with pytest.warns(LenskiWarning, match=f"'{second}' is taken as the tested competitor"):
        fitness(table)
    assert fitness(table, reference=second) == expected()


def test_columns_that_put_the_tested_competitor_first():
    names = ["anc_0", "anc_2", "evo_0", "evo_2"]
    with pytest.warns(LenskiWarning, match="'evo_0' is taken as the reference's count"):
        fitness(assays(names), columns=names[2:] + names[:2])


def test_the_command_says_what_it_understood(saved):
    path = saved("# 1 strain; 2 and 3 reference\n\nm1\t80\t40\t50\t150\nm2\t70\t40\t50\t90\n")
    assert "has no header" in command("counts", path, "--transfers=2").stderr
    arguments = ["counts", path, "--transfers=2", "--names=strain,wt_0,wt_2,mut_0,mut_2"]
    content = json.loads(command(*arguments, "--json").stdout)
    assert content["fitness"][0] == expected()
    assert content["understood"] == {
        "layout": "no header",
        "columns": {
            "reference": ["wt_0", "wt_2"],
            "tested": ["mut_0", "mut_2"],
            "population": ["strain"],
        },
        "used": ["strain", "wt_0", "wt_2", "mut_0", "mut_2"],
        "ignored": [],
        "scale": "colony counts",
        "reference": "wt",
        "transfers": 2,
        "dilution": 100,
        "dilution_from": "default",
        "populations": 2,
        "warnings": [],
    }
    assert "reference 'wt_0', 'wt_2'; tested 'mut_0', 'mut_2'" in command(*arguments).stderr


def test_counts_under_a_header_of_two_rows(saved):
    path = saved(",initial,,final,\nline,ref,test,ref,test\nA,40,5,40,50\n")
    assert fitness_from_counts(path, transfers=1)["fitness"][0] == pytest.approx(1.5)


@pytest.mark.parametrize("both", ["total", "All CFU"])
@pytest.mark.parametrize("reference", [None, "anc"])
def test_a_total_is_no_competitor(saved, both, reference):
    path = saved(f"{both}_0,anc_0,{both}_1,anc_1\n90,40,150,50\n")
    with pytest.raises(InputError, match="count both competitors, give them as `total`"):
        fitness_from_counts(path, transfers=1, reference=reference)


def test_a_competitor_that_is_known_only_by_its_times(saved):
    path = saved("gfp_0,anc_0,gfp_1,anc_1,total_0,total_1\n5,40,50,40,45,90\n")
    with pytest.warns(
        LenskiWarning, match="'gfp_0', 'gfp_1' are taken .* `reference` to reference"
    ):
        fitness_from_counts(path, transfers=1)
    table = fitness_from_counts(path, transfers=1, reference="reference")
    assert table["fitness"][0] == pytest.approx(1.5)


@pytest.mark.parametrize(
    ("name", "options", "more"), [("dil", {"transfers": 1}, 100), ("D", {}, 1)]
)
def test_dilutions_that_look_like_exponents(saved, name, options, more):
    def total(cells):
        path = saved(f"ref_0,test_0,ref_1,test_1,{name}_0,{name}_1\n50,50,60,90,{cells}\n")
        return fitness_from_counts(path, **options)["total_dilution"][0] / more

    with pytest.warns(LenskiWarning, match="look like exponents") as caught:
        assert total("3,6") == 2
    assert len(caught) == 1
    with pytest.raises(InputError, match="write a power of ten as 1e4"):
        total("-3,-6")
    assert [total("1e3,1e6"), total("1:3,1:6"), total("4,4.0e1")] == [1000, 2, 10]
