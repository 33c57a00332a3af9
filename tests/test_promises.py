"""What was released keeps working: the public names, and what users have stored."""

import contextlib
import inspect
import io
import itertools
import json
import shutil
import warnings

import attrs
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import lenski_sim as ls
from lenski_sim import files
from lenski_sim.cli import main
from tests.support import ROOT

STORED = ROOT / "tests" / "stored" / "format-1"


def signature(function):
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self"
    ]
    return str(inspect.Signature(parameters)).replace("lenski_sim.engine.events.", "")


def members(name, thing):
    """Methods, properties and attributes, leaving out what comes from Python itself."""
    ours = [base for base in type(thing).__mro__ if base.__module__.startswith("lenski_sim")]
    names = {key for base in ours for key in vars(base)} | set(getattr(thing, "__dict__", ()))
    for key in sorted(key for key in names if not key.startswith("_")):
        member = inspect.getattr_static(type(thing), key, None)
        is_method = inspect.isfunction(member) or isinstance(member, classmethod)
        yield f"{name}.{key}" + (signature(getattr(thing, key)) if is_method else "")


def surface():
    for module in (ls, ls.theory, ls.plots):
        for key in module.__all__:
            thing, name = getattr(module, key), f"{module.__name__}.{key}"
            is_made_for_you = key in ("Runs", "Sweep", "Replicate", "Fit", "Calibration")
            is_made_for_you |= key in ("Posterior", "Flask")
            takes_arguments = inspect.isfunction(thing) or attrs.has(thing)
            takes_arguments |= inspect.isclass(thing) and hasattr(thing.__init__, "__code__")
            takes_arguments &= not (is_made_for_you or key in ("Strategy", "Population"))
            yield name + (signature(thing) if takes_arguments else "")

    sim, found = ls.Simulation(ls.preset(), ls.Cannings()), ls.fit(ls.ltee_fitness(), resamples=50)
    replicates = []
    runs = ls.simulate(ls.preset(), days=1, reduce=replicates.append)
    examples = [sim, sim.bus, sim.arrivals, sim.model, sim.model.effects, sim.freeze(), runs]
    examples += [*replicates, ls.sweep(ls.preset(), days=1), ls.EventTable(sim), ls.Counts(sim)]
    examples += [ls.Polymorphism(sim), ls.Lineages(sim), ls.EventLog.__new__(ls.EventLog), found]
    examples += [tuned := found.calibrate(first_effect=0.17), tuned.calibration]
    examples += [ls.load(STORED.with_name("posterior-1.json"))]
    ls.Simulation(ls.Model(environment=lambda flask: examples.append(flask) or 1))
    examples += [ls.Landscape({"a": 1.1}), ls.Gene("a", rate=0), ls.Detection()]
    examples += [ls.Design(populations=2, generations=[1]), ls.Conditions()]
    examples += [ls.Trait("a", rate=0, effect=1)]
    for example in examples:
        yield from members(type(example).__name__, example)
    yield from (f"column {name}" for name in dict.fromkeys([*runs.summary, *runs.events]))

    for name in main.list_commands(None):
        yield from (f"lenski-sim {name} {p.opts[0]}" for p in main.get_command(None, name).params)


PINNED = (ROOT / "tests" / "public_surface.txt").read_text(encoding="utf-8").splitlines()


def parsed(line):
    """The name, and each parameter's default, in order. The marker `*` counts as a parameter."""
    name, _, rest = line.partition("(")
    parameters, depth = [""], 0
    for letter in rest[:-1]:
        depth += (letter in "(<") - (letter in ")>")
        if letter == "," and not depth:
            parameters.append("")
        else:
            parameters[-1] += letter
    return name, dict(text.strip().partition("=")[::2] for text in parameters if text)


def honours(present, pinned):
    """Whether each call that fitted the pinned line still fits. None means "decide for me"."""
    (name, now), (pinned_name, then) = parsed(present), parsed(pinned)
    positional = list(itertools.takewhile(lambda key: key != "*", then))
    return (
        name == pinned_name
        and list(now)[: len(positional)] == positional
        and all(key in now and (not old or now[key] in (old, "None")) for key, old in then.items())
        and all(now[key] or key.startswith("*") for key in now.keys() - then.keys())
    )


def test_all_that_is_public_is_pinned_and_all_that_is_pinned_still_works():
    """Add a line for something new or wider. Never remove or change one."""
    present = {parsed(line)[0]: line for line in surface()}
    assert [line for line in present.values() if line not in PINNED] == []
    assert [line for line in PINNED if not honours(present.get(parsed(line)[0], ""), line)] == []


@pytest.mark.parametrize(
    ("present", "is_honoured"),
    [
        ("f(a=0, b=(1, 2), *, c=3, d=4)", True),
        ("f(a, b=(1, 2), *, c=3, d)", False),
        ("f(a, *, b=(1, 2), c=3)", False),
        ("f(a, b=(1, 2), *, c=4)", False),
        ("f(a, b=(1, 2))", False),
    ],
)
def test_a_signature_may_only_widen(present, is_honoured):
    assert honours(present, "f(a, b=(1, 2), *, c=3)") is is_honoured


def test_a_run_of_format_1_opens_whole():
    runs = ls.load(STORED / "run")
    assert runs.model == ls.preset("ltee-wiser", founders=2000, beneficial_rate=3e-4, markers=2)
    assert (runs.seed, runs.strategy, runs.fitness.shape) == (1, "cannings", (2, 161))
    lines = (STORED / "run" / "fitness.csv").read_text().splitlines()[1:]
    assert runs.fitness.ravel().tolist() == [float(line.split(",")[2]) for line in lines]
    assert np.allclose(runs.mean_fitness["mean"], runs.fitness.mean(axis=0))
    counts = runs.events["event"].value_counts()
    assert set(counts.index) == {"contender", "kill", "establishment", "intervention"}
    assert counts.to_dict() == runs.summary[counts.index].sum().to_dict()
    lineages = runs.lineages(1)
    assert lineages.abundances.sum(axis=1).tolist() == lineages.census["cells"].tolist()


def test_a_sweep_of_format_1_opens_and_can_be_repeated():
    stored = ls.load(STORED / "sweep")
    assert (stored.parameters, len(stored.summary)) == (["mu", "strategy"], 8)
    with warnings_of_other_versions():
        assert list(ls.rerun(STORED / "sweep").summary) == list(stored.summary)


def test_an_interrupted_run_of_format_1_goes_on_from_its_checkpoint(tmp_path):
    folder = shutil.copytree(STORED / "interrupted", tmp_path / "run")
    with pytest.warns(ls.LenskiWarning, match="unfinished"):
        before = ls.load(folder).fitness
    with np.load(folder / "unfinished" / "000001.checkpoint.npz") as checkpoint:
        lived = checkpoint["array_0"]
    with warnings_of_other_versions():
        after = ls.rerun(folder, out=folder, resume=True).fitness
    assert np.array_equal(after[0], before[0])
    assert np.array_equal(after[1, :21], lived)
    assert np.isfinite(after).all()


def test_a_sample_of_format_1_opens_whole():
    assert ls.Sample.load(STORED / "sample.json") == ls.Sample(
        [
            ls.Genotype(cells=90),
            ls.Genotype(cells=10, rate=1.25, mutations=3, marker=1, mutator=50, effect_scale=0.5),
        ],
        day=40,
        replicate=2,
    )


@contextlib.contextmanager
def warnings_of_other_versions():
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the run was made with")
        yield


def test_a_run_of_format_2_opens_whole():
    runs = ls.load(STORED.with_name("format-2") / "run")
    assert (runs.strategy, runs.fitness.shape) == ("branching", (2, 61))
    assert runs.model.effects.values == (0.05, 0.1, 0.15)
    times = ls.plots.trajectories(runs, ax=Figure().add_subplot(), time="generations").lines[0]
    assert np.diff(times.get_xdata()) == pytest.approx(
        runs.fitness[0, :-1] * 4 / np.log(2), rel=1e-3
    )
    assert times.get_xdata()[-1] == runs.summary["generations"][0]
    assert len(runs.events) == runs.summary[["contender", "kill", "establishment"]].sum().sum()
    assert len(runs.lineages(1).census) == 4


def test_an_interrupted_overwrite_of_format_2_keeps_the_old_and_finishes_the_new(tmp_path):
    folder = shutil.copytree(STORED.with_name("format-2") / "overwriting", tmp_path / "run")
    assert ls.load(folder).summary["strategy"].tolist() == ["type", "type"]
    pieces = folder / "unfinished" / "replacement" / "unfinished"
    with np.load(pieces / "000001.checkpoint.npz") as checkpoint:
        lived = checkpoint["array_0"]
    with warnings_of_other_versions():
        ls.rerun(folder, out=folder, resume=True)
    after = ls.load(folder).fitness
    assert np.array_equal(after[1, :21], lived)
    assert np.isfinite(after).all()


def test_a_posterior_of_format_1_opens_whole():
    path = STORED.with_name("posterior-1.json")
    posterior, stored = ls.load(path), json.loads(path.read_text(encoding="utf-8"))
    assert posterior.draws.to_dict("list") == {p["name"]: p["draws"] for p in stored["parameters"]}
    assert posterior.checks["observed"].tolist() == [s["observed"] for s in stored["summaries"]]
    assert (posterior.model().founders, posterior.simulations) == (1000, 200)
    assert posterior.understood["fitness"]["unit"] == "days"


FORMAT_3 = STORED.with_name("format-3")


def test_a_run_of_format_3_opens_whole_and_goes_on_from_its_states(tmp_path):
    runs = ls.load(folder := shutil.copytree(FORMAT_3 / "run", tmp_path / "run"))
    assert runs.model.epistasis.rate(["a", "b"]) == 1.5
    assert runs.sizes[:, ::10].ravel().tolist() == runs.tables["census"]["cells"].tolist()
    assert runs.genes.index.tolist() == ["a", "b"]
    assert "a" in set(runs.events["source"]) & set(runs.lineages(0).genealogy["source"])
    sizes = runs.sizes
    with warnings_of_other_versions():
        longer = ls.rerun(folder, days=25, out=folder, resume=True)
    assert np.array_equal(longer.sizes[:, :-5], sizes)


@pytest.mark.parametrize("name", ["paper", "passengers", "long-steps"])
def test_a_run_with_the_first_draws_has_the_same_days_when_repeated_or_extended(tmp_path, name):
    before = ls.load(folder := shutil.copytree(STORED.with_name("draws-1") / name, tmp_path / name))
    fitness = before.fitness
    assert fitness[0, -1] > 1.01
    with warnings_of_other_versions():
        again = ls.rerun(folder, out=tmp_path / "again")
        assert again.fitness == pytest.approx(fitness, rel=1e-13)
        ls.rerun(tmp_path / "again", days=80, out=tmp_path / "again", resume=True)
        longer = ls.rerun(folder, days=90, out=folder, resume=True)
    assert longer.fitness[:, :-20] == pytest.approx(fitness, rel=1e-13)


def test_a_sweep_of_format_3_opens_without_its_environment():
    summary = ls.load(FORMAT_3 / "sweep").summary
    assert summary["final_fitness"].tolist() == pytest.approx([*(1 - summary["environment_dose"])])


def test_a_sample_with_genes_opens_and_so_does_the_simulation_that_it_joined():
    _, mutant = ls.Sample.load(FORMAT_3 / "sample.json").genotypes
    assert (mutant.genes, mutant.gains) == (("a",), {"a": 0.2, "silent": 0})
    sim = ls.Simulation.load(FORMAT_3 / "simulation.npz")
    assert mutant in sim.freeze().genotypes
    assert (sim.day, sim.cells) == (12, sim.sizes[-1] + 14)
    sim.run(3)
    assert np.isfinite(sim.trajectory).sum() == 16


@pytest.mark.parametrize(
    ("parts", "version"),
    [
        ({"neutral_rate": 1e-9}, 2),
        ({"mutations": ls.Neutral(rate=0, name="silent")}, 3),
        ({"mutations": ls.Gene("a", rate=0)}, 3),
        ({"environment": lambda flask: 1}, 3),
        ({"transfer": ls.VolumeTransfer(after=5)}, 3),
    ],
)
def test_a_run_has_the_oldest_format_that_can_hold_it(tmp_path, parts, version):
    ls.simulate(ls.preset(**parts), days=1, out=tmp_path)
    stored, old = (
        json.loads((folder / "manifest.json").read_bytes())
        for folder in (tmp_path, STORED.with_name("format-2") / "run")
    )
    assert stored["format_version"] == version
    if version == 2:
        assert stored.keys() == old.keys()
        assert stored["settings"]["model"].keys() == old["settings"]["model"].keys()


FORMAT_4 = STORED.with_name("format-4")


def drug(flask, dose=0.05):
    return 1 - dose


def test_a_sweep_of_format_4_keeps_its_generations_units_and_dose():
    stored = ls.load(FORMAT_4 / "sweep")
    assert stored.summary["days"].tolist() == [10, 2]
    model = ls.protocol(bottleneck=1000, dilution=4, environment=drug)
    with warnings_of_other_versions():
        again = ls.rerun(FORMAT_4 / "sweep", models=model, assume_same_code=True)
    assert again.summary["days"].tolist() == [10, 2]
    assert again.summary["final_fitness"].tolist() == pytest.approx([0.7, 0.7])


@pytest.mark.filterwarnings("ignore:environment= (is|may) not")
def test_a_simulation_of_format_2_keeps_its_units_and_dose():
    sim = ls.Simulation.load(FORMAT_4 / "simulation.npz", environment=drug)
    assert (sim.day, sim.model.per_generation, sim.fitness) == (3, True, pytest.approx(0.7))


def test_a_posteriors_directory_opens_whole():
    posterior = ls.load(folder := FORMAT_4 / "posterior")
    assert posterior.draws.equals(pd.read_csv(folder / "draws.csv"))
    assert (list(posterior.draws), posterior.model().per_generation) == (["s"], True)
    assert len(ls.load(folder / "simulations").summary) == 200


ROUNDS = STORED.with_name("posterior-directory-2")
READS = "population,medium,day,mutation,frequency\n" + "".join(
    f"{name},{medium},{day},x,{frequency}\n"
    for name, medium, course in [
        ("a", "rich", (0.3, 0.9)),
        ("b", "rich", (0.2, 0.7)),
        ("c", "poor", (0.0, 0.0)),
        ("d", "poor", (0.0, 0.3)),
    ]
    for day, frequency in zip((10, 20), course, strict=True)
)


@pytest.mark.usefixtures("in_a_hurry")
@pytest.mark.filterwarnings("ignore::lenski_sim.LenskiWarning")
def test_a_posterior_with_treatments_and_rounds_opens_whole_and_is_reused():
    posterior = ls.load(ROUNDS)
    for table, name in [(posterior.draws, "draws.csv"), (posterior.forecast(), "forecast.csv")]:
        stored = pd.read_csv(ROUNDS / name)
        pd.testing.assert_frame_equal(
            table.reset_index("treatment", drop=False).reset_index(drop=True), stored
        )
    assert posterior.spread.index.tolist() == [("rich", "phi"), ("poor", "phi")]
    assert posterior.compare("rich", "poor").loc["mu", "note"] == "shared"
    given = {
        "priors": {"mu": (0.5, 5), "q": 0, "neutral_rate": 0},
        "treatment": "medium",
        "seed": 1,
    }
    reads = pd.read_csv(io.StringIO(READS))
    again = ls.infer(ls.preset(founders=2000), frequencies=reads, **given, reuse=ROUNDS)
    assert again.simulations == posterior.simulations == 50
    assert again.checks["observed"].equals(posterior.checks["observed"])
    assert again.treatments["rich"].to_sbi()[1].std() > 0


def test_a_design_of_format_1_opens_whole():
    folder = STORED.with_name("design-1")
    tables = ls.load(folder)
    assert list(tables) == ["power", "precision"]
    for name, table in tables.items():
        pd.testing.assert_frame_equal(table, pd.read_csv(folder / f"{name}.csv"))
    assert tables["power"].attrs["facts"]["test"].startswith("Welch")
    assert tables["precision"].attrs["command"].endswith("--seed 1")


TRAITS = ls.protocol(
    bottleneck=300,
    dilution=10,
    hours=8,
    doubling_time=1,
    mutations=ls.Trait("lag", rate=1e-2, effect=[-0.5, 0.25]),
)


def test_a_run_of_format_5_and_a_simulation_of_format_3_open_whole():
    runs = ls.load(folder := STORED.with_name("run-5"))
    sim = ls.Simulation.load(STORED.with_name("simulation-3.npz"))
    assert json.loads((folder / "manifest.json").read_text())["format_version"] == 5
    assert runs.model == sim.model == TRAITS
    assert {*runs.events["category"].dropna()} == {"trait"}
    gains = {genotype.gains.get("lag", 0) for genotype in sim.freeze().genotypes}
    assert {-0.5, 0.25} <= gains
    sim.run(2)
    assert sim.day == 7


def test_only_the_new_parts_need_the_new_formats(tmp_path):
    plain = TRAITS.replace(mutations=(), doubling_time=None, per_generation=False)
    for k, (model, expected) in enumerate([(plain, (3, 1)), (TRAITS, (5, 3))]):
        ls.simulate(model, days=1, out=tmp_path / str(k))
        ls.Simulation(model).save(tmp_path / f"{k}.npz")
        manifest = json.loads((tmp_path / str(k) / "manifest.json").read_text())
        state = files.read_archive(tmp_path / f"{k}.npz", "simulation")
        assert (manifest["format_version"], state["format_version"]) == expected


def test_the_citation_has_this_version():
    assert f"\nversion: {ls.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
