"""Lists of mutations in tables: counted for clones, and read as frequencies for populations."""

import contextlib
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lenski_sim as ls
from lenski_sim import InputError, LenskiWarning, read_frequencies, read_mutations
from tests.support import public_data
from tests.tables.mutation_files import LAYOUTS, as_files, as_rows, write

COLUMNS = ["population", "generation", "day", "mutation", "frequency", "depth"]


def lists(reads):
    """Two populations at three times, each with mutations at positions of its own."""
    samples = {
        (population, time): st.dictionaries(st.integers(first, first + 4), reads, min_size=2)
        for population, first in (("oak", 1201), ("Ara-1", 70_867))
        for time in (500, 1000, 12_000)
    }
    return st.fixed_dictionaries(samples)


@st.composite
def saved_as(draw, folder, calls):
    layout = draw(st.sampled_from([*LAYOUTS, "GenomeDiff", "VCF", "VCF for each"]))
    if layout not in LAYOUTS:
        return write(folder, as_files(layout, calls))
    separator = draw(st.sampled_from(",;\t"))
    text = "\n".join(separator.join(map(str, row)) for row in as_rows(layout, calls))
    if separator != "," and draw(st.booleans()):
        text = text.replace(".", ",")
    text = draw(st.sampled_from(["", "Calls of May\n\n"])) + text
    text = text.replace("\n", draw(st.sampled_from(["\n", "\r\n", "\r"])))
    (path := folder / "calls.csv").write_bytes(
        text.encode(draw(st.sampled_from(["utf-8-sig", "utf-16"])))
    )
    return path


@given(calls=lists(st.integers(5, 85)), data=st.data())
@settings(max_examples=60)
def test_any_layout_gives_the_same_frequencies(tmp_path_factory, calls, data):
    table = read_frequencies(data.draw(saved_as(tmp_path_factory.mktemp("list"), calls)))
    assert list(table) == COLUMNS
    found = {key: {} for key in calls}
    for row in table[table["frequency"] > 0].itertuples():
        position = int(re.search(r"\d+", row.mutation)[0])
        found[row.population, row.generation][position] = round(100 * row.frequency)
    assert found == calls
    assert not table.duplicated(["population", "generation", "mutation"]).any()


@given(calls=lists(st.just(100)), data=st.data())
@settings(max_examples=40)
def test_any_layout_gives_the_same_counts(tmp_path_factory, calls, data):
    table = read_mutations(data.draw(saved_as(tmp_path_factory.mktemp("list"), calls)))
    counts = table.set_index(["population", "generation"])["mutations"].to_dict()
    assert counts == {key: len(own) for key, own in calls.items()}


def by_day(table):
    """Each mutation's frequencies, with None for NaN."""
    table = table.astype({"frequency": object}).replace({"frequency": {np.nan: None}})
    return {
        name: dict(zip(own["day"], own["frequency"], strict=True))
        for name, own in table.groupby("mutation")
    }


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("mutation,day1,day2,day3\na,,NA,0.4\nb,0.2,0.3,0.1\n", {1: None, 3: 0.4}),
        ("mutation,day1,day2,day3\na,0,,0.4\nb,0.2,0.3,0.1\n", {1: 0, 3: 0.4}),
        ("mutation,day,freq\na,3,0.4\nb,1,0.2\n", {1: None, 3: 0.4}),
        (
            "mutation,day,reads,depth\na,1,0,50\na,2,0,0\na,3,20,50\nb,2,9,30\nb,4,9,30\n",
            {1: 0, 3: 0.4},
        ),
    ],
)
def test_missing_undetected_and_zero_stay_distinct(saved, content, expected):
    table = read_frequencies(saved(content))
    assert by_day(table)["a"] == expected
    assert by_day(read_frequencies(table)) == by_day(table)


def test_a_time_that_was_not_sequenced_has_no_rows(saved):
    with pytest.warns(LenskiWarning, match="left out 'day2' .*: no frequency"):
        table = read_frequencies(saved("mutation,day1,day2,day3\na,0.1,,0.4\nb,,,0.2\n"))
    assert by_day(table) == {"a": {1: 0.1, 3: 0.4}, "b": {1: None, 3: 0.2}}


def test_several_files_are_populations_unless_they_name_their_own(tmp_path):
    write(
        tmp_path,
        {"A.csv": "gene,day0,day9\nrpoB,0,0.4\n", "B.tsv": "gene\tday0\tday9\ntopA\t0\t0.6\n"},
    )
    table = read_frequencies(tmp_path)
    assert table["population"].tolist() == list("AABB")
    assert table.equals(read_frequencies([tmp_path / "A.csv", str(tmp_path / "B.tsv")]))
    assert read_frequencies(tmp_path, where=["population=B", "day>0"])["frequency"].tolist() == [
        0.6
    ]
    found = read_frequencies(tmp_path, where="gene=rpoB").fillna({"mutation": "none"})
    assert found.groupby("population")["mutation"].agg(set).to_dict() == {
        "A": {"rpoB"},
        "B": {"none"},
    }


ALEDB = """\
"Position","Type","Sequence Change","Hot A1 F20 I1 R1","Hot A1 F20 I0 R1","Hot A2 F80 I2 R1"
"12,040","SNP","C→T","1.00","0.40",""
"88,410","DEL","Δ9 bp","1.00","",""
"99,410","SNP","C→A","","","1.00"
"""


def test_aledb_has_clones_and_populations(saved):
    with pytest.warns(LenskiWarning, match="left out 'Hot A1 F20 I0 R1' .* whole populations"):
        counts = read_mutations(saved(ALEDB))
    assert counts[["population", "day", "mutations"]].to_numpy().tolist() == [
        ["Hot A1", 20, 2],
        ["Hot A2", 80, 1],
    ]
    with pytest.warns(LenskiWarning, match="they are clones"):
        assert by_day(read_frequencies(saved(ALEDB))) == {"12040 SNP C→T": {20: 0.4}}


def test_clones_that_are_coded_in_the_time(saved):
    path = saved(
        "Position, Allele, Passed?, AC:0, DP:0, AC:500, DP:500, AC:1000600, DP:1000600\n"
        "0, Depth, FAIL, 0, 50, 0, 50, 0, 50\n1249, C->T, PASS, 0, 40, 10, 40, 30, 30\n"
    )
    with pytest.warns(LenskiWarning, match="without a pass|'1000600' .* clones"):
        table = read_frequencies(path, unit="generations")
    assert table[["generation", "frequency", "depth"]].to_numpy().tolist() == [
        [0, 0, 40],
        [500, 0.25, 40],
    ]
    with pytest.warns(LenskiWarning, match="whole populations"):
        clones = read_mutations(path, unit="generations", where="Passed?=PASS")
    assert clones[["generation", "mutations"]].to_numpy().tolist() == [[500, 1]]


CLONES = """\
line,gen,clone,type,pos,mutator
A,5,x,SNP,900,no
A,5,x,DEL,950,no
A,5,y,DEL,950,no
B,5,x,,,no
C,5,x,SNP,700,yes
"""


def test_a_condition_chooses_mutations_or_samples(saved):
    def counts(**options):
        with pytest.warns(LenskiWarning, match="'B 5 x' .* count as clones without mutations"):
            return read_mutations(saved(CLONES), **options)["mutations"].tolist()

    assert counts() == [2, 1, 0, 1]
    assert counts(where="type=SNP") == [1, 0, 0, 1]
    assert counts(where="mutator=no") == [2, 1, 0]
    with pytest.raises(InputError, match="no column 'colour'"):
        read_mutations(saved(CLONES), where="colour=red")


def test_a_list_without_numbers_and_with_marks_of_presence(saved):
    table = read_mutations(saved("strain,gene\nA_5gen,rpoB\nA_5gen,topA\nB_9gen,spoT\n"))
    assert table[["population", "generation", "mutations"]].to_numpy().tolist() == [
        ["A", 5, 2],
        ["B", 9, 1],
    ]
    path = saved("gene,oak,ash\nrpoB,x,\ntopA,X,\nspoT,,yes\n")
    table = read_mutations(path, at=9, unit="days", population="sample")
    assert table[["population", "mutations"]].to_numpy().tolist() == [["oak", 2], ["ash", 1]]


def test_a_sample_sheet_and_an_ancestor_among_the_columns(saved):
    path = saved("pos,REL606,S1,S2,S3\n900,1,1,1,1\n950,,1,,\n990,,1,1,1\n")
    sheet = pd.DataFrame(
        {"sample": ["S1", "S2", "S4"], "line": list("ABC"), "day": 9, "medium": ["LB", "M9", "M9"]}
    )
    with pytest.warns(LenskiWarning) as caught:
        table = read_mutations(path, sample_sheet=sheet, ancestor="REL606", treatment="medium")
    assert table[["population", "clone", "mutations", "treatment"]].to_numpy().tolist() == [
        ["A", "S1", 2, "LB"],
        ["B", "S2", 1, "M9"],
    ]
    assert table.attrs["understood"]["subtracted"] == 1
    messages = " ".join(str(warning.message) for warning in caught)
    assert all(part in messages for part in ("'S3'", "lacks 'S4'", "share 1 mutation"))


def test_populations_in_names_that_nothing_confirms(saved):
    with pytest.warns(LenskiWarning, match="such as '04', '05', is taken as the population"):
        read_mutations(saved("pos,04_T20.A,05_T20.A\n900,1,0\n950,0,1\n"), unit="days")


def test_reads_without_their_depth(saved):
    with pytest.warns(LenskiWarning, match="'AD_day9' .* is ignored, since a sample needs"):
        read_frequencies(saved("pos,AD_day0,DP_day0,AD_day5,DP_day5,AD_day9\n900,0,30,9,30,12\n"))


def test_samples_under_an_unusual_name_are_not_merged_in_silence(saved):
    path, once = saved("bug,pos\nx,900\nx,950\ny,990\n"), {"at": 9, "unit": "days"}
    with pytest.warns(LenskiWarning, match="one sample; if one of 'bug' names the samples"):
        read_mutations(path, **once)
    assert read_mutations(path, population="bug", **once)["mutations"].tolist() == [2, 1]


@pytest.mark.parametrize(
    "content",
    [
        "Strain,Gene,Position\nP1,rpoB,900\n,topA,950\nQ2,rpoB,910\n",
        "strain,pos,GT\nP1,900,1/1\nP1,950,0|1\nQ2,900,0/0\nQ2,910,1/1\n",
        "pos,P1,Q2,p-value\n900,1,0,0.6\n950,1,0,0.7\n910,0,1,0.9\n",
        "strain,pos,SNP freq\nP1,900,1\nP1,950,0.98\nP1,990,0.05\nQ2,910,1\n",
    ],
)
def test_other_ways_to_list_two_clones(saved, content):
    population = "sample" if content.startswith("pos") else None
    table = read_mutations(saved(content), at=9, unit="days", population=population)
    assert table[["population", "mutations"]].to_numpy().tolist() == [["P1", 2], ["Q2", 1]]


def test_numbers_beside_a_plain_list(saved):
    with pytest.warns(LenskiWarning, match="the numbers in 'count' are ignored"):
        read_mutations(saved("line,gen,gene,count\nA,5,rpoB,2\nA,5,topA,1\nB,5,rpoB,3\n"))


def test_a_label_with_several_numbers_says_which_is_the_time(saved):
    path = saved("sample,pos\nA1_P12_x,900\nB2_P12_x,950\n")
    with pytest.warns(LenskiWarning, match="several numbers, and 1 is taken"):
        read_mutations(path, time="sample", unit="transfers", population="sample")


def test_columns_of_any_name(saved):
    path = saved("tube,age,what,k,n\nA,9,m1,10,40\nA,20,m1,30,40\n")
    options = {"time": "age", "unit": "days", "mutation": "what", "reads": "k", "depth": "n"}
    table = read_frequencies(path, population="tube", **options)
    assert by_day(table) == {"m1": {9: 0.25, 20: 0.75}}
    assert table.attrs["understood"]["ignored"] == []


def test_a_column_like_the_samples_that_has_no_time(saved):
    with pytest.warns(
        LenskiWarning, match="'Founder' .* is ignored, though it looks like frequencies"
    ):
        table = read_frequencies(saved("pos,p-value,Founder,day5,day9\n900,0.01,0,0.2,0.4\n"))
    assert table.attrs["understood"]["ignored"] == ["p-value", "Founder"]


@pytest.mark.parametrize(
    ("reader", "content", "message"),
    [
        (
            read_frequencies,
            "pos,day,freq\n900,5,40\n",
            "'40' is not a frequency.*set `scale` to percent",
        ),
        (
            read_frequencies,
            "pos,day,reads,depth\n900,5,40,30\n",
            "'40' is more reads than the depth",
        ),
        (read_frequencies, "pos,day,freq\n900,5,0.4\n900,5,0.6\n", "with different frequencies"),
        (read_frequencies, "pos,day,freq\n900,5,0.4\n,5,0.6\n", "row 3.* names no mutation"),
        (read_frequencies, "pos,A_day5_a,A_day5_b\n900,0.4,0.5\n", "all of population 'A'"),
        (read_frequencies, "pos,A_day5,A_day9\n900,1,1\n950,0,1\n", "near 0 or 1, as in clones"),
        (read_frequencies, CLONES, "no column of frequencies.* read clones with `read_mutations`"),
        (read_frequencies, "line,gen,fitness\nA,5,1.1\n", "no column that names mutations"),
        (read_frequencies, "pos,2021-03-04,2021-04-04\n900,0.2,0.4\n", "dates are not times"),
        (read_mutations, "pos,P1_G03,P1_G08\n900,1,\n950,,1\n", "lack a time"),
        (read_mutations, "pos,A_5gen,A_9gen\n900,about 1,1\n", "'about 1' cannot be read"),
        (read_mutations, "line\tgen\tpos\nA\t1.500\t900\n", "'1.500' has either a decimal mark"),
        (read_mutations, "pos,day5,day9\n900,0.2,0.4\n", "`read_frequencies`"),
    ],
)
def test_refusals(saved, reader, content, message):
    with pytest.raises(InputError, match=message):
        reader(saved(content))


@pytest.mark.parametrize(
    "reader", [ls.read_fitness, ls.fit, ls.read_marker_ratios, ls.fitness_from_counts]
)
@pytest.mark.parametrize(
    "content",
    [
        "Trajectory,0,140,240\nt1,0,0.2,0.9\nt2,0,0.1,0.3\n",
        "population,day,mutation,frequency\nA,5,m1,0.2\nA,5,m2,0.4\n",
        "lines,position,type\nA,501158,deletion\nB,619107,duplication_2_fold\n",
        *as_files("VCF", {("A", 5): {900: 20}}).values(),
        *as_files("GenomeDiff", {("A", 5): {900: 20}}).values(),
    ],
)
def test_another_reader_names_the_right_one(saved, reader, content):
    with pytest.raises(InputError, match="`read_frequencies` reads their frequencies"):
        reader(saved(content))


def test_simulated_reads_need_no_options(tmp_path):
    runs = ls.simulate(ls.preset(), days=600, replicates=2, seed=1, lineages_every=100)
    reads = ls.sequence_reads([runs.lineages(0), runs.lineages(1)], depth=80, seed=1)
    reads.to_csv(path := tmp_path / "reads.csv", index=False)
    expected = reads.astype({"population": str, "mutation": str}).drop(columns="reads")
    for source in (reads, path):
        table = read_frequencies(source)[list(expected)]
        assert sorted(table.to_numpy().tolist()) == sorted(expected.to_numpy().tolist())
    with pytest.raises(InputError, match="`read_frequencies`"):
        read_mutations(reads)


@given(
    layout=st.sampled_from(LAYOUTS),
    place=st.floats(0, 1),
    fragment=st.sampled_from(
        [*',; \n#"-%', "", "NA", "x", "clone", "9K", "1e999", "\n\nx\n", "PASS"]
    ),
    lost=st.integers(0, 12),
)
@settings(max_examples=80)
def test_a_damaged_list_gives_valid_numbers_or_an_input_error(saved, layout, place, fragment, lost):
    calls = {(p, t): {900 + t: 40, 950: 100} for p in "AB" for t in (5, 90)}
    text = "\n".join(",".join(map(str, row)) for row in as_rows(layout, calls))
    start = int(place * len(text))
    path = saved(text[:start] + fragment + text[start + lost :])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LenskiWarning)
        with contextlib.suppress(InputError):
            assert read_frequencies(path)["frequency"].dropna().between(0, 1).all()
        with contextlib.suppress(InputError):
            assert (read_mutations(path, clones=True)["mutations"] >= 0).all()


def test_good_2017():
    path = public_data("good2017") / "p2_annotated_timecourse.txt"
    with pytest.raises(InputError, match="`read_frequencies` reads their frequencies"):
        ls.read_fitness(path)
    with pytest.warns(LenskiWarning, match="without a pass|they are clones"):
        table = read_frequencies(path, unit="generations")
    raw = pd.read_csv(path, skipinitialspace=True).query("`Passed?` == 'PASS'")
    last = table[table["generation"] == 60_000]
    assert (table["mutation"].nunique(), table["generation"].max()) == (174, 60_500)
    covered = raw[raw["DP:60000"] > 0]
    assert last["depth"].tolist() == pytest.approx(covered["DP:60000"].tolist())
    assert last["frequency"].tolist() == pytest.approx(
        (covered["AC:60000"] / covered["DP:60000"]).tolist()
    )


def test_deatherage_2015():
    with pytest.warns(LenskiWarning, match="taken to be of 'Ara-6'|2 calls .* without a frequency"):
        table = read_frequencies(public_data("deatherage2015"))
    assert (table["frequency"].count(), table["frequency"].sum()) == (
        303,
        pytest.approx(97.643, abs=5e-4),
    )
    assert (
        table.groupby("population")["generation"].unique().map(list).tolist() == [[500, 1000]] * 12
    )


def test_lang_2013():
    table = read_frequencies(public_data("lang2013_BYB1-G07.tsv"), unit="generations")
    assert len(table) == 15 * 12
    assert table.query("generation == 1000")["frequency"].sum() == pytest.approx(6.73)


def test_tenaillon_2012():
    table = read_mutations(public_data("tenaillon2012_mutations.csv"), at=2000, unit="generations")
    assert (len(table), table["population"].nunique(), table["mutations"].sum()) == (115, 115, 1331)
