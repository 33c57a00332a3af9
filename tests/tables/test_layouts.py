"""One table, in every layout that a lab might keep it in."""

import contextlib
import datetime
import re
import warnings

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lenski_sim import InputError, LenskiWarning, read_fitness
from lenski_sim.tables.sources import large_text

ROWS = [
    [population, time, fitness]
    for population, values in {"oak": (1.01, 1.12, 1.31), "ash": (0.99, 1.15, 1.27)}.items()
    for time, fitness in zip((0, 500, 2000), values, strict=True)
]
OAK, ASH = "0,1.01\n500,1.12\n2000,1.31\n", "0,0.99\n500,1.15\n2000,1.27\n"
ACROSS = "\noak,1.01,1.12,1.31\nash,0.99,1.15,1.27\n"


def rows(table):
    return sorted(table[["population", "generation", "fitness"]].to_numpy().tolist())


def labelled(form):
    return "".join(f"{form.format(p, t)},{w}\n" for p, t, w in ROWS)


WITH_UNITS = {
    "in names": "tube,Gen0_w,Gen500_w,Gen2000_w" + ACROSS,
    "in names, last": "line,fitness (0 gen),fitness (500 gen),fitness (2K gen)" + ACROSS,
    "in names, run together": "id,fitnessGen0,fitnessGen500,fitnessGen2000" + ACROSS,
    "in the corner": "Generation,0,500,2000" + ACROSS,
    "beside errors": "tube,g0_w,g0_w_se,g500_w,g500_w_se,g2000_w,g2000_w_se\n"
    "oak,1.01,0.1,1.12,0.1,1.31,0.1\nash,0.99,0.1,1.15,0.1,1.27,0.1\n",
    "beside the day of the assay": "tube,gen0,gen500,gen2000,day"
    + ACROSS.replace("1\n", "1,2\n").replace("7\n", "7,2\n"),
    "blocks, each with a header": f"oak\ngen,fitness\n{OAK}\nash\ngen,fitness\n{ASH}",
    "blocks under one header": f"Assays\ngen,fitness\nLine: oak\n{OAK}Line: ash\n{ASH}",
    "blocks under comments": f"gen,fitness\n# population oak\n{OAK}\n\n# population ash\n{ASH}",
    "blocks side by side": "oak,,,ash,\ngen,w,,gen,w\n0,1.01,,0,0.99\n"
    "500,1.12,,500,1.15\n2000,1.31,,2000,1.27",
    "pairs side by side": "gen,oak,gen,ash\n0,1.01,2000,1.27\n500,1.12,500,1.15\n2000,1.31,0,0.99",
    "merged cells": "line,gen,w\noak,0,1.01\n,500,1.12\n,2000,1.31\n"
    "ash,0,0.99\n,500,1.15\n,2000,1.27",
    "in labels": "sample,fitness\n" + labelled("{}_{}gen_7A"),
    "in labels, as years are written": "id,w\n" + labelled("{}_gen{}_1_2"),
    "in labels, first": "strain,mixed fitness\n" + labelled("gen{1}-{0}"),
}
WITHOUT_UNITS = {
    "across": "Flask,0,500,2000" + ACROSS,
    "across, under a title": "Fitness,,,\n,0,500,2000" + ACROSS,
    "across, in thousands": "pop,0,0.5K,2K" + ACROSS,
    "across, grouped": "pop;0;500;2.000" + ACROSS.replace(",", ";").replace(".", ","),
    "across, as R names them": "pop,X0,X500,X2000" + ACROSS,
    "across, after a symbol": "pop,w_0,w_500,w_2000" + ACROSS,
    "bare blocks": f"Fitness of each line\n\nline oak\n{OAK}\nline ash\n{ASH}".replace(",", " "),
    "in labels": "population,fitness\n" + labelled("{}_{}").replace("2000", "2K"),
}


@pytest.mark.parametrize("content", WITH_UNITS.values(), ids=WITH_UNITS)
def test_layouts(saved, content):
    assert rows(read_fitness(saved(content))) == sorted(ROWS)


@pytest.mark.parametrize("content", WITHOUT_UNITS.values(), ids=WITHOUT_UNITS)
def test_times_without_a_unit_are_generations_with_a_warning(saved, content):
    with pytest.warns(LenskiWarning, match="taken as generations; set `unit`"):
        assert rows(read_fitness(saved(content))) == sorted(ROWS)
    assert set(read_fitness(saved(content), unit="days")["day"]) == {0, 500, 2000}


def test_a_pivoted_data_frame():
    across = pd.DataFrame(ROWS, columns=list("ptw")).pivot(index="p", columns="t", values="w")
    assert rows(read_fitness(across, unit="generations")) == sorted(ROWS)


def test_repeats_and_gaps_across(saved):
    with pytest.warns(LenskiWarning, match=r"1 with no fitness \(row 2\)"):
        table = read_fitness(saved("line,day0,day0,day9,day9\nA,1.0,,1.2,1.3\n"))
    assert table[["day", "fitness"]].to_numpy().tolist() == [[0, 1], [9, 1.2], [9, 1.3]]
    path = saved("line,w_d0_a,w_d0_b,w_d9_a,w_d9_b\nA,1.0,1.1,1.2,1.3\n")
    assert set(read_fitness(path, fitness=["w_a", "w_b"])["population"]) == {"A"}


def test_a_gap_in_the_first_row_across(saved):
    with pytest.warns(LenskiWarning, match="1 with no fitness"):
        table = read_fitness(saved("Flask,0,500,2000" + ACROSS.replace("1.01", "NA")), unit="days")
    assert len(table) == 5


def test_numbered_populations_under_a_corner_that_names_the_times(saved):
    with pytest.warns(LenskiWarning, match="if the times run across, call that column population"):
        read_fitness(saved("Day,0,50,200" + ACROSS.replace("oak", "1").replace("ash", "2")))


def test_names_for_a_table_without_a_header(saved):
    path = saved("# 1 line; 2 generation; 3 fitness\n" + labelled("{},{}").replace(",", "\t"))
    with pytest.raises(InputError, match="has no header; name its columns in order with `names`"):
        read_fitness(path)
    for names in ("line, gen, w", ["line", "gen", "w"]):
        assert rows(read_fitness(path, names=names)) == sorted(ROWS)
    assert rows(read_fitness(pd.DataFrame(ROWS), names="line,gen,w")) == sorted(ROWS)
    for names in ("gen,w", "line,gen,w,note"):
        with pytest.raises(InputError, match=r"3 values under . names; give one name for each"):
            read_fitness(path, names=names)


def test_blocks_without_titles_are_only_offered_as_populations(saved):
    path = saved(f"gen,w\n{OAK}\n{ASH}")
    with pytest.warns(LenskiWarning, match="set `population` to 'block'"):
        assert set(read_fitness(path)["population"]) == {"unnamed"}
    assert set(read_fitness(path, population="block")["population"]) == {"1", "2"}


def test_a_note_between_later_times_starts_no_block(saved):
    with pytest.warns(LenskiWarning, match="1 with a note"):
        table = read_fitness(saved(f"Trial\ngen,w\n{OAK}new shaker\n3000,1.4\n4000,1.5\n"))
    assert set(table["population"]) == {"unnamed"}


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("line,w_1,w_2,w_3\nA,1.1,1.2,1.3\n", {}, "no column of generations"),
        ("strain,fitness\nREL_606,1.0\nREL_1207,1.2\n", {}, "'strain', 'fitness'; add one"),
        ("line,gen0,gen500,day9\nA,1.0,1.2,1.3\n", {}, "write all in one"),
        ("line,gen0,gen500\nA,1.0,1.2\n", {"time": "age"}, "no column 'age' but times across"),
        ("allele,0,20,40\na,0,0.1,0.2\n", {}, "values (times across): '0' is not a relative"),
        ("age of flask,mean fitness of all\n0,1.0\n9,1.1\n", {}, "among 'age of flask', 'mean"),
    ],
)
def test_what_holds_no_times_is_refused(saved, content, options, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read_fitness(saved(content), **options)


DAYS = [datetime.datetime(2019, 5, 6), datetime.datetime(2019, 5, 27)]


@pytest.mark.parametrize(
    "form",
    [
        *("%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%m/%d/%y", "%d-%b-%y", "%d%b%Y", "%B %d, %Y"),
        *("%b %d", "%d %B", "%m/%d", "%d.%m.", "%Y-%m-%dT%H:%M", "%a %d %b %Y", "%d. Mai %Y"),
        "%Y%m%d",
    ],
)
@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("line;day;w\nA;{0};1.01\nA;{1};1.12\n", {}),
        ("line;sampled;w\nA;{0};1.01\nA;{1};1.12\n", {"time": "sampled", "unit": "days"}),
        ("line;{0};{1}\nA;1.01;1.12\n", {"unit": "days"}),
        ("day;{0};{1}\nA;1.01;1.12\n", {}),
    ],
)
def test_dates_are_not_times(saved, form, content, options):
    with pytest.raises(InputError, match="dates are not times, so write the days since the start"):
        read_fitness(saved(content.format(*(day.strftime(form) for day in DAYS))), **options)
    assert read_fitness(saved(content.format(0, 21)), **options)["day"].tolist() == [0, 21]


@pytest.mark.parametrize("form", ["1 gen {}", "Ara-1 evolved {}", "A-1-2-{}gen", "May_{}"])
def test_labels_that_only_resemble_dates(form):
    frame = pd.DataFrame({"id": [form.format(500), form.format(2000)], "w": [1.1, 1.2]})
    assert read_fitness(frame, time="id", unit="generations")["generation"].tolist() == [500, 2000]


def test_dates_in_workbooks_frames_and_labels(tmp_path):
    frame = pd.DataFrame({"day": DAYS, "w": [1.01, 1.12]})
    frame.to_excel(path := tmp_path / "dated.xlsx", index=False)
    labels = pd.DataFrame({"sample": [f"{p}_{d:%F}" for p in "AB" for d in DAYS], "w": 1.1})
    for source in (path, frame, frame.rename(columns={"day": "date"}), labels):
        with pytest.raises(InputError, match="dates are not times"):
            read_fitness(source)
    with pytest.warns(LenskiWarning, match="start at 43591, as a spreadsheet's dates do"):
        read_fitness(frame.assign(day=[43591, 43612]))
    assert read_fitness(frame.assign(generation=[0, 9]))["generation"].tolist() == [0, 9]
    labels["sample"] += ["_0gen", "_9gen"] * 2
    assert read_fitness(labels)["generation"].tolist() == [0, 9, 0, 9]


@pytest.mark.parametrize(
    "factor", ["(x1000)", "× 1,000", "(thousands)", "(10³)", "x10^3", "[k]", "(1000s)", "/1000"]
)
def test_times_in_thousands(saved, factor):
    table = read_fitness(saved(f"Gen {factor};w\n0.5;1.1\n12;1.3\n"), time=f"Gen {factor}")
    assert table["generation"].tolist() == [500, 12_000]
    assert table.attrs["understood"]["layout"] == "times in thousands"


@pytest.mark.parametrize("name", ["gen (x100)", "gen x10,000", "gen (10^4)", "gen (millions)"])
def test_other_factors_are_refused(saved, name):
    with pytest.raises(InputError, match="write the times in full"):
        read_fitness(saved(f"{name};w\n2;1.1\n"), time=name)


@pytest.mark.parametrize("word", ["P", "Week ", "wk_"])
def test_times_across_after_any_word_need_a_unit(saved, word):
    path = saved(f"line,{word}0,{word}1,{word}6" + ACROSS)
    with pytest.raises(InputError, match="like 'day 10' or 'gen 500', or set `unit`") as refusal:
        read_fitness(path)
    assert "`time`" not in str(refusal.value)
    table = read_fitness(path, unit="transfers")
    assert table[["population", "day", "fitness"]].to_numpy().tolist()[2] == ["oak", 6, 1.31]


def test_giving_a_unit_does_not_turn_other_numbered_names_into_times(saved):
    with pytest.warns(LenskiWarning, match="'Week' .* taken as days, against that name"):
        read_fitness(saved("line,Week 0,Week 1,Week 6" + ACROSS), unit="days")
    for header in ("line,age,M10,M20", "line,rep1,rep2,rep3"):
        with pytest.raises(InputError, match="no column of generations"):
            read_fitness(saved(header + ACROSS), unit="days")


@pytest.mark.parametrize(
    "header",
    [
        ",warm,warm,cold,cold\nday,1,2,1,2",
        "Assays\n,warm,,cold,\nday,1,2,1,2",
        "medium,warm,,cold\nday,1,2,1,2",
        "day,warm,warm,cold,cold\n,1,2,1,2",
        "day,warm,,cold,\n,1,2,1,2",
    ],
)
def test_a_header_of_two_rows(saved, header):
    table = read_fitness(saved(f"{header}\n9,1.1,1.2,1.3,1.4\n"))
    expected = {"warm 1": 1.1, "warm 2": 1.2, "cold 1": 1.3, "cold 2": 1.4}
    assert table.set_index("population")["fitness"].to_dict() == expected
    assert table.attrs["understood"]["populations"] == 4


def test_two_rows_over_error_bars_and_over_times(saved):
    path = saved(",A,,,B,,\nday,mean,lower,upper,mean,lower,upper\n9,1.1,1,1.2,1.3,1.2,1.4\n")
    assert read_fitness(path)["fitness"].tolist() == [1.1, 1.3]
    path = saved(",warm,,cold,\nline,day0,day9,day0,day9\nA,1.0,1.2,1.0,1.4\n")
    with pytest.raises(InputError, match="among 'line', 'days', 'warm', 'cold'"):
        read_fitness(path)
    assert read_fitness(path, fitness="cold")["fitness"].tolist() == [1, 1.4]


@pytest.mark.parametrize(
    "content", ["day,A,B,A\n9,1.1,1.2,1.3\n", "day,A,day,B,day,A\n9,1.1,9,1.2,9,1.3\n"]
)
def test_equal_names_are_one_population_with_a_warning(saved, content):
    with pytest.warns(LenskiWarning, match="has 'A' more than once"):
        table = read_fitness(saved(content))
    assert table["population"].tolist() == ["A", "B", "A"]
    assert table.attrs["understood"]["populations"] == 2


def lines_in(layout, cells, time_label):
    """`cells` has the fitness of each population at each time."""
    times = list(next(iter(cells.values())))
    long = [[name, time, w] for name, own in cells.items() for time, w in own.items()]
    if layout == "long":
        return [["population", "generation", "fitness"], *long]
    if layout == "no header":
        return long
    if layout == "wide":
        return [["generation", *cells], *([t, *(own[t] for own in cells.values())] for t in times)]
    if layout == "labels":
        return [["sample", "fitness"], *([f"{p}_{time_label.format(t)}", w] for p, t, w in long)]
    if layout == "across":
        header = ["line", *map(time_label.format, times)]
        return [header, *([name, *own.values()] for name, own in cells.items())]
    header = [["generation", "fitness"]] * (layout == "blocks")
    return [row for name, own in cells.items() for row in ([name], *header, *own.items())]


@given(
    layout=st.sampled_from(["long", "no header", "wide", "labels", "across", "blocks", "bare"]),
    names=st.lists(st.sampled_from(["A", "Ara-1", "Ara+1", "M12", "é"]), min_size=2, unique=True),
    times=st.sets(st.integers(0, 999), min_size=3, max_size=5).map(sorted),
    time_label=st.sampled_from(["{}", "gen{}", "{}gen", "Generation_{}", "T{}"]),
    separator=st.sampled_from(",;\t| "),
    title=st.sampled_from(["", "Assays of May\n\n", "# exported by the plate reader\n"]),
    data=st.data(),
)
@settings(max_examples=250)
def test_any_layout_gives_the_same_table(
    saved, layout, names, times, time_label, separator, title, data
):
    fitness = st.integers(9000, 16_999).map(lambda parts: (parts + 0.5) / 10_000)
    cells = {name: {10 * time: data.draw(fitness) for time in times} for name in names}
    text = "\n".join(separator.join(map(str, line)) for line in lines_in(layout, cells, time_label))
    if separator != "," and data.draw(st.booleans()):
        text = text.replace(".", ",")
    given_names = "line,generation,fitness" if layout == "no header" else None
    table = read_fitness(saved(title + text), unit="generations", names=given_names)
    assert rows(table) == sorted(lines_in("no header", cells, time_label))


def outcome(path):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = read_fitness(path).to_numpy().tolist()
        except InputError as error:
            result = str(error)
    return result, [str(warning.message) for warning in caught]


ODD_LINES = [
    *("", " ", "# note", "Mean,,1.2", "pop,gen,w", "007,5,1.5", "7,1.000,1.5", "7,5,NA", "7,5,"),
    *("7,5,?", "7,5,inf", "7,5,x", "7,5", "7,5,1.5,9", '"a\nb",5,1.5', '"7,5,1.5', "7,,1.5"),
]


@given(
    odd=st.dictionaries(st.integers(0, 59), st.sampled_from(ODD_LINES), max_size=2),
    marks=st.sampled_from([",.", ";,", "\t.", " ."]),
)
@settings(max_examples=100)
def test_pandas_and_the_line_by_line_reader_agree(saved, odd, marks):
    lines = [odd.get(row, f"{row % 3},{row},{1 + row / 700:.6f}") for row in range(60)]
    path = saved("\n".join(["pop,gen,w", *lines]).translate(str.maketrans(",.", marks)))
    with pytest.MonkeyPatch.context() as patch:
        expected = outcome(path)
        patch.setattr(large_text, "END_BYTES", 80)
        assert outcome(path) == expected


def test_a_long_file_is_left_to_pandas(saved, monkeypatch):
    lines = [f"A,{row},{1 + row / 7e4:.6f}" for row in range(5000)]
    split, seen = large_text.split, []
    monkeypatch.setattr(large_text, "split", lambda *given: seen.append(given[0]) or split(*given))
    monkeypatch.setattr("lenski_sim.tables.sources.text.has_more_cells", None)
    assert len(read_fitness(saved("\n".join(["pop,gen,w", *lines])))) == 5000
    assert 0 < "".join(seen).count("\n") < 2000


@given(
    content=st.sampled_from([*WITH_UNITS.values(), *WITHOUT_UNITS.values()]),
    place=st.floats(0, 1),
    fragment=st.sampled_from([*',; \n#"-', "", "NA", "SD", "gen", "9K", "1e999", "\n\nx\n"]),
    lost=st.integers(0, 12),
)
@settings(max_examples=150)
def test_a_damaged_layout_gives_valid_numbers_or_an_input_error(
    saved, content, place, fragment, lost
):
    start = int(place * len(content))
    with warnings.catch_warnings(), contextlib.suppress(InputError):
        warnings.simplefilter("ignore", LenskiWarning)
        table = read_fitness(saved(content[:start] + fragment + content[start + lost :]))
        assert table["fitness"].between(0, 100).all()
        assert table["generation"].between(0, 1e13).all()
