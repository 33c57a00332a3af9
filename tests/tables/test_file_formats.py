"""Reading fitness from files as people save them."""

import contextlib
import io
import math
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lenski_sim import InputError, LenskiWarning
from lenski_sim.tables import sources
from lenski_sim.tables.counts import fitness_from_counts
from lenski_sim.tables.fitness import read_fitness

CLEAN = """\
population,generation,fitness
Ara-1,0,1.002
Ara-1,500,1.125
Ara-1,50000,1.705
Ara+1,0,0.991
Ara+1,500,1.104
Ara+1,50000,1.661
"""
EXPECTED = pd.read_csv(io.StringIO(CLEAN))
TABS = CLEAN.replace(",", "\t")
SEMICOLONS = CLEAN.replace(",", ";")
EUROPEAN = SEMICOLONS.replace(".", ",")
WIDE = "Generation,Ara-1,Ara+1\n0,1.002,0.991\n500,1.125,1.104\n50000,1.705,1.661\n"


def assert_clean(table):
    assert list(table) == ["population", "generation", "day", "fitness"]
    assert sorted(table[list(EXPECTED)].to_numpy().tolist()) == sorted(EXPECTED.to_numpy().tolist())
    assert table["day"].to_numpy() == pytest.approx(table["generation"] / math.log2(100))


SAME = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": TABS.encode("utf-16"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-le"),
    "UTF-32": CLEAN.encode("utf-32"),
    "CR": CLEAN.replace("\n", "\r"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "tabs": TABS,
    "spaces": CLEAN.replace(",", " "),
    "aligned, under a title": "Fitness by generation and population\n"
    + EXPECTED.to_string(index=False),
    "NumPy's header": "# " + CLEAN.replace(",", " "),
    "decimal commas": EUROPEAN,
    "thousands commas": CLEAN.replace("50000", '"50,000"'),
    "thousands commas with tabs": TABS.replace("50000", "50,000"),
    "thousands points": EUROPEAN.replace("50000", "50.000"),
    "thousands spaces": EUROPEAN.replace("50000", "50\u202f000"),
    "exponents": CLEAN.replace("50000", "5E+04"),
    "title and details": "Fitness, all lines\nPopulation,both\nDays,7500\n\n" + CLEAN,
    "separator hint": "sep=;\n" + SEMICOLONS,
    "blank rows": CLEAN.replace("\n", "\n \n,,\n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "padding": CLEAN.replace(",", " , "),
    "other names": CLEAN.replace("population,generation,fitness", "LINE,Time (gen),Rel. Fitness"),
    "labels typed two ways": CLEAN.replace("Ara-1,500,", "ara − 1,500,"),
    "R's write.table": '"population" "generation" "fitness"\n'
    + "".join(f'"{i}" {row}\n' for i, row in enumerate(TABS.splitlines()[1:], 1)),
    "a note of two lines": CLEAN.replace("fitness", "fitness,note").replace(
        "1.002", '1.002,"plate 2,\nrecounted"'
    ),
    "wide": WIDE,
    "wide, with summaries": pd.read_csv(io.StringIO(WIDE))
    .assign(Mean=1.2, SD=0.01, lower=1.1, upper=1.3, n=2, note="ok")
    .to_csv(index=False),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_gives_the_same_as_a_clean_file(saved, content):
    assert_clean(read_fitness(saved(content)))


@pytest.mark.parametrize(
    ("row", "report"),
    [
        *[(f"Ara-1,9,{gap}", "no fitness") for gap in ["", "NA", "n/a", "NaN", "-", "#DIV/0!"]],
        ("Ara-1,,1.2", "no time"),
        ("Total,101000,7.588", "a note or summary"),
        ("# Ara-1,9,1.2", "a note or summary"),
        ("counted by R.L.", "a note or summary"),
        ("population,generation,fitness", "the header again"),
    ],
)
def test_skipped_rows_are_reported(saved, row, report):
    with pytest.warns(LenskiWarning, match=rf"skipped 1 with {report} \(row 8\)"):
        assert_clean(read_fitness(saved(CLEAN + row)))


def test_a_summary_may_be_shorter_than_the_aligned_rows(saved):
    with pytest.warns(LenskiWarning, match="1 with a note or summary"):
        assert_clean(read_fitness(saved(CLEAN.replace(",", " ") + "Mean 1.265")))


def test_a_row_of_units_is_skipped(saved):
    with pytest.warns(LenskiWarning, match="units"):
        assert_clean(read_fitness(saved(CLEAN.replace("\n", "\nname,count,ratio\n", 1))))


REFUSED = {
    "is empty": "\n\n",
    "no rows of numbers": "generation,fitness\n",
    "has no header": "0,1.0\n500,1.1\n",
    "row 3, column 'fitness': 'about 1.125' cannot": CLEAN.replace("1.125", "about 1.125"),
    "'inf' cannot": CLEAN.replace("1.125", "inf"),
    "one decimal mark": SEMICOLONS.replace("1.125", "1,12").replace("1.104", "1.1"),
    "'-999' is not a relative fitness": CLEAN.replace("1.125", "-999"),
    "'-500' is not a time": CLEAN.replace(",500,", ",-500,"),
    "'1e-300' is not a time": CLEAN.replace(",500,", ",1e-300,"),
    "row 4 has 4 values under 3 names": CLEAN.replace("50000", "50,000"),
    "row 3 has 2 values under 3 names": CLEAN.replace(",500,", ",").replace(",", " "),
    "'50,000' has either a decimal mark": EUROPEAN.replace("50000", "50,000"),
    "set `unit`": CLEAN.replace("generation", "time"),
    "name it with `time`": CLEAN.replace("generation", "age"),
    "several columns for one thing": "generation,fitness,Fitness\n0,1.0,1.1\n",
    "no fitness column among 'generation', 'block'": "generation,block,y\n0,1,1.0\n9,2,1.1\n",
    "no fitness column among 'generation', 'y'": "generation,y,error\n0,1.0,0.02\n9,1.1,0.03\n",
    "no usable row": "generation,fitness\n0,NA\n",
    "no fitness column among 'day', 'mean'": "day,mean,lower,upper\n9,1.1,1.05,1.15\n",
    "no fitness column among 'day', 'Ancestor'": "day,Ancestor,A\n9,1.01,1.15\n",
    "no fitness column among 'day', 'V', 'W'": "day,V,W\n9,1.1,1.15\n",
    "unclosed quote before 'odd'": 'day,fitness,note\n0,1.0,"odd\n9,1.1,\n20,1.2,\n',
    "row 2 has 3 values under 2 names": "day,fitness\n1,1,02\n2,1,05\n",
    "neither text nor": b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1\x00\x03",
    "as xlsx": b"PK\x03\x04 cut short",
}


@pytest.mark.parametrize(("message", "content"), REFUSED.items(), ids=REFUSED)
def test_refusals_name_the_cause(saved, message, content):
    with pytest.raises(InputError, match=re.escape(message)):
        read_fitness(saved(content))


def test_options_settle_what_is_ambiguous(saved):
    path = saved(CLEAN.replace("population,generation,fitness", "flask,age,y"))
    assert_clean(
        read_fitness(path, time="AGE", unit="generations", fitness="y", population="flask")
    )
    assert_clean(read_fitness(saved(WIDE), fitness=["Ara-1", "Ara+1"]))
    path = saved("day;fitness\n1,500;1\n")
    assert read_fitness(path, decimal=",")["day"].tolist() == [1.5]
    assert read_fitness(path, decimal=".")["day"].tolist() == [1500]


def test_legacy_code_pages(saved):
    path = saved("generation,fitness,line\n0,1.1,Гади\n".encode("cp1251"))
    assert read_fitness(path, encoding="cp1251")["population"].tolist() == ["Гади"]
    with pytest.warns(LenskiWarning, match="set `encoding`"):
        table = read_fitness(saved("Génération,fitness,line\n0,1.1,Zoë\n".encode("cp1252")))
    assert table["population"].tolist() == ["Zoë"]


def test_aligned_labels_may_hold_spaces(saved):
    table = read_fitness(saved("line     day  fitness\nAra - 1    0  1.0\nAra + 1   75  1.1\n"))
    assert table["population"].tolist() == ["Ara - 1", "Ara + 1"]


@pytest.mark.parametrize("time_column", ["day", "Transfers", "Time (days)"])
def test_days_and_transfers_become_generations(saved, time_column):
    table = read_fitness(
        saved(f"replicate,{time_column},fitness\n0,10,1.1\n1,20,1.2\n"), dilution=8
    )
    assert table.to_numpy().tolist() == [["0", 30, 10, 1.1], ["1", 60, 20, 1.2]]


def test_days_and_generations_must_agree_with_the_dilution():
    table = pd.DataFrame({"day": [10, 20], "generation": [30, 60], "fitness": [1.1, 1.2]})
    assert read_fitness(table, dilution=8)["day"].tolist() == [10, 20]
    with pytest.warns(LenskiWarning, match="a dilution of 8, not 100"):
        read_fitness(table)


def test_summaries_among_the_populations_are_skipped(saved):
    with pytest.warns(LenskiWarning, match=r"2 with a note or summary \(rows 3, 4\)"):
        table = read_fitness(saved("day,line,w\n9,A,1.1\n9,Mean,1.1\n## the end, for now\n"))
    assert table["population"].tolist() == ["A"]


def test_populations_named_by_letters(saved):
    table = read_fitness(saved("day,M,N,T\n9,1.1,1.2,1.3\n"))
    assert table["population"].tolist() == ["M", "N", "T"]


def test_the_length_of_an_assay_is_not_its_time():
    table = pd.DataFrame({"transfers": 3, "day": [10, 20], "fitness": [1.1, 1.2]})
    assert read_fitness(table)["day"].tolist() == [10, 20]
    with pytest.warns(LenskiWarning, match="a dilution of 8, not 100"):
        read_fitness(table.assign(generation=[30, 60]))


def test_rows_without_a_population_are_kept(saved):
    with pytest.warns(LenskiWarning, match="1 with no population"):
        assert read_fitness(saved(CLEAN + ",9,1.1"))["population"].iloc[-1] == "unnamed"


def test_data_frames():
    assert_clean(read_fitness(EXPECTED))
    assert_clean(read_fitness(EXPECTED.convert_dtypes()))
    assert_clean(read_fitness(EXPECTED.pivot(index="generation", columns="population")["fitness"]))
    assert_clean(read_fitness(read_fitness(EXPECTED)))


def test_workbooks(tmp_path):
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"Notes": ["none"]}).to_excel(book, sheet_name="About", index=False)
        EXPECTED.to_excel(book, sheet_name="Glucose", index=False, startrow=2, startcol=1)
    assert_clean(read_fitness(path))
    with pd.ExcelWriter(path, mode="a") as book:
        EXPECTED[:2].to_excel(book, sheet_name="Maltose", index=False)
    with pytest.raises(InputError, match="'Glucose', 'Maltose'; choose one of them with `sheet`"):
        read_fitness(path)
    assert_clean(read_fitness(path, sheet="glucose"))


@pytest.mark.parametrize(
    ("where", "fitness"),
    [
        ("Population = ara+1", [0.991, 1.104, 1.661]),
        (["population!=Ara+1", "generation>=5e2"], [1.125, 1.705]),
        ("generation=0|5e4", [1.002, 1.705, 0.991, 1.661]),
    ],
)
def test_where(where, fitness):
    assert read_fitness(EXPECTED, where=where)["fitness"].tolist() == fitness


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("population!=Ara-7", "holds only 'Ara-1', 'Ara\\+1'"),
        ("generation>1e6", "no row"),
        ("generation<2*500", "needs a number"),
        ("print(1)", "takes a column"),
        ("mutator=No", "no column 'mutator'"),
    ],
)
def test_bad_conditions(where, message):
    with pytest.raises(InputError, match=message):
        read_fitness(EXPECTED, where=where)


def test_size_limits(tmp_path, saved, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(sources.MAX_BYTES + 1)
    monkeypatch.setattr(sources, "MAX_CELLS", 10)
    for source in (tmp_path / "huge.csv", saved(CLEAN), EXPECTED):
        with pytest.raises(InputError, match="past the limit of 50 MB"):
            read_fitness(source)


def test_what_is_not_a_file(tmp_path):
    for source in (tmp_path / "absent.csv", tmp_path, 3):
        with pytest.raises(InputError):
            read_fitness(source)


@given(
    rows=st.lists(
        st.tuples(
            st.sampled_from(["A", "Ara - 1", "é", "7"]), st.integers(0, 10**7), st.integers(1, 9999)
        ),
        min_size=1,
        max_size=6,
    ),
    separator=st.sampled_from([",", ";", "\t", "  ", " "]),
    marks=st.sampled_from([".", ",", ".,", ",.", ", "]),
    order=st.permutations(range(3)),
    line_end=st.sampled_from(["\n", "\r", "\r\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    title=st.sampled_from(["", "Fitness of each line", "Exported; 3 May, 2021"]),
)
@settings(max_examples=200)
def test_any_dialect_is_read_exactly(
    saved, rows, separator, marks, order, line_end, encoding, title
):
    spell = str.maketrans({".": marks[0], ",": marks[1:]})
    cells = [["line", "generation", "fitness"]] + [
        [name, f"{time:,}".translate(spell), f"{milli / 1000:.3f}".translate(spell)]
        for name, time, milli in rows
    ]
    quoted = [[f'"{row[i]}"' if separator in row[i] else row[i] for i in order] for row in cells]
    text = line_end.join([title, *map(separator.join, quoted)])
    table = read_fitness(saved(text.encode(encoding)))
    assert table[list(EXPECTED)].to_numpy().tolist() == [[n, t, m / 1000] for n, t, m in rows]


COUNTS = "day,R.0,W.0,D.0,R.1,W.1,D.1\n0,50,60,2000,70,80,2e5\n9,55,65,2000,75,85,2e5\n"
FRAGMENTS = [*',;\t "\n\r#-.0\0é', "1e999", "1e-320", "NA", "day", "fitness", "W.0", "Total", "٣"]


@st.composite
def damaged(draw):
    text = draw(st.sampled_from([CLEAN, EUROPEAN, WIDE, CLEAN.replace(",", " "), COUNTS]))
    for _ in range(draw(st.integers(0, 4))):
        start = draw(st.integers(0, len(text)))
        text = (
            text[:start]
            + draw(st.sampled_from(FRAGMENTS))
            + text[start + draw(st.integers(0, 9)) :]
        )
    return text


STARTS = [b"", b"\xff\xfe", b"\xfe\xff", b"\xef\xbb\xbf", b"PK\x03\x04", CLEAN.encode()]


@given(
    st.one_of(
        damaged(),
        st.tuples(st.sampled_from(STARTS), st.binary()).map(b"".join),
        st.lists(st.sampled_from(FRAGMENTS)).map("".join),
    )
)
@settings(max_examples=300)
def test_any_input_gives_valid_numbers_or_an_input_error(saved, content):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LenskiWarning)
        with contextlib.suppress(InputError):
            values = read_fitness(saved(content))[["generation", "day", "fitness"]].to_numpy()
            assert len(values)
            assert np.all(np.isfinite(values) & (values >= 0))
        with contextlib.suppress(InputError):
            table = fitness_from_counts(saved(content), reference="red")
            assert (np.isfinite(table["fitness"]) == (table["flag"] == "")).all()


@pytest.fixture(scope="module")
def workbook():
    EXPECTED.to_excel(content := io.BytesIO(), index=False, engine="openpyxl")
    return content.getvalue()


@given(place=st.floats(0, 1), fragment=st.binary(max_size=4), lost=st.integers(0, 4))
def test_a_damaged_workbook_is_read_right_or_refused(saved, workbook, place, fragment, lost):
    start = int(place * len(workbook))
    with warnings.catch_warnings(), contextlib.suppress(InputError):
        warnings.simplefilter("ignore", LenskiWarning)
        assert_clean(read_fitness(saved(workbook[:start] + fragment + workbook[start + lost :])))
