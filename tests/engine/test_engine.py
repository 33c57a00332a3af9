"""Processes, the bus and the observers that listen to it."""

import io
import json
import math
from collections import Counter

import attrs
import numpy as np
import pytest
import structlog

import lenski_sim as ls
from lenski_sim.facade import implementation

each_strategy = pytest.mark.parametrize(
    "strategy", [ls.Cannings(), ls.Branching(), ls.Thinning(), ls.GerrishLenski()], ids=repr
)


def scripted_race(strategy, arrivals):
    """A heuristic with these (day, X) arrivals, none of which is lost to drift."""
    sim = ls.Simulation(ls.preset(mu=0, phi=0.1, q=0), strategy, seed=1)
    implementation(sim).arrivals.times, implementation(sim).arrivals.effects = np.array(
        arrivals, float
    ).T
    implementation(sim).arrivals.uniforms = np.zeros(len(arrivals))
    table = ls.EventTable(sim)
    sim.run(100)
    return sim, [
        (e.name, round(e.day, 1), *((e.victim, e.killer, e.by) if e.name == "kill" else (e.id,)))
        for e in table.records
    ]


def dead_time(x):
    return math.log(5e6 * 0.1 * x) / (0.1 * x * math.log(100))


def test_thinning_lets_the_first_contender_win():
    sim, log = scripted_race(ls.Thinning(), [(1.5, 1), (5.5, 2)])
    assert log == [
        ("contender", 1.5, 1),
        ("contender", 5.5, 2),
        ("kill", 5.5, 2, 1, "earlier"),
        ("establishment", round(1.5 + dead_time(1), 1), 1),
    ]
    assert sim.trajectory[[29, 30]].tolist() == [1, 1.1]


def test_gerrish_lenski_lets_a_fitter_contender_interrupt_the_dead_time():
    sim, log = scripted_race(ls.GerrishLenski(), [(1.5, 1), (5.5, 2), (9.5, 2)])
    assert log == [
        ("contender", 1.5, 1),
        ("contender", 5.5, 2),
        ("kill", 5.5, 1, 2, "later"),
        ("contender", 9.5, 3),
        ("kill", 9.5, 3, 2, "earlier"),
        ("establishment", round(5.5 + dead_time(2), 1), 2),
    ]
    assert sim.fitness == 1.2


def test_with_fixed_effects_the_two_heuristics_agree():
    one, other = (
        ls.simulate(ls.preset("ltee-fixed"), strategy, days=2000, seed=1)
        for strategy in ("thinning", "gerrish-lenski")
    )
    assert one.events.equals(other.events)


def test_the_exact_model_names_the_killer():
    sim = ls.Simulation(ls.Model(), ls.Cannings(), seed=1)
    table = ls.EventTable(sim, [ls.Kill, ls.Establishment])
    weak, strong = sim.add_mutant(effect=0.05, cells=1000), sim.add_mutant(effect=0.2, cells=500)
    sim.run(100)
    kill, establishment = table.records
    assert (kill.victim, kill.killer, kill.by, establishment.id) == (weak, strong, "later", strong)
    assert (kill.victim_effect, kill.killer_effect) == pytest.approx((0.05, 0.2))


@each_strategy
def test_a_process_sees_the_true_state_when_it_wakes(strategy):
    sim, seen = ls.Simulation(ls.preset(), strategy, seed=1), []

    def watch():
        yield sim.at(10)
        yield sim.env.timeout(90)
        seen.append((sim.day, sim.fitness))
        event = yield sim.next_event(ls.Establishment)
        seen.append((sim.env.now, event.day, sim.bus.counts["establishment"]))
        sim.stop()

    sim.env.process(watch())
    sim.run(5000)
    assert seen[0] == (100, sim.trajectory[100])
    assert seen[1][0] == seen[1][1] == sim.env.now < 5000
    stopped = sim.day
    sim.run(10)
    assert len(sim.trajectory) == stopped + 11


@each_strategy
def test_a_waiting_process_misses_no_event_of_a_busy_day(strategy):
    sim, seen = ls.Simulation(ls.preset(mu=5), strategy, seed=1), []
    table = ls.EventTable(sim, ls.Mutation)

    def watch():
        while True:
            seen.append((yield sim.next_event("mutation")))

    sim.env.process(watch())
    sim.run(20)
    assert seen == table.records != []


@each_strategy
@pytest.mark.parametrize("observed", [False, True])
def test_a_process_that_changes_its_mind_gets_the_rest_of_the_moment(strategy, observed):
    sim, twin = (ls.Simulation(ls.preset(mu=9), strategy, seed=1) for _ in range(2))
    log, seen = ls.EventTable(twin, "all").records, []

    def watch():
        seen.append((yield sim.next_event(ls.Contender)))
        seen.append((yield sim.next_event(ls.DriftLoss)))
        seen.append((yield sim.next_event(ls.Contender)))
        seen.append((yield sim.next_event(ls.Kill)))

    sim.env.process(watch())
    ls.EventTable(sim, "all" if observed else [])
    sim.run(300)
    twin.run(300)
    assert len(seen) == 4
    later = log[log.index(seen[0]) :]
    assert seen[1] == next(event for event in later if isinstance(event, ls.DriftLoss))
    later = log[log.index(seen[2]) :]
    assert seen[3] == next(event for event in later if isinstance(event, ls.Kill))


@each_strategy
def test_waiting_for_either_of_two_kinds_misses_none(strategy):
    sim, seen = ls.Simulation(ls.preset(mu=40), strategy, seed=1), []
    table = ls.EventTable(sim, [ls.Kill, ls.Contender])

    def watch():
        while True:
            seen.extend((yield sim.next_event(ls.Kill) | sim.next_event(ls.Contender)).values())

    sim.env.process(watch())
    sim.run(300)
    assert Counter(seen) == Counter(table.records)


def test_recording_does_not_decide_whether_a_process_sees_its_own_doing():
    def script(sim):
        yield sim.at(5)
        sim.add_mutant(effect=0.1, cells=1000)
        yield sim.next_event(ls.Contender)
        sim.stop()

    for events in ([], "all"):
        runs = ls.simulate(ls.preset(), days=300, seed=1, processes=[script], events=events)
        assert runs.summary["days"].item() == 5


def test_a_fractional_time_is_after_its_days_transfer_whoever_woke_before():
    def wake(sim, time, seen):
        yield sim.at(time)
        seen.append(sim.day)

    for first in np.arange(1, 30) / 10:
        sim, seen = ls.Simulation(ls.preset(), ls.Cannings(), seed=1), []
        sim.env.process(wake(sim, first, []))
        sim.env.process(wake(sim, 3.1, seen))
        sim.run(4)
        assert seen == [3]


class Particular(Exception):
    def __init__(self, *, detail):
        super().__init__("particular")
        self.detail = detail


@each_strategy
def test_an_observers_exception_reaches_the_caller_intact(strategy):
    error = Particular(detail=7)

    def fail(event):
        raise error

    sim = ls.Simulation(ls.preset(), strategy, seed=1)
    sim.bus.subscribe(ls.Contender, fail)
    with pytest.raises(Particular) as caught:
        sim.run(500)
    assert caught.value is error
    observers = [lambda sim: sim.bus.subscribe(ls.Contender, fail)]
    with pytest.raises(Particular) as caught:
        ls.simulate(ls.preset(), strategy, days=500, seed=1, observers=observers)
    assert caught.value is error


def test_a_processs_exception_reaches_the_caller():
    sim = ls.Simulation(ls.preset(), ls.Thinning(), seed=1)

    def fail():
        yield sim.at(3)
        raise Particular(detail=7)

    sim.env.process(fail())
    with pytest.raises(Particular) as caught:
        sim.run(10)
    assert caught.value.detail == 7


def test_a_process_that_yields_a_number_is_told_what_to_yield():
    with pytest.raises(ls.InputError, match=r"yield sim\.at"):
        ls.simulate(ls.preset(), days=20, processes=[lambda sim: (yield 10)])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"id": ', '"ID": ', "it has no id"),
        ('"beneficial"', "3", "category is 3"),
        ("\n", "\r", "each line"),
    ],
)
def test_a_log_that_is_not_as_written_is_refused_with_the_cause(tmp_path, old, new, message):
    sim, file = ls.Simulation(ls.preset(), ls.Thinning(), seed=1), io.StringIO()
    ls.EventLog(sim, file)
    sim.run(100)
    (tmp_path / "log").write_bytes(file.getvalue().replace(old, new).encode())
    with pytest.raises(ls.StorageError, match=message):
        ls.read_events(tmp_path / "log")


class Overshoots:
    fitness = 1.0

    def populate(self, sim):
        return self

    def advance(self, until):
        return until + 1, []


def test_a_strategy_that_breaks_the_protocol_is_named():
    with pytest.raises(ls.InputError, match="Overshoots was to advance"):
        ls.Simulation(ls.Model(), Overshoots()).run(5)
    with pytest.raises(ls.InputError, match="strategy must be"):
        ls.Simulation(ls.Model(), ls.Cannings)


@attrs.frozen(kw_only=True)
class Spill(ls.Event):
    volume: float


def test_the_log_is_strict_json_whatever_the_host_has_configured():
    def drop(*_):
        raise structlog.DropEvent

    structlog.configure(processors=[drop], wrapper_class=structlog.make_filtering_bound_logger(50))
    try:
        sim, file = ls.Simulation(ls.preset(), ls.Cannings(), seed=1), io.StringIO()
        ls.EventLog(sim, file, "all")
        table = ls.EventTable(sim, "all")
        sim.bus.publish(Spill(replicate=np.int64(0), day=0, volume=np.float64("nan")))
        sim.run(50)
    finally:
        structlog.reset_defaults()
    spill, *rest = (json.loads(line) for line in file.getvalue().splitlines())
    assert spill == {"event": "Spill", "replicate": 0, "day": 0, "volume": None}
    assert rest == [event.as_dict() for event in table.records[1:]] != []


def test_a_log_file_reads_back_and_is_not_overwritten(tmp_path):
    sim, path = ls.Simulation(ls.preset(), ls.GerrishLenski(), seed=1), tmp_path / "log.jsonl"
    table = ls.EventTable(sim)
    with ls.EventLog(sim, path):
        sim.run(500)
    assert ls.read_events(path).equals(table.events)
    with pytest.raises(ls.StorageError, match="exists already"):
        ls.EventLog(sim, path)


def test_counts_and_polymorphism_match_a_direct_count():
    sim = ls.Simulation(ls.preset(), ls.Cannings(), seed=1)
    sim.run(20)
    counts, polymorphism, table = ls.Counts(sim), ls.Polymorphism(sim), ls.EventTable(sim, "all")
    common = []
    for _ in range(500):
        sim.run(1)
        common.append(sum(g.cells >= 1e6 for g in sim.freeze().genotypes))
    assert counts.totals == table.events["event"].value_counts().to_dict()
    assert counts.kills == table.events["by"].value_counts().to_dict()
    assert list(polymorphism.shares.values()) == [common.count(k) / 500 for k in (1, 2, 3, 4)]


def test_a_simulation_takes_a_strategys_name_or_none():
    assert ls.Simulation(ls.preset()).strategy == ls.Cannings()
    assert ls.Simulation(ls.preset(), "thinning").strategy == ls.Thinning()
    with pytest.raises(ls.InputError, match="must be one of cannings"):
        ls.Simulation(ls.preset(), "exact")


def test_an_attribute_that_would_change_nothing_cannot_be_set():
    sim, runs = ls.Simulation(ls.preset()), ls.simulate(ls.preset(), days=1)
    with pytest.raises(AttributeError, match=r"sim\.change\(mu="):
        sim.mu = 1
    for thing in (sim, sim.bus, sim.arrivals, runs, ls.Lineages(sim), ls.Counts(sim)):
        for name in ("seed", "every"):
            with pytest.raises(AttributeError, match=f"cannot set {name}"):
                setattr(thing, name, 2)


@each_strategy
@pytest.mark.parametrize("eta", [lambda r: r**3, lambda r: math.exp(50 * r), lambda r: 100 * r])
def test_runaway_epistasis_is_refused(strategy, eta):
    with pytest.raises(ls.InputError, match=r"runs away|outgrew"):
        ls.Simulation(ls.preset(epistasis=eta), strategy, seed=1).run(100_000)
