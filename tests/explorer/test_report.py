"""A report shows what was stored."""

import importlib.util
import json
import re
import shlex
import shutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import lenski_sim as ls
from lenski_sim.explorer import chart_data, overview, report
from tests.explorer.helpers import (
    LABEL,
    assert_follows,
    marks,
    page_text,
    repeating_command,
    reported,
    unpacked,
)
from tests.support import ROOT, assert_same_runs, command, own_code_job

MODEL = ls.preset()


def stored(folder, model=MODEL, strategy="cannings", **settings):
    settings = {"days": 150, "replicates": 2, "seed": 1, "workers": 1, **settings}
    return ls.simulate(model, strategy, out=folder, **settings), reported(folder)


def story_lines(closeup, mutation):
    return ["".join(map(str, parts)) for _, _, id, parts in closeup["lines"] if id == mutation]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return stored(tmp_path_factory.mktemp("run"), days=900, lineages_every=10)


def test_the_trajectories_are_the_runs_and_the_ltees_data_lie_beside_them(run):
    runs, page = run
    fitness = unpacked(page)["overview"]["fitness"]
    lines = {line["tip"]: line for line in marks(fitness, "lines")}
    for replicate, daily in enumerate(runs.fitness):
        assert_follows(lines[f"Replicate {replicate}"], daily)
    assert_follows(lines["Cannings, mean"], runs.fitness.mean(axis=0))
    measured = ls.ltee_fitness().query(f"generation <= {900 * np.log2(100)}")
    assert fitness["points"]["y"] == measured["fitness"].tolist()
    assert fitness["points"]["x"] == pytest.approx(measured["generation"] / np.log2(100))


def test_another_flask_gets_no_data_of_the_ltee(tmp_path):
    _, page = stored(tmp_path, MODEL.replace(dilution=10))
    assert unpacked(page)["overview"]["fitness"]["points"] == {}


def test_a_close_up_tells_each_story_as_the_library_does(run):
    runs, page = run
    closeup, events = unpacked(page, "cannings.1"), runs.events.query("replicate == 1")
    assert [(day, name) for day, name, _, _ in closeup["lines"] if name] == list(
        zip(events["day"], events["event"], strict=True)
    )
    contenders = events.query("event == 'contender'").set_index("id")["effect"]
    ends = {point["key"]: point["y"] for point in marks(closeup["contenders"], "points")}
    assert ends == pytest.approx(contenders.to_dict(), rel=1e-3)
    for mutation in contenders.index:
        story = ls.story(events, mutation).splitlines()
        expected = [line.split(maxsplit=2)[2] for line in story if line.startswith("  day")]
        told = story_lines(closeup, mutation)
        assert [text for text in told if "a census found" not in text] == expected


def test_a_story_gives_the_id_of_a_killer_as_a_number(run):
    runs, page = run
    kills = runs.events.query("replicate == 1 and event == 'kill'")
    named = {
        victim: [part for part in parts if not isinstance(part, str)]
        for _, event, victim, parts in unpacked(page, "cannings.1")["lines"]
        if event == "kill"
    }
    assert named == {kill.victim: [kill.killer] for kill in kills.itertuples()} != {}


def test_a_band_is_as_high_as_its_mutation_is_frequent(run):
    runs, page = run
    frequencies = runs.lineages(0).frequencies()
    bands = [band for band in marks(unpacked(page, "cannings.0")["muller"], "areas") if band["key"]]
    assert len(bands) > 5
    for band in bands:
        x, y = np.array(band["x"]), np.array(band["y"])
        area = abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2
        # The band of an established mutation ends once its descendants cover it.
        shares = frequencies[band["key"]].loc[: x.max()]
        assert area == pytest.approx(np.trapezoid(shares, shares.index), rel=0.01, abs=0.5)


@pytest.mark.parametrize("strategy", ["cannings", "branching"])
def test_lineages_that_were_not_stored_are_replayed_from_the_seed(strategy, tmp_path):
    # So short a run has a census on most days.
    settings = {"strategy": strategy, "days": 100, "vary": {"mu": [1, 3]}}
    pages = [stored(tmp_path / str(n), lineages_every=n, **settings)[1] for n in (None, 1)]
    again, kept = (unpacked(page, f"{strategy}.1")["muller"]["areas"] for page in pages)
    assert len(kept["key"]) > 2
    assert again == kept


def test_each_replicate_is_replayed_for_its_own_days(tmp_path):
    _, page = stored(tmp_path, days=None, generations=900, vary={"dilution": [1000, 100]})
    muller = unpacked(page, "cannings.0")["muller"]
    assert len(muller["areas"]["key"]) > 1


def test_lineages_that_the_seed_no_longer_gives_are_not_shown(tmp_path):
    ls.simulate(MODEL, days=150, seed=1, out=tmp_path)
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    manifest["settings"]["seed"] = 2
    (tmp_path / "manifest.json").write_text(json.dumps(manifest))
    muller = unpacked(reported(tmp_path), "cannings.0")["muller"]
    assert muller["areas"] == {}
    assert "other random numbers" in muller["notes"][0]


@pytest.mark.parametrize(
    "settings",
    [
        {"model": ls.preset("ltee-wiser", founders=3000, markers=2), "lineages_every": 7},
        {"model": MODEL.replace(mu=1 / 3, effects="fixed"), "strategy": "thinning"},
        {"events": "all", "seed": 2**70},
        {"vary": {"phi": [0.01, 0.1]}},
    ],
)
def test_the_command_repeats_the_run(settings, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runs, page = stored(tmp_path / "my run", **settings)
    assert command(*shlex.split(repeating_command(page))[1:]).exit_code == 0
    assert_same_runs(ls.load("again"), runs)


def test_a_run_with_own_code_names_it(tmp_path):
    own_code_job(out=tmp_path, workers=1, replicates=1)
    page = reported(tmp_path)
    assert "processes=..." in repeating_command(page)
    assert "squeeze" in page_text(page)
    assert [20, "intervention", None, ["action bottleneck, cells 1,000"]] in unpacked(
        page, "cannings.0"
    )["lines"]


def test_failures_and_extinctions_are_shown(tmp_path):
    def fail_or_kill(sim):
        yield sim.at(30)
        if sim.replicate == 0:
            raise ValueError(LABEL)
        if sim.replicate == 1:
            sim.bottleneck(0)

    with pytest.warns(ls.LenskiWarning):
        _, page = stored(tmp_path, replicates=3, processes=[fail_or_kill])
    shown = unpacked(page)["overview"]
    assert shown["outcome"]["rows"][0][1] == "2 (1 died out) (1 failed)"
    assert [key for key, _ in shown["choices"]] == ["cannings.1", "cannings.2"]
    assert "Replicate 1 died out" in shown["fitness"]["points"]["tip"]
    assert LABEL in page_text(page)
    assert LABEL not in page


@pytest.mark.parametrize("name", ["format-1/run", "format-1/interrupted", "format-2/run"])
def test_runs_of_earlier_releases_are_reported(name, tmp_path):
    page = reported(shutil.copytree(ROOT / "tests" / "stored" / name, tmp_path / "run"))
    assert unpacked(page, unpacked(page)["chosen"])["muller"]["areas"]
    assert ("unfinished" in page_text(page)) == name.endswith("interrupted")


def test_a_report_keeps_to_its_size_budget_by_dropping_the_least_important_marks(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(overview, "MAX_SHOWN_REPLICATES", 3)
    settings = {"days": 600, "replicates": 4, "lineages_every": 20}
    runs, whole = stored(tmp_path, MODEL.replace(mu=30), **settings)
    monkeypatch.setattr(report, "_MAX_DATA_BYTES", budget := 35_000)
    thin = reported(tmp_path, "--overwrite")
    packed = [
        sum(len(line) for line in page.split("\n") if 'id="packed' in line)
        for page in (whole, thin)
    ]
    assert packed[1] < budget + 500 < packed[0] / 2
    assert "The first 3 of 4 replicates" in " ".join(unpacked(thin)["overview"]["fitness"]["notes"])
    closeup, events = unpacked(thin, "cannings.2"), runs.events.query("replicate == 2")
    winners = set(events.query("event == 'establishment'")["id"])
    assert set() < winners < set(closeup["contenders"]["points"]["key"])
    killer, victims = next(iter(events["killer"].value_counts().items()))
    told = " ".join(story_lines(closeup, killer))
    (counted,) = re.findall(r"(\d+) in all", told)
    assert int(counted) + len(re.findall(r"killed \d", told)) == victims
    assert closeup["left_out"] == len(events) - sum(bool(line[1]) for line in closeup["lines"]) > 0


@given(st.lists(st.integers(0, 1000), min_size=1, max_size=300), st.integers(4, 50))
def test_downsampling_keeps_the_ends_and_the_extremes(values, most):
    days, shown = chart_data.downsample(np.array([*values, np.nan]), most)
    assert len(days) <= most + 3
    assert (days[0], days[-1]) == (0, len(values) - 1)
    assert shown.tolist() == [values[int(day)] for day in days]
    assert (shown.min(), shown.max()) == (min(values), max(values))


def test_a_sweep_shows_means_with_their_intervals(tmp_path):
    grid = {"mu": [0.1, 10], "effects": ["fixed", "exponential"]}
    rows = ls.sweep(
        MODEL, "thinning", grid=grid, days=300, replicates=5, seed=1, out=tmp_path
    ).summary
    (figure,), _ = unpacked(reported(tmp_path))
    drawings = dict(figure["datasets"])
    for label, column in {figure["datasets"][0][0]: "final_fitness", "Kills": "kill"}.items():
        bars = {line["tip"].partition(":")[0]: line for line in marks(drawings[label], "lines")}
        for (mu, effects), values in rows.groupby(list(grid))[column]:
            bar = bars[f"mu {mu:g}, effects {effects}"]
            assert bar["x"] == [mu, mu]
            margin = stats.t.ppf(0.975, 4) * stats.sem(values)
            assert bar["y"] == pytest.approx([values.mean() - margin, values.mean() + margin])


def test_a_posterior_shows_its_parameters_its_predictions_and_its_check(posterior_folder, tmp_path):
    posterior = ls.load(posterior_folder)
    posterior.save(tmp_path / "saved.json")
    page = reported(tmp_path / "saved.json")
    assert (tmp_path / "saved.html").exists()
    assert f"The model can give these data (p = {posterior.check_p:.2g})" in page_text(page)
    for name, row in posterior.parameters.iterrows():
        interval = f"{row['low']:.3g} to {row['high']:.3g}"
        assert f"{name} {row['median']:.3g} {interval} {row['verdict']}" in page_text(page)
    assert "q, diminishing returns 4.2" in page_text(page)
    assert "μ, beneficial" not in page_text(page)

    _, _, (cloud,), _, (fitness, *_), _ = unpacked(page)
    assert cloud["datasets"][0][1]["points"]["y"] == posterior.draws["phi"].tolist()
    periods = posterior.checks.query("kind == 'fitness'").dropna()
    drawn = fitness["datasets"][0][1]
    assert drawn["areas"]["y"] == [[*periods["low"], *periods["high"][::-1]]]
    assert drawn["points"]["y"][15:] == periods["observed"].tolist()


def test_a_posterior_that_cannot_give_its_data_says_so(posterior_folder, tmp_path):
    document = json.loads((posterior_folder / "posterior.json").read_text(encoding="utf-8"))
    period = next(one for one in document["summaries"] if one["generation"])
    document["check_p"], period["observed"] = 0.004, 0
    (tmp_path / "posterior.json").write_text(json.dumps(document))
    page = reported(tmp_path)
    assert page_text(page).count("is unlikely to give these data") == 1
    assert f"It misses {period['name']} (0, where it gives" in page_text(page)
    points = marks(unpacked(page)[4][0]["datasets"][0][1], "points")
    assert [point["y"] for point in points if point["shape"] == "diamond"] == [0]


def test_no_file_is_replaced_without_overwrite_and_bad_paths_are_refused(tmp_path):
    stored(folder := tmp_path / "run", strategy="thinning")
    (folder / "report.html").write_text("mine")
    for arguments, cause in [
        ([folder], "--overwrite"),
        ([folder, "--out", folder / "summary.csv", "--overwrite"], "end --out in .html"),
        ([tmp_path / "nothing"], "nothing"),
    ]:
        result = command("report", *arguments)
        assert (result.exit_code, cause in result.stderr) == (2, True), result.stderr
    assert (folder / "report.html").read_text() == "mine"
    assert not (tmp_path / "nothing").exists()


@pytest.mark.parametrize("name", ["report", "explore"])
def test_without_the_extra_a_command_says_what_to_install(name, monkeypatch, tmp_path):
    find = importlib.util.find_spec
    monkeypatch.setattr(importlib.util, "find_spec", lambda n: None if n == "bokeh" else find(n))
    result = command(name, tmp_path)
    assert result.exit_code == 2
    assert "pip install '.[explorer]'" in result.stderr
