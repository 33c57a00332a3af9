"""The run directory: read back whole, never overwritten unasked, and safe to load."""

import contextlib
import json
import shutil
import warnings

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import lenski_sim as ls
from tests.support import assert_same_runs, own_code_job

SMALL = {"days": 300, "replicates": 3, "seed": 1}


@pytest.fixture
def folder(tmp_path):
    ls.simulate(ls.preset(), out=tmp_path / "run", **SMALL)
    return tmp_path / "run"


@pytest.mark.parametrize(
    ("model", "more"),
    [
        (ls.preset(), {"strategy": "gerrish-lenski", "events": "all"}),
        (ls.preset("ltee-wiser", founders=1e4, markers=2), {"lineages_every": 70}),
        (ls.preset(effects=stats.gamma(2, scale=0.5)), {"vary": {"q": stats.uniform(1, 2)}}),
        (ls.Model(founders=3, transfer=ls.BinomialTransfer()), {}),
        (ls.preset(transfer=ls.ExactTransfer(after=4)), {"strategy": ls.Branching(tolerance=1e-3)}),
    ],
    ids=["heuristic", "lineages", "scipy", "extinct", "long steps"],
)
def test_a_stored_run_loads_and_reruns_to_the_last_digit(tmp_path, model, more):
    in_memory = ls.simulate(model, **SMALL, **more)
    ls.simulate(model, out=tmp_path, **SMALL, **more)
    assert_same_runs(ls.load(tmp_path), in_memory)
    assert_same_runs(ls.rerun(tmp_path / "manifest.json"), in_memory)
    assert repr(ls.load(tmp_path)) == repr(in_memory)


def test_a_stored_sweep_loads_and_reruns(tmp_path):
    given = {"grid": {"effects": ["fixed", ls.Pareto(4)], "mu": range(2)}, "days": 50, "seed": 1}
    models, strategies = {"007": ls.preset(), "=A1": ls.preset(q=0)}, ["thinning", "cannings"]
    expected = ls.sweep(models, strategies, **given).summary
    ls.sweep(models, strategies, out=tmp_path, **given)
    for result in (ls.load(tmp_path), ls.rerun(tmp_path)):
        pd.testing.assert_frame_equal(result.summary, expected, check_exact=True)


def test_the_manifest_has_the_seed_that_nobody_gave(tmp_path):
    runs = ls.simulate(ls.preset(), days=5, out=tmp_path)
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    assert manifest["format_version"] == 2
    assert manifest["settings"]["seed"] == runs.seed
    assert {"lenski_sim", "numpy", "numba", "simpy"} <= set(manifest["versions"])


def test_a_run_with_user_code_loads_without_it_and_says_what_a_rerun_needs(tmp_path):
    own_code_job(out=tmp_path)
    assert_same_runs(ls.load(tmp_path), own_code_job())
    with pytest.raises(ls.InputError, match=r"<lambda> in model=.*squeeze in processes="):
        ls.rerun(tmp_path)


def test_a_rerun_takes_the_code_that_it_needs_and_notices_another(tmp_path):
    def peak(done):
        return done.fitness.max()

    stored = ls.simulate(ls.preset(), reduce=peak, out=tmp_path, **SMALL)
    assert_same_runs(ls.rerun(tmp_path, reduce=peak), stored)
    with pytest.warns(ls.LenskiWarning, match="peak in reduce= is not the code"):
        ls.rerun(tmp_path, reduce=lambda done: 0)


def test_text_stays_text_in_a_spreadsheet_and_on_loading(tmp_path):
    texts = ["=1+1", "'@x", "007", "NA", 'a,"b"\nc', "a\rb"]

    class Notes:
        def __init__(self, sim):
            self.row = {
                "-note": texts[sim.replicate],
                **({"odd": 1.5} if sim.replicate % 2 else {}),
            }

        def tables(self):
            return {"notes": [self.row]}

    given = {"days": 1, "replicates": 6, "seed": 1, "observers": [Notes]}
    given["reduce"] = lambda done: texts[done.sim.replicate]
    runs = ls.simulate(ls.preset(), out=tmp_path, **given)
    assert runs.summary["value"].tolist() == runs.tables["notes"]["-note"].tolist() == texts
    assert pd.read_csv(tmp_path / "summary.csv")["value"][0] == "'=1+1"
    assert_same_runs(runs, ls.simulate(ls.preset(), **given))


def test_a_run_is_replaced_only_when_asked_and_other_files_stay(folder):
    (folder / "notes.txt").write_text("mine")
    earlier = ls.load(folder)
    with pytest.raises(ls.StorageError, match="already holds a run"):
        ls.simulate(ls.preset(), days=1, out=folder)
    assert ls.simulate(ls.preset(), days=1, out=folder, overwrite=True).fitness.shape == (1, 2)
    assert (folder / "notes.txt").read_text() == "mine"
    with pytest.raises(ls.StorageError, match="has changed since it was loaded"):
        _ = earlier.fitness


@pytest.mark.parametrize("name", ["fitness.csv", "manifest.json"])
@pytest.mark.parametrize("option", ["overwrite", "resume"])
def test_someone_elses_file_is_never_replaced(tmp_path, name, option):
    (tmp_path / name).write_text("lab data")
    with pytest.raises(ls.StorageError):
        ls.simulate(ls.preset(), days=1, out=tmp_path, **{option: True})
    assert (tmp_path / name).read_text() == "lab data"


@pytest.mark.parametrize("at_line_end", [False, True])
def test_a_truncated_log_gives_its_whole_lines_and_a_warning(folder, at_line_end):
    whole = ls.load(folder).events
    lines = (folder / "events.jsonl").read_bytes().splitlines(keepends=True)
    (folder / "events.jsonl").write_bytes(
        b"".join(lines[:20]) + lines[20][: 0 if at_line_end else 30]
    )
    with pytest.warns(ls.LenskiWarning, match="cut off"):
        pd.testing.assert_frame_equal(ls.load(folder).events, whole[:20])


@pytest.mark.filterwarnings("ignore:.*has been edited")
def test_a_manifest_can_name_neither_code_nor_other_files(folder):
    original = (folder / "manifest.json").read_text()
    for old, new in [
        ('"type": "Exponential"', '"type": "os.system"'),
        ('"type": "Exponential"', '"type": "scipy.stats", "name": "test", "args": [], "kwds": {}'),
        ('"summary.csv"', '"../summary.csv"'),
    ]:
        (folder / "manifest.json").write_text(original.replace(old, new))
        with pytest.raises(ls.StorageError, match="damaged"):
            ls.load(folder)


def test_a_later_format_asks_for_an_upgrade(folder):
    path = folder / "manifest.json"
    path.write_text(path.read_text().replace('"format_version": 2', '"format_version": 99'))
    with pytest.raises(ls.StorageError, match="upgrade"):
        ls.load(folder)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    out = tmp_path_factory.mktemp("original")
    return out, ls.simulate(ls.preset(), days=60, replicates=2, seed=1, lineages_every=20, out=out)


FILES = ["manifest.json", "summary.csv", "fitness.csv", "events.jsonl", "tables/carriers.csv"]


@settings(max_examples=300)
@given(
    name=st.sampled_from(FILES),
    place=st.floats(0, 1),
    cut=st.sampled_from([0, 1, 1, 5, 40, 10**6]),
    filler=st.sampled_from([b"", b"7", b"-", b",", b"\n", b'"', b"\xff", b"null", b"e9"]),
)
def test_any_damage_gives_the_right_result_a_warning_or_our_error(
    original, tmp_path_factory, name, place, cut, filler
):
    source, expected = original
    folder = shutil.copytree(source, tmp_path_factory.mktemp("damaged") / "run")
    content = (folder / name).read_bytes()
    start = int(place * len(content))
    (folder / name).write_bytes(content[:start] + filler + content[start + cut :])
    with contextlib.suppress(ls.LenskiError, ls.LenskiWarning), warnings.catch_warnings():
        warnings.simplefilter("error", ls.LenskiWarning)
        loaded = ls.load(folder)
        assert_same_runs(loaded, expected)
        assert "replicates of" in repr(loaded)
