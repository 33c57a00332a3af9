"""`ls.report`, of results that were never stored and of those that were."""

import html
import shutil

import pytest

import lenski_sim as ls
from tests.support import ROOT, command

pytest.importorskip("bokeh")
STORED = ROOT / "tests" / "stored"


def text_of(result, tmp_path):
    return html.unescape(
        ls.report(result, tmp_path / "page.html", overwrite=True).read_text("utf-8")
    )


def test_any_result_gives_a_page(tmp_path):
    runs = ls.simulate(ls.preset(), days=200, replicates=2, seed=3)
    assert "--days 200 --replicates 2 --seed 3" in text_of(runs, tmp_path)
    sweep = ls.sweep(ls.preset(), grid={"mu": [1, 2]}, days=5, replicates=2)
    assert "Response to mu" in text_of(sweep, tmp_path)
    tables = ls.load(STORED / "design-1")
    assert "How well will the data" not in text_of(tables["power"], tmp_path)
    assert "lenski-sim design --versus s=2x" in text_of(tables, tmp_path)
    assert "Do the treatments differ?" in text_of(
        ls.load(STORED / "posterior-directory-2"), tmp_path
    )


def test_a_directory_gets_its_own_and_nothing_is_replaced_unasked(tmp_path):
    folder = shutil.copytree(STORED / "design-1", tmp_path / "plan")
    assert ls.report(folder) == folder / "report.html"
    with pytest.raises(ls.StorageError, match="overwrite"):
        ls.report(folder)
    with pytest.raises(ls.InputError, match="say which file"):
        ls.report(ls.load(folder))
    with pytest.raises(ls.InputError, match="not of this Model"):
        ls.report(ls.preset(), tmp_path / "model.html")


@pytest.mark.usefixtures("in_a_hurry")
@pytest.mark.filterwarnings("ignore::lenski_sim.LenskiWarning")
def test_a_posteriors_has_each_table_alone_its_alleles_and_its_command(tmp_path):
    flask = ls.protocol(bottleneck=1e3, dilution=100)
    design = ls.Design(populations=4, generations=[50, 100], assays=2, assay_noise=0.02, depth=50)
    tables = ls.simulate_data(flask.replace(Ub=1e-4, s=0.15), design, seed=1)
    found = ls.infer(
        flask, **tables, priors={"g": 0, "Un": 0}, simulations=200, seed=2, out=tmp_path / "a"
    )
    page = text_of(found, tmp_path)
    for words in ("What each table says alone", "Allele frequencies", "spread of s"):
        assert words in page
    call = "fitness=fitness, frequencies=frequencies, priors={'g': 0, 'Un': 0}, simulations=200"
    assert f"lenski_sim.infer(model, {call}, seed=2)" in page

    tables["fitness"].to_csv(file := tmp_path / "assays.csv", index=False)
    given = ["--bottleneck", 1e3, "--g", 0, "--reuse", tmp_path / "a", "--out", tmp_path / "b"]
    assert command("infer", "--fitness", file, *given).exit_code == 0
    assert f"lenski-sim infer --fitness {file} --bottleneck 1000 --g 0" in text_of(
        tmp_path / "b", tmp_path
    )
