"""Mutations per clone, and marker ratios over time."""

import math

import numpy as np
import pandas as pd
import pytest

from lenski_sim import InputError, LenskiWarning, read_fitness
from lenski_sim.tables.columns.populations import spelled_alike
from lenski_sim.tables.markers import read_marker_ratios
from lenski_sim.tables.mutations import read_mutations
from tests.support import public_data

CLONES = [["A", 500, "1", 2], ["A", 500, "2", 0], ["B", 2000, "1", 7]]
SNP, *OTHER_SNPS = [f"SNP\t1\t.\tchr\t{position}\tA" for position in range(100, 108)]


def clones(source, **options):
    table = read_mutations(source, **options)
    assert list(table)[:5] == ["population", "generation", "day", "clone", "mutations"]
    assert table["mutations"].dtype == np.int64
    return sorted(table[["population", "generation", "clone", "mutations"]].to_numpy().tolist())


@pytest.mark.filterwarnings("ignore:skipped")
@pytest.mark.parametrize(
    "content",
    [
        "population,generation,mutations\nA,500,2\nA,500,0\nB,2000,7\n",
        "sample,line,time,clone,total,snps\nA_500gen,A,500,1,2,1\nA_500gen,A,500,2,0,0\n"
        "B_2000gen,B,2000,1,7,4\n",
        "generation,A,B\n500,2,\n500,0,\n2000,,7\n",
        "line,gen500,gen500,gen2000\nA,2,0,\nB,,,7\n",
        "strain,No. of mutations\nA_500gen,2\nA_500gen,0\nB_2000gen,7\n",
    ],
)
def test_tables_of_clones(saved, content):
    assert clones(saved(content)) == CLONES


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("line,gen,mutations\nA,500,2.5\n", "not their mean"),
        ("line,gen,mutations\nA,500,-1\n", "not a count"),
        ("line,time,mutations\nA,500,2\n", "set `unit`"),
        ("gen,snps,coverage\n500,3,40\n", "no column of mutations"),
        ("gen,A,B,total\n500,2,3,5\n", "no column of mutations"),
    ],
)
def test_what_is_not_a_count_of_clones(saved, content, message):
    with pytest.raises(InputError, match=message):
        read_mutations(saved(content))


def genome(path, *lines, **metadata):
    path.parent.mkdir(parents=True, exist_ok=True)
    header = [f"#={name} {value}" for name, value in ({"GENOME_DIFF": 1.0} | metadata).items()]
    path.write_text("\n".join([*header, *lines]) + "\n")


def test_a_folder_of_genome_diffs(tmp_path):
    entries = [
        SNP,
        "MOB\t2\t5,6\tchr\t900\tIS1\t-1\t9\tfrequency=1",
        "DEL\t3\t\tchr\t909\t4\twith=2",
        "  # SNP\t4\t.\tchr\t950\tT",
        "RA\t5\t.\tchr\t100\t0\tG\tA",
        "MASK\t6\t.\tchr\t2000\t50",
    ]
    genome(tmp_path / "a.gd", *entries, TIME=500, POPULATION="A", CLONE=1, TREATMENT="salt")
    genome(
        tmp_path / "b.gd",
        "UN\t1\t.\tchr\t1\t9",
        TIME=500,
        POPULATION="A",
        CLONE=2,
        TREATMENT="salt",
    )
    genome(tmp_path / "c.gd", *OTHER_SNPS, TIME=2000, POPULATION="B", CLONE=1, TREATMENT="none")
    assert clones(tmp_path, unit="generations") == CLONES
    assert clones(tmp_path, unit="generations", where="treatment=salt") == CLONES[:2]
    assert clones(tmp_path / "c.gd", unit="generations") == CLONES[2:]
    with pytest.raises(InputError, match=r"'TIME' .* does not say what it counts"):
        read_mutations(tmp_path)


def test_the_folders_of_breseq_runs_give_population_and_time(tmp_path):
    genome(tmp_path / "A_500gen" / "output" / "output.gd", SNP, TITLE="output")
    genome(tmp_path / "B_2000gen" / "output" / "output.gd", *OTHER_SNPS[:2])
    assert clones(tmp_path) == [["A", 500, "A_500gen", 1], ["B", 2000, "B_2000gen", 2]]


@pytest.mark.parametrize(
    ("lines", "metadata", "message", "counts"),
    [
        ([SNP], {}, "'other.gd' .* lack a time", [1]),
        ([f"{SNP}\tfrequency=2.1e-01", OTHER_SNPS[0]], {"TIME": 9}, "frequency below 1", [1, 1]),
        ([SNP], {"TIME": 0}, "the ancestor's own differences", [1, 1]),
    ],
)
def test_warnings_about_genome_diffs(tmp_path, lines, metadata, message, counts):
    genome(tmp_path / "good.gd", SNP, TIME=5, POPULATION="A")
    genome(tmp_path / "other.gd", *lines, POPULATION="A", **metadata)
    with pytest.warns(LenskiWarning, match=message):
        assert read_mutations(tmp_path, unit="days")["mutations"].tolist() == counts


def test_broken_genome_diffs(tmp_path):
    with pytest.raises(InputError, match="holds no GenomeDiff files"):
        read_mutations(tmp_path)
    genome(tmp_path / "a.gd", "SNP\t1\t.\tch", TIME=5)
    with pytest.raises(InputError, match=r"a\.gd, line 3"):
        read_mutations(tmp_path)
    (tmp_path / "a.gd").write_text(SNP)
    with pytest.raises(InputError, match="does not start with #=GENOME_DIFF"):
        read_mutations(tmp_path)


def test_one_population_across_files(saved):
    assays = read_fitness(saved("line,gen,w\nAra - 5,9,1.1\nAra + 5,9,1.2\n"))
    counts = read_mutations(saved("line,gen,mutations\nara–5,9,1\nAra+5,9,2\nAra+6,9,2\n"))
    _, counts = spelled_alike([assays, counts])
    assert counts["population"].tolist() == ["Ara - 5", "Ara + 5", "Ara+6"]


def test_ltee_clones():
    path = public_data("ltee_mutation_counts.csv")
    table, raw = read_mutations(path), pd.read_csv(path)
    columns = ["population", "time", "clone", "total", "treatment"]
    assert table.drop(columns="day").to_numpy().tolist() == raw[columns].to_numpy().tolist()
    assert set(read_mutations(path, where="population=Ara - 5")["population"]) == {"Ara-5"}
    with pytest.warns(LenskiWarning, match="no fitness"):
        tables = spelled_alike([read_fitness(public_data("wiser2013_competitions.csv")), table])
    assert pd.concat(tables)["population"].nunique() == 12


RATIOS = np.array([1, 0.25, 3])


@pytest.mark.parametrize(
    ("name", "scale", "values"),
    [
        ("R/W ratio", "ratio", RATIOS),
        ("freq_red", "frequency", RATIOS / (1 + RATIOS)),
        ("% GFP", "percent", 100 * RATIOS / (1 + RATIOS)),
        ("log2ratio", "log2", np.log2(RATIOS)),
        ("Log10(ratio)", "log10", np.log10(RATIOS)),
        ("ln ratio", "log", np.log(RATIOS)),
    ],
)
def test_marker_scales(name, scale, values):
    long = pd.DataFrame({"line": "A", "transfer": [0, 5, 9], name: values})
    wide = pd.DataFrame({"transfer": [0, 5, 9], "A": values, "B": values})
    for table in (read_marker_ratios(long), read_marker_ratios(wide, scale=scale)[::2]):
        assert list(table)[:5] == ["population", "generation", "day", "ratio", "frequency"]
        assert table["ratio"].tolist() == pytest.approx(RATIOS)
        assert table["frequency"].tolist() == pytest.approx([0.5, 0.2, 0.75])
        assert (set(table["population"]), table.attrs["understood"]["scale"]) == ({"A"}, scale)


def test_a_lost_marker(saved):
    for content in ("day,ratio\n0,0\n9,Inf\n", "day,frequency\n0,0\n9,1\n"):
        table = read_marker_ratios(saved(content))
        assert table[["ratio", "frequency"]].to_numpy().tolist() == [[0, 0], [math.inf, 1]]


@pytest.mark.parametrize(("first", "scale"), [(0.5, "frequency"), (0.95, "ratio")])
def test_a_scale_from_the_values_comes_with_a_warning(saved, first, scale):
    with pytest.warns(LenskiWarning, match=f"is taken as a {scale}"):
        read_marker_ratios(saved(f"line,day0,day5,day9\nA,{first},0.4,0.1\n"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("day,frequency\n0,50\n", "is not a frequency"),
        ("day,A,B\n0,0.1,-0.2\n", "set `scale`"),
        ("day,red,blue\n0,120,131\n", "give both markers' columns as `counts`"),
        ("day,log2 fitness\n0,0.1\n", "no column of marker ratios"),
        ("day,fitness\n0,1.1\n", "no column of marker ratios"),
    ],
)
def test_marker_refusals(saved, content, message):
    with pytest.raises(InputError, match=message):
        read_marker_ratios(saved(content))


@pytest.mark.parametrize("names", ["white,red", "White CFU,n_red"])
def test_marker_counts(saved, names):
    path = saved(f"line,day,{names}\nA,0,60,60\nA,5,20,80\nB,5,0,70\nB,9,0,0\n")
    with pytest.warns(LenskiWarning, match=r"1 with no ratio \(row 5\)"):
        table = read_marker_ratios(path)
    assert table["ratio"].tolist() == [1, 4, np.inf]
    assert table["frequency"].tolist() == [0.5, 0.8, 1]
    with pytest.raises(InputError, match="leave `scale` out"):
        read_marker_ratios(path, scale="percent")
