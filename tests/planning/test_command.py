"""`lenski-sim design`."""

import json
import shlex

import pytest

import lenski_sim as ls
from lenski_sim.inference.planning import mock_inference
from tests.inference.support import problem_of
from tests.support import command

FLASK = ["design", "--bottleneck", "1e4", "--dilution", "1:1024", "--Ub", "1e-5", "--s", "0.02"]
PLAN = [*FLASK, "--generations", "100,200", "--assays", 3, "--assay-noise", 0.02, "--seed", 1]
POWER = [*PLAN, "--simulations", 50, "--populations"]


def test_it_finds_the_size_between_those_listed_and_stores_all(tmp_path):
    out = tmp_path / "plan"
    printed = command(*POWER, "3,14", "--versus", "s=2x", "--out", out).stdout
    table = ls.load(out)["power"]
    first, found, last = table["populations"].unique()
    assert (first, last) == (3, 14)
    assert f"{found} populations for each treatment give 80% power by generation 200." in printed
    assert (out / "power.png").exists()
    flask = ls.protocol(bottleneck=1e4, dilution=1024)
    mock = problem_of(flask, fitness=out / "mock_fitness.csv", treatment="treatment").treatments
    assert {one.name: len(one.data.populations) for one in mock} == {
        "control": found,
        "other": found,
    }

    repeated = command(*shlex.split(table.attrs["command"])[1:], "--json")
    assert json.loads(repeated.stdout)["power"] == table.to_dict("records")
    again = command(*POWER, "2", "--versus", "s=0.02", "--out", out)
    assert (again.exit_code, "--resume" in again.stderr) == (2, False)
    assert (
        "The most is"
        in command(*POWER, 2, "--versus", "s=0.02", "--out", out, "--overwrite").stdout
    )
    assert command("report", out).exit_code == 0


@pytest.mark.usefixtures("in_a_hurry")
def test_without_another_treatment_it_ranks_designs_by_precision(tmp_path, monkeypatch):
    monkeypatch.setattr(mock_inference, "DATA_SETS", 3)
    more = ["--alternative", "assays=0,depth=50,generations=200,300", "--cost", "population=5"]
    done = command(
        *PLAN,
        "--Un",
        1e-3,
        "--populations",
        4,
        *more,
        "--simulations",
        200,
        "--json",
        "--out",
        tmp_path,
    )
    content = json.loads(done.stdout)
    assert content["power"] == []
    assert {(row["design"], row["cost"]) for row in content["precision"]} == {(1, 20), (2, 20)}
    assert content["facts"]["precision"]["design 2"].endswith("depth 50 at generation 200, 300")
    assert (tmp_path / "precision.png").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--populations", 1, "--versus", "s=0.03"], "at least 2 --populations"),
        (["--populations", "six"], "--populations must be numbers"),
        (["--versus", "s"], "like s=0.03"),
        (["--versus", "size=3"], "cannot change size"),
        (["--versus", "s=0.03", "--versus", "s=0.04"], "has s twice"),
        (["--versus", "s=0.03", "--cost", "assay=1"], "--cost has no effect without --precision"),
        (["--power", 0.9], "--power has no effect without --versus"),
        (["--versus", "s=0.03", "--power", 80], "--power must be at most"),
        (["--alternative", "reads=3"], "a design has no reads"),
        (["--pilot", "somewhere"], "--pilot has its own model"),
    ],
)
def test_bad_input_is_refused_and_leaves_nothing(arguments, message, tmp_path):
    done = command(*PLAN, *arguments, "--out", tmp_path / "plan")
    assert (done.exit_code, message in done.stderr) == (2, True), done.stderr
    assert not [*tmp_path.rglob("*.json")]
