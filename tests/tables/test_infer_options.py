"""`infer` reaches the readers' options, and says when it pools treatments."""

import pandas as pd
import pytest

import lenski_sim as ls
from tests.inference.support import data_of
from tests.support import command
from tests.tables.mutation_files import write


def test_read_reaches_the_options_for_lists_and_markers(tmp_path, monkeypatch):
    seen = {}

    def infer(model, **arguments):
        seen.update(arguments)
        raise ls.InputError("stopped")

    monkeypatch.setattr("lenski_sim.cli.infer.infer", infer)
    files = {
        "calls.csv": "pos,Anc,S1,S2\n900,1,1,1\n950,0,0.6,0\n",
        "sheet.csv": "sample,line,medium\nS1,A,LB\nS2,B,M9\n",
        "markers.csv": "day,gfp,dark\n0,50,50\n9,90,30\n",
    }
    write(tmp_path, files)
    monkeypatch.chdir(tmp_path)
    lists = "at=2,000 unit=days sample-sheet=sheet.csv ancestor=Anc clones=true treatment=medium"
    options = [f"--read=mutations.{option}" for option in lists.split()]
    options += [f"--read=marker-ratios.counts={column}" for column in ("gfp", "dark")]
    result = command("infer", "--mutations=calls.csv", "--marker-ratios=markers.csv", *options)
    assert "stopped" in result.stderr
    clones = seen["mutations"][["population", "day", "mutations", "treatment"]]
    assert clones.to_numpy().tolist() == [["A", 2000, 1, "LB"], ["B", 2000, 0, "M9"]]
    assert seen["marker_ratios"]["ratio"].tolist() == [1, 3]


def test_treatments_are_not_pooled_in_silence():
    table = pd.DataFrame(
        {"line": list("ABCD"), "treatment": list("xxyy"), "day": 50, "w": [1.1, 1.12, 1.2, 1.23]}
    )
    with pytest.warns(ls.LenskiWarning, match="treatments 'x', 'y' in `fitness` are pooled"):
        data_of(ls.preset(), fitness=table)


def test_an_ancestor_of_time_zero_is_not_simulated_as_a_population():
    lines, days = ["anc", *"AAABBB"], [0, 10, 20, 30, 10, 20, 30]
    table = pd.DataFrame({"line": lines, "day": days, "w": [1, 1.1, 1.2, 1.22, 1.05, 1.1, 1.2]})
    with_it, without = (data_of(ls.preset(), fitness=rows) for rows in (table, table[1:]))
    assert with_it.populations == ["A", "B"]
    assert with_it.summaries.tolist() == without.summaries.tolist()
