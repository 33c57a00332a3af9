"""The live page's answers are those of the library."""

import io
import runpy
import shlex

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import lenski_sim as ls
from lenski_sim.explorer import limits, page, progress
from lenski_sim.explorer.app import App
from lenski_sim.explorer.controls import CONTROLS
from lenski_sim.explorer.initial_state import InitialState
from lenski_sim.explorer.view import View
from lenski_sim.model.presets import PRESETS
from tests.explorer.helpers import LABEL, assert_follows, marks, repeating_command, unpacked
from tests.support import command, own_code_job

SMALL = "days=120&replicates=2"
TABLE = f"population,day,fitness\n{LABEL},0,1\n{LABEL},50,1.1\nb,0,1\nb,100,1.25\n".encode()


def ask(query, endpoint="view", app=None):
    """Every message that the page gets for this request, merged into one dict."""
    sent = {}
    result = (app or App(InitialState())).respond(endpoint, query, sent.update)
    page.as_json(sent | result)
    return sent | result


def lines(answer):
    return {line["tip"]: line for line in marks(answer["overview"]["fitness"], "lines")}


def run_script(query, app, monkeypatch):
    """Run the script of this view, and return its variables."""
    with open("view.py", "w", encoding="utf-8") as file:
        file.write(ask(query, "script", app)["text"])
    monkeypatch.setattr(plt, "show", plt.close)
    return runpy.run_path("view.py")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_view_shows_what_the_library_simulates_and_predicts():
    answer = ask(f"mu=2&strategy=thinning,cannings&seed=7&closeup=cannings.1&{SMALL}")
    model, drawn = ls.preset(mu=2), lines(answer)
    for name in ("thinning", "cannings"):
        runs = ls.simulate(model, name, days=120, replicates=2, seed=7)
        assert_follows(drawn[f"{name.title()}, replicate 1"], runs.fitness[1])
    assert_follows(drawn["Theory"], ls.predict(model, range(121)))
    events = runs.events.query("replicate == 1")
    assert [line[1] for line in answer["closeup"]["lines"] if line[1]] == events["event"].tolist()


def test_an_address_of_this_release_keeps_its_meaning():
    address = (
        "?preset=ltee-wiser&g=3&founders=10000&markers=2&strategy=cannings,branching&days=50"
        "&replicates=3&seed=1180591620717411303424&theory=no&data=none&closeup=branching.2"
    )
    view = View().changed_by(address[1:])
    assert view.model == ls.preset("ltee-wiser", g=3, founders=10_000, markers=2)
    assert (view.days, view.replicates, view.seed, view.theory) == (50, 3, 2**70, False)
    assert View().changed_by(view.address()[1:]) == view
    assert sorted(view.address().split("&")) == sorted(address.split("&"))


@pytest.mark.parametrize(
    ("typed", "plain"),
    [
        ("dilution=1:1024", "dilution=1024"),
        ("dilution=1%2F1,000", "dilution=1000"),
        ("founders=10,000&days=10^3&seed=1,234", "founders=10000&days=1000&seed=1234"),
        ("founders=10^4&neutral_rate=2x10^-6", "founders=10000&neutral_rate=2e-6"),
    ],
)
def test_numbers_are_read_as_people_type_them(typed, plain):
    view, expected = View().changed_by(typed), View().changed_by(plain)
    assert view == expected != View()
    assert view.address() == expected.address()


@pytest.mark.parametrize("preset", PRESETS)
def test_each_control_sets_its_parameter_at_either_end(preset):
    changes = {"mutator_rate": 1e-6, "mutator_factor": 3, "deleterious_rate": 1e-6}
    start = View(preset=preset, changes=changes)
    for name in start.form().keys() & CONTROLS:
        control = CONTROLS[name]
        for value in control.options or (control.minimum, control.maximum):
            with page.collect_warnings():
                view = start.changed_by(f"{name}={value}")
                assert control.read(view.model) == value
                assert View().changed_by(view.address()[1:]).model == view.model


def test_a_mutator_factor_is_offered_only_while_its_rate_is_above_zero():
    assert "mutator_factor" not in View().form()
    assert View().changed_by("mutator_rate=1e-6").form()["mutator_factor"] == "100"
    assert View().changed_by("mutator_rate=0&mutator_factor=10").model == ls.preset()


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("mu=-1", "mu must be at least 0"),
        ("mu=nan", "mu must be"),
        ("phi=0,5", "“φ, mean beneficial effect” must be a number like"),
        ("mu=__import__('os')", "must be a number like"),
        ("founders=1:1024", "“N, cells that start a day” must be a number like"),
        ("dilution=2:3", "“γ, daily dilution” must be a number like 100 or 1:100"),
        ("days=many", "“Days” must be a number like"),
        ("q=2&neutral_rate=-1", "^check “Neutral mutations per new cell”: "),
        ("founders=10^14&dilution=1:1024", "check “N, cells that start a day”"),
        ("preset=ltee-wiser&phi=0.1", "has no effect without “μ, beneficial mutants a day”"),
        ("mu=1&mu=2", "given twice"),
        ("start=sample.json", "no setting 'start'"),
        ("preset=../run", "no preset"),
        ("preset=stored", "give its folder"),
        ("effects=own", "effects"),
        ("strategy=", "no strategy is chosen"),
        ("days=1.5", "days must be a whole number"),
        ("seed=-1", "seed"),
        ("theory=1", "yes or no"),
        ("preset=ltee-wiser&strategy=thinning", "the paper's model only"),
    ],
)
def test_a_bad_value_is_refused_with_its_cause(query, cause):
    with pytest.raises(ls.InputError, match=cause):
        ask(query)


def test_what_cannot_be_drawn_is_left_out_with_a_notice():
    answer = ask(f"preset=ltee-wiser&founders=1000&strategy=cannings,thinning&data=gone&{SMALL}")
    assert [row[0] for row in answer["overview"]["outcome"]["rows"]] == ["Cannings"]
    for cause in ("Thinning approximates", "the theory does not cover", "upload that table again"):
        assert cause in " ".join(answer["notices"])
    assert "simulate this model instead" not in " ".join(answer["notices"])


@pytest.mark.parametrize(
    "query", ["replicates=201", "days=1e6", "preset=ltee-wiser&strategy=cannings&founders=1e10"]
)
def test_a_job_too_large_is_refused_before_any_work(query):
    sent = []
    with pytest.raises(limits.TooLarge, match="run it in a terminal"):
        App(InitialState()).respond("view", query, sent.append)
    assert not any("doing" in message for message in sent)


def test_work_that_times_out_gives_a_command_that_runs_it(monkeypatch):
    monkeypatch.setattr(progress, "TIMEOUT_SECONDS", -1)
    with pytest.raises(limits.TooLarge, match="not done after") as refusal:
        ask(f"mutator_rate=1e-5&neutral_rate=1e-4&founders=1e4&seed=3&{SMALL}")
    assert command(*shlex.split(refusal.value.command)[1:]).exit_code == 0
    model = ls.preset(founders=10_000, neutral_rate=1e-4, mutator_rate=1e-5)
    expected = ls.simulate(model, "branching", days=120, replicates=2, seed=3)
    assert np.array_equal(ls.load("branching-run").fitness, expected.fitness)


def test_the_csv_the_script_and_the_report_repeat_the_view(monkeypatch):
    app, name = App(InitialState()), 'it\'s """\n.csv'
    key = app.upload(f"name={name.replace(chr(10), '%0A')}", TABLE)["key"]
    with open(name, "wb") as file:
        file.write(TABLE)
    query = f"dilution=10&strategy=cannings,thinning&closeup=cannings.1&data={key}&{SMALL}"
    view, script = ask(query, app=app), run_script(query, app, monkeypatch)
    table = pd.read_csv(io.StringIO(ask(query, "csv", app)["text"]))
    for strategy, runs in script["runs"].items():
        assert_follows(lines(view)[f"{strategy.title()}, replicate 1"], runs.fitness[1])
        own = table[table["strategy"] == strategy]
        wide = own.pivot(index="replicate", columns="day", values="fitness")
        np.testing.assert_allclose(wide, runs.fitness, rtol=1e-14)
    assert (list(script["runs"]), script["replicate"]) == (["cannings", "thinning"], 1)
    assert script["data"]["day"].tolist() == view["overview"]["fitness"]["points"]["x"]

    report = ask(query, "report", app)["text"]
    assert (
        unpacked(report)["overview"]["fitness"]["points"] == view["overview"]["fitness"]["points"]
    )
    assert unpacked(report)["chosen"] == "cannings.1"
    assert repeating_command(report).count("--dilution 10 ") == 2


def test_an_upload_in_generations_follows_the_dilution():
    app = App(InitialState())
    key = app.upload("", b"generation;fitness\n0;1,0\n80;1,2\n")["key"]
    for dilution, day in {2: 80, 16: 20}.items():
        answer = ask(f"dilution={dilution}&strategy=thinning&data={key}&{SMALL}", app=app)
        points = answer["overview"]["fitness"]["points"]
        assert (points["x"], points["y"]) == (pytest.approx([0, day]), [1, 1.2])


def test_a_table_that_needs_options_asks_for_them_and_names_the_uploaded_file():
    app, table = App(InitialState()), b"when,a,b\n0,1,1\n50,1.1,1.2\n"
    with pytest.raises(ls.InputError, match=r"mine\.csv.*“Time”"):
        app.upload("name=mine.csv", table)
    key = app.upload("name=mine.csv&time=when&unit=days&fitness=a,+b&sheet=", table)["key"]
    answer = ask(f"strategy=thinning&data={key}&{SMALL}", app=app)
    assert "4 values of 2 population(s) from mine.csv" in answer["notices"][0]


def test_an_upload_takes_one_time_a_treatment_and_several_conditions():
    app, table = (
        App(InitialState()),
        b"line,salt,cells,w,note\nA,x,900,1.1,\nB,x,2000,1.2,ok\nC,y,900,1.3,\n",
    )
    key = app.upload("at=9&unit=days&treatment=salt&where=salt%3Dx%3B+cells<1,000", table)["key"]
    notice = ask(f"strategy=thinning&data={key}&{SMALL}", app=app)["notices"][0]
    assert all(part in notice for part in ("1 values", "treatment 'salt'", "ignored 'note'"))


def test_no_name_in_a_request_is_opened_as_a_path(tmp_path):
    (path := tmp_path / "table.csv").write_bytes(TABLE)
    app = App(InitialState())
    assert ask(f"strategy=thinning&data={path}&{SMALL}")["overview"]["fitness"]["points"] == {}
    for content in (b"", str(path).encode()):
        with pytest.raises(ls.InputError):
            app.upload(f"name={path}", content)
    assert path.read_bytes() == TABLE


@pytest.mark.parametrize(
    ("model", "preset"),
    [(ls.preset(mu=2), "ltee-exponential"), (ls.preset(effects=ls.Pareto(shape=5)), "stored")],
)
def test_the_page_opens_on_a_stored_run(model, preset, tmp_path, monkeypatch):
    runs = ls.simulate(model, days=120, replicates=2, seed=9, out=tmp_path / "run")
    answer = ask("", app=(app := App(InitialState.of_folder(tmp_path / "run"))))
    assert answer["form"]["preset"] == preset
    assert_follows(lines(answer)["Replicate 1"], runs.fitness[1])
    assert_follows(lines(answer)["The stored run's mean"], runs.fitness.mean(axis=0))
    assert run_script("q=1", app, monkeypatch)["model"] == model.replace(q=1)


def test_the_page_says_what_of_a_stored_run_it_leaves_out(tmp_path):
    own_code_job(out=tmp_path / "run", workers=1, replicates=1)
    (notice,) = InitialState.of_folder(tmp_path / "run").notices
    assert "without the stored model and processes and parameters that vary" in notice


def test_the_page_opens_on_a_posterior_with_its_data(posterior_folder, monkeypatch):
    posterior, app = ls.load(posterior_folder), App(InitialState.of_folder(posterior_folder))
    points = ask("", app=app)["overview"]["fitness"]["points"]
    assert points["y"] == posterior.checks.query("kind == 'fitness'").dropna()["observed"].tolist()
    script = run_script("", app, monkeypatch)
    assert (script["model"], script["data"]["fitness"].tolist()) == (posterior.model(), points["y"])


def test_a_view_much_longer_than_the_uploaded_data_gets_a_notice():
    app = App(InitialState())
    query = f"strategy=thinning&replicates=2&data={app.upload('', TABLE)['key']}"
    for days, is_said in {120: False, 2000: True}.items():
        notices = ask(f"{query}&days={days}", app=app)["notices"]
        assert any("data end on day 100" in notice for notice in notices) == is_said
