"""Whatever a script does, its tables are consistent, and a copy goes on as the original."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lenski_sim as ls
from tests.observers import invariants

SOURCES = [
    ls.Gene("a", rate=2e-3, effect=0.3),
    ls.Gene("b", rate=2e-3, effect=[0.05, 0.2]),
    ls.Gene("c", rate=4e-3, effect=-0.01),
    ls.Beneficial(name="sugar", rate=3e-4, mean_effect=0.05),
    ls.Neutral(name="silent", rate=1e-3),
]
IMMIGRANTS = ls.Sample(
    [
        ls.Genotype(cells=3, rate=4, genes=["a", "foreign"], gains={"a": 1, "foreign": 2}),
        ls.Genotype(cells=2, marker=1),
    ]
)


def mild(flask):
    for name in ("a", "sugar"):
        assert np.all(flask.carries(name) | (flask.gain(name) == 0))
    return np.where(flask.carries("b"), 1.1, 0.95)


models = st.builds(
    ls.Model,
    founders=st.sampled_from([8, 200]),
    dilution=st.sampled_from([2, 20]),
    mutations=st.permutations(SOURCES),
    growth=st.sampled_from([ls.YuleGrowth(), ls.DeterministicGrowth()]),
    transfer=st.sampled_from([ls.ExactTransfer(), ls.VolumeTransfer(after=3.2)]),
    environment=st.sampled_from([None, mild]),
)
ACTIONS = {
    "wait": lambda sim, past: sim.run(25),
    "bottleneck": lambda sim, past: sim.bottleneck(3),
    "immigrants": lambda sim, past: sim.add_cells(IMMIGRANTS),
    "ancestors": lambda sim, past: sim.add_cells(past[0]),
    "own sample": lambda sim, past: sim.add_cells(past[-1]),
    "no mutation": lambda sim, past: sim.change(a_rate=0, b_rate=0, c_rate=0),
    "new gene": lambda sim, past: sim.change(mutations=[*SOURCES, ls.Gene("d", rate=3e-3)]),
    "environment": lambda sim, past: sim.change(
        environment=None if sim.model.environment else mild
    ),
}
scripts = st.lists(st.tuples(st.sampled_from(list(ACTIONS)), st.integers(0, 9)), max_size=7)
cases = given(models, st.sampled_from(["cannings", "branching"]), st.integers(0, 999), scripts)


def run_script(sim, script, past):
    for action, days in script:
        if not sim.extinct:
            past.append(sim.freeze())
            ACTIONS[action](sim, past)
            sim.run(days)


@settings(max_examples=25)
@cases
def test_samples_lineages_and_the_environment_see_the_same_genes(model, strategy, seed, script):
    sim, seen = ls.Simulation(model, strategy, seed=seed), {}
    lineages = ls.Lineages(sim, every=1, threshold=0)
    run_script(sim, script, [])
    sim.run(1)
    if sim.extinct:
        assert sim.sizes[-1] == lineages.census["cells"].iloc[-1] == 0
        return

    def look(flask):
        seen.update({s.name: (flask.carries(s.name), flask.gain(s.name)) for s in SOURCES})
        return 1

    genotypes = sim.freeze().genotypes
    sim.change(environment=look)
    for name, (carries, gain) in seen.items():
        assert carries.tolist() == [name in (*g.genes, *g.gains) for g in genotypes]
        assert gain == pytest.approx([g.gains.get(name, 0) for g in genotypes])
    for genotype in genotypes:
        assert genotype.rate == pytest.approx(1 + sum(genotype.gains.values()))
    invariants.check_lineages(lineages)
    if not {"ancestors", "own sample"} & {action for action, _ in script}:
        origins = lineages.genealogy.query("source == 'c'")["id"]
        share = sum(g.cells for g in genotypes if "c" in g.genes) / sim.cells
        assert lineages.frequencies()[origins].iloc[-1].sum() == pytest.approx(share)


@settings(max_examples=25)
@cases
def test_a_fork_with_the_same_seed_goes_on_as_the_original(model, strategy, seed, script):
    sim, past = ls.Simulation(model, strategy, seed=seed), []
    run_script(sim, script[:4], past)
    fork = sim.fork(seed=seed)
    logs = [ls.EventTable(one, "all") for one in (sim, fork)]
    for one in (sim, fork):
        run_script(one, [*script[4:], ("wait", 0)], past[:1])
    assert logs[0].records == logs[1].records
    np.testing.assert_array_equal([sim.trajectory, sim.sizes], [fork.trajectory, fork.sizes])
    assert sim.extinct or sim.freeze().genotypes == fork.freeze().genotypes


RESISTANT = ls.Genotype(rate=1.05, mutations=2, marker=2, genes=["rpoB"])
LARGE_FLASK_ACTIONS = {
    "wait": lambda sim: sim.run(30),
    "sweep": lambda sim: sim.add_mutant(effect=0.3, cells=20),
    "bottleneck": lambda sim: sim.bottleneck(3000),
    "change": lambda sim: sim.change(dilution=50),
    "ancestors": lambda sim: sim.add_cells(ls.Sample([ls.Genotype(cells=500)])),
    "own sample": lambda sim: sim.add_cells(sim.freeze(200)),
    "invaders": lambda sim: sim.add_cells(invaders(sim.fitness + 0.15, markers=[1, 2])),
    "lone invader": lambda sim: sim.add_cells(invaders(sim.fitness + 0.3, markers=[3])),
}


def invaders(rate, markers):
    return ls.Sample(
        ls.Genotype(cells=500, rate=rate, marker=marker, mutations=1, genes=[f"gene{marker}"])
        for marker in markers
    )


def random_script(sim, rng):
    """Each action is followed by enough days for an invader to take over, or nearly so."""
    for action in rng.choice(list(LARGE_FLASK_ACTIONS), 5):
        LARGE_FLASK_ACTIONS[action](sim)
        sim.run(int(rng.integers(40)))


@pytest.mark.parametrize(
    ("strategy", "seed"),
    [*(("cannings", seed) for seed in range(4)), *(("branching", seed) for seed in range(10))],
)
def test_the_tables_of_a_random_script_keep_their_invariants(strategy, seed):
    """The flask is large enough for long steps, and the larger one for the neutral overlay."""
    rng = np.random.default_rng(seed)
    model = ls.Model(
        founders=60_000 if seed % 2 else 20_000,
        mu=rng.choice([0, 0.3]),
        phi=0.05,
        mutations=[ls.Neutral(rate=3e-7), ls.Deleterious(rate=1e-6)][: rng.integers(3)],
        start=ls.Sample([ls.Genotype(cells=50), RESISTANT][: 1 + rng.integers(2)]),
    )
    sim = ls.Simulation(model, strategy, seed=seed)
    records = [ls.Lineages(sim, every=1, threshold=0), ls.Lineages(sim, every=3)]
    sim.run(30)
    random_script(sim, rng)
    sim.run(1)
    records.append(ls.Lineages(sim, threshold=0))
    for lineages in records:
        invariants.check_lineages(lineages)
        invariants.check_sequencing(lineages)
    for lineages in (records[0], records[-1]):
        invariants.check_genes_are_sequenced(lineages, sim.freeze())
