"""Rules that hold for every model: the flask fills, events add up, watching changes nothing."""

import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, special

import lenski_sim as ls
from lenski_sim.engine import snapshot
from lenski_sim.facade import implementation
from lenski_sim.simulation import simulation
from lenski_sim.storage.checkpoint import Checkpoint
from lenski_sim.strategies.cells.class_table import ClassTable
from tests.strategies.test_branching import days_into_step

DAYS = 60

paper_models = st.builds(
    ls.Model,
    founders=st.sampled_from([1, 7, 300, 10**5, 10**12]),
    dilution=st.sampled_from([1.01, 2, 100]),
    mu=st.sampled_from([0, 0.3, 2, 12]),
    phi=st.sampled_from([0.01, 0.2]),
    effects=st.sampled_from([ls.Fixed(), ls.Exponential(), ls.Pareto()]),
    epistasis=st.sampled_from([ls.NoEpistasis(), ls.PowerLaw(4.2), lambda rate: 1 / rate]),
)
SOURCES = [
    ls.Beneficial(rate=1e-3, mean_effect=0.05),
    ls.Neutral(rate=3e-3),
    ls.Deleterious(rate=3e-3),
    ls.Mutator(rate=5e-4, factor=8),
    ls.Gene("a", rate=1e-3, effect=0.1, effects=ls.Exponential()),
]


def seasons(flask):
    return 1 + 0.2 * ((flask.marker + flask.day) % 3) / (1 + flask.rate.max())


extended_models = st.builds(
    ls.Model,
    founders=st.sampled_from([2, 40, 500]),
    dilution=st.sampled_from([1.5, 100]),
    mu=st.sampled_from([0, 1]),
    phi=st.just(0.05),
    epistasis=st.sampled_from([ls.PowerLaw(4.2), ls.Multiplicative(6)]),
    growth=st.sampled_from([ls.YuleGrowth(), ls.DeterministicGrowth()]),
    mutations=st.lists(st.sampled_from(SOURCES), unique=True),
    transfer=st.sampled_from(
        [
            *(ls.ExactTransfer(), ls.BinomialTransfer()),
            *(ls.ExactTransfer(after=2), ls.VolumeTransfer(after=4.5)),
        ]
    ),
    environment=st.sampled_from([None, None, seasons]),
    start=st.sampled_from([ls.Sample.ancestor(), ls.Sample.ancestor(3)]),
)
WITH_CELLS = [ls.Cannings(), ls.Branching(), ls.Branching(tolerance=0.02)]
every_strategy = st.sampled_from([*WITH_CELLS[:2], ls.Thinning(), ls.GerrishLenski()])
experiments = st.tuples(paper_models, every_strategy) | st.tuples(
    extended_models, st.sampled_from(WITH_CELLS)
)
seeds = st.integers(0, 2**64)


@given(experiments, seeds)
def test_every_mutation_is_lost_killed_established_or_still_there(experiment, seed):
    sim, unwatched = (ls.Simulation(*experiment, seed=seed) for _ in range(2))
    log = ls.EventTable(sim, "all").records
    sim.run(DAYS)
    unwatched.run(DAYS)
    assert +sim.bus.counts == +unwatched.bus.counts
    assert [event.day for event in log] == sorted(event.day for event in log)

    open_, contenders, established = set(), set(), set()
    for event in log:
        if isinstance(event, ls.Mutation):
            assert event.id not in open_ | established
            open_.add(event.id)
        elif isinstance(event, ls.Contender):
            assert event.id in open_ - contenders
            contenders.add(event.id)
        elif isinstance(event, ls.Kill):
            assert {event.victim, event.killer} <= contenders
            open_.remove(event.victim)
        elif isinstance(event, ls.Establishment):
            assert event.id in contenders
            open_.remove(event.id)
            established.add(event.id)
        elif isinstance(event, ls.DriftLoss):
            open_.remove(event.id)

    if experiment[1] not in WITH_CELLS:
        assert len(open_) <= 1
        assert open_ <= contenders
    elif not sim.extinct:
        shares = ls.Lineages(sim, threshold=0).frequencies().iloc[-1]
        # A look within a long step has mutants whose events wait for the end of the step.
        unlogged = set(shares.index[shares < 1]) - open_
        assert open_ <= set(shares.index[shares < 1])
        assert all(id > max(open_ | established, default=0) for id in unlogged)
        assert not unlogged or days_into_step(sim)
        assert set(shares.index[shares == 1]) == established


def outcome(sim, table):
    return sim.trajectory.tobytes(), table.records, +sim.bus.counts


@given(experiments, seeds, st.lists(st.integers(0, 20), max_size=3), st.floats(0.3, 9))
def test_watching_and_pausing_change_nothing(experiment, seed, pieces, interval):
    plain, watched = (ls.Simulation(*experiment, seed=seed) for _ in range(2))
    tables = ls.EventTable(plain), ls.EventTable(watched)
    plain.run(DAYS)

    def wake_often():
        while True:
            yield watched.env.timeout(interval)

    def wait_for(kind):
        while True:
            yield watched.next_event(kind)

    watched.env.process(wake_often())
    watched.env.process(wait_for([ls.Mutation, ls.Kill, ls.Establishment][seed % 3]))
    ls.EventLog(watched, io.StringIO(), ls.DriftLoss)
    if experiment[1] in WITH_CELLS:
        ls.Lineages(watched, every=7)
    for days in [*pieces, DAYS - sum(pieces)]:
        watched.run(days)
    assert outcome(watched, tables[1]) == outcome(plain, tables[0])


@settings(max_examples=60)
@given(experiment=experiments, seed=seeds, day=st.integers(0, DAYS))
def test_a_checkpoint_changes_nothing(tmp_path_factory, experiment, seed, day):
    plain = ls.Simulation(*experiment, seed=seed)
    plain.run(day)
    checkpoint = Checkpoint(tmp_path_factory.mktemp("checkpoint") / "state.npz", 1)
    checkpoint.save(snapshot.take(implementation(plain)))
    restored = checkpoint.load(lambda state: simulation.restored(*experiment, state))
    tables = ls.EventTable(plain, "all"), ls.EventTable(restored, "all")
    plain.run(DAYS - day)
    restored.run(DAYS - day)
    assert outcome(restored, tables[1]) == outcome(plain, tables[0])


@given(
    extended_models | paper_models,
    st.sampled_from(WITH_CELLS),
    seeds,
    st.sampled_from([0x7F, 0x80, 0xFF]),
)
def test_the_kernel_depends_on_neither_its_capacity_nor_what_its_memory_held(
    model, strategy, seed, byte
):
    def cramped_and_dirty(self, capacity):
        allocate(self, capacity if hasattr(self, "table") else 4)
        for array in (self.table, self.lineages, self.columns, self.events, self.lanes):
            array.view(np.uint8)[:] = byte

    def run():
        sim = ls.Simulation(model, strategy, seed=seed)
        table = ls.EventTable(sim)
        sim.run(DAYS)
        return outcome(sim, table)

    allocate, roomy = ClassTable._allocate, run()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ClassTable, "_allocate", cramped_and_dirty)
        assert run() == roomy


@settings(max_examples=20)
@given(experiments, seeds)
def test_a_replicate_can_be_run_alone(experiment, seed):
    alone = ls.Simulation(*experiment, seed=seed, replicate=2)
    alone.run(DAYS)
    together = ls.simulate(*experiment, days=DAYS, replicates=3, seed=seed)
    np.testing.assert_array_equal(together.fitness[2, : alone.day + 1], alone.trajectory)


@settings(max_examples=200)
@given(
    classes=st.lists(st.tuples(st.integers(1, 10**9), st.floats(0.01, 50)), min_size=1, max_size=6),
    dilution=st.sampled_from([1.01, 2, 100, 10**4]),
)
def test_fitness_follows_from_the_time_that_fills_the_flask(classes, dilution):
    start = ls.Sample([ls.Genotype(cells=cells, rate=rate) for cells, rate in classes])
    model = ls.Model(founders=10**10, dilution=dilution, start=start)
    sim = ls.Simulation(model, ls.Cannings(), seed=1)
    cells, rates = np.transpose([(each.cells, each.rate) for each in sim.freeze().genotypes])

    def excess(time):
        return special.logsumexp(rates * time, b=cells / cells.sum()) - np.log(dilution)

    sigma = optimize.brentq(excess, 0, 1000, xtol=1e-18)
    assert sim.fitness == pytest.approx(np.log(dilution) / sigma, rel=1e-10)
