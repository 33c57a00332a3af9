"""The commands run, sweep and events, as a user types them."""

import json
import os
import subprocess
import sys

import pytest

import lenski_sim as ls
from tests.support import command


def as_json(*arguments):
    result = command(*arguments, "--json")
    assert result.exit_code == 0
    return json.loads(result.stdout)


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cli") / "ltee"
    result = command("run", "--days", 800, "--replicates", 3, "--seed", 1, "--out", folder)
    assert "final fitness" in result.stdout
    return folder


def test_help_loads_no_heavy_library():
    script = (
        "import sys; from lenski_sim.cli import main; main(['--help'], standalone_mode=False); "
        "print({'numba', 'pandas', 'scipy', 'matplotlib'} & set(sys.modules))"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert "calibrate" in printed
    assert printed.endswith("set()\n")


def test_run_reports_what_simulate_returns():
    options = "--founders 1e5 --dilution 50 --mu 2 --phi 0.05 --q 1 --effects pareto"
    found = as_json("run", *options.split(), "--days", 100, "--replicates", 2)
    model = ls.preset(founders=1e5, dilution=50, mu=2, phi=0.05, q=1, effects="pareto")
    runs = ls.simulate(model, days=100, replicates=2, seed=found["seed"])
    assert found["final_fitness"] == runs.fitness[:, -1].tolist()
    assert found["final_mutations"] == runs.summary["final_mutations"].tolist()
    assert (found["counts"], found["kills"]) == (runs.counts, runs.kills)
    assert list(found["polymorphism"]) == ["1", "2", "3", "4+"]
    assert "polymorphism" not in as_json("run", "--strategy", "thinning", "--days", 9)


def test_run_takes_the_options_of_the_wiser_model(tmp_path):
    rates = {"beneficial_rate": 1e-5, "neutral_rate": 1e-4, "deleterious_rate": 1e-4}
    changes = {**rates, "mean_effect": 0.02, "g": 3, "founders": 1e4}
    options = [f"--{name.replace('_', '-')}={value}" for name, value in changes.items()]
    command("run", "ltee-wiser", *options, "--days", 20, "--lineages-every", 5, "--out", tmp_path)
    assert ls.load(tmp_path).model == ls.preset("ltee-wiser", **changes)
    assert (tmp_path / "muller.png").exists()


def test_a_run_directory_has_its_figure_and_can_be_repeated(out):
    assert (out / "trajectories.png").read_bytes().startswith(b"\x89PNG")
    assert as_json("run", "--from", out)["final_fitness"] == ls.load(out).fitness[:, -1].tolist()
    assert as_json("run", "--out", out, "--resume")["seed"] == 1


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run --mu -1", "mu must be at least 0"),
        ("run --phi nan", "phi must be a finite number"),
        ("run --founders 2.5", "founders must be a whole number"),
        ("run ltee", "no preset 'ltee'"),
        ("run ltee-wiser --strategy thinning", "cannot honour"),
        ("run ltee-wiser --q 3", "set g"),
        ("run ltee-wiser --phi 0.1", "no effect"),
        ("run --resume", "give --out"),
        ("run --lineages-every 5", "give --out"),
        ("run --replicates 1e6", "stream them to disk with --out"),
        ("run --out OUT", "--resume or --overwrite"),
        ("run --from OUT --days 5", "leave out --days"),
        ("sweep --from OUT", "holds a run"),
        ("sweep --grid mu", "like mu=0.1,1,10"),
        ("sweep --grid mu=1,2 --mu 3", "given twice"),
        ("events nowhere", "cannot read nowhere"),
        ("events OUT/summary.csv", "not an event"),
        ("events OUT --story 3", "choose one with --replicate"),
        ("events OUT --story 99999 --replicate 0", "do not mention"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(out, line, message):
    result = command(*(word.replace("OUT", str(out)) for word in line.split()))
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
    assert len(result.stderr.splitlines()) == 1


def test_events_filters_and_summarises(out):
    events = ls.load(out).events
    wanted = events.query("event == 'kill' and replicate == 1 and 100 <= day <= 600")
    filters = ("--kind", "kill", "--replicate", 1, "--first-day", 100, "--last-day", 600)
    listed = as_json("events", out, *filters)["events"]
    assert [event["victim"] for event in listed] == wanted["victim"].tolist() != []
    assert len(command("events", out, *filters).stdout.splitlines()) == len(wanted)
    summary = as_json("events", out / "events.jsonl", "--summary")
    assert summary["counts"] == events["event"].value_counts().to_dict()
    day = events["day"].iloc[5]
    assert (
        as_json("events", out, "--day", day, "--summary")["total"] == (events["day"] == day).sum()
    )
    assert command("events", out, "--replicate", 9, "--summary").stdout == "No event matches.\n"


def test_events_tells_a_story(out):
    kill = ls.load(out).events.query("event == 'kill'").iloc[0]
    told = command(
        "events", out, "--replicate", kill["replicate"], "--story", kill["victim"]
    ).stdout
    arrived, contended, *_, killed = told.splitlines()[1:]
    assert "arrived" in arrived
    assert "contender" in contended
    assert killed.split()[:6] == f"day {kill['day']:.0f} was killed by {kill['killer']}".split()


def test_sweep_gives_a_table_and_a_figure(tmp_path):
    grid = ("--grid", "mu=0.1,1", "--grid", "effects=fixed,exponential")
    strategies = ("--strategy", "cannings", "--strategy", "thinning")
    found = as_json("sweep", *grid, *strategies, "--days", 30, "--replicates", 2, "--out", tmp_path)
    assert found["parameters"] == ["mu", "effects", "strategy"]
    assert len(found["rows"]) == len(ls.load(tmp_path).summary) == 16
    assert (tmp_path / "sweep.png").exists()


def test_a_terminal_shows_progress():
    pty, termios = pytest.importorskip("pty"), pytest.importorskip("termios")
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    script = (
        "import time, lenski_sim as ls; ls.simulate(ls.preset(), 'thinning', days=9, "
        "replicates=3, workers=1, observers=[lambda sim: time.sleep(0.6)])"
    )
    subprocess.run([sys.executable, "-c", script], stderr=theirs, check=True)
    os.write(theirs, b"end")
    assert b" days/s" in os.read(ours, 10_000)
    os.close(ours)
    os.close(theirs)
