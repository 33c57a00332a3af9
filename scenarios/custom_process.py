"""A SimPy process of your own: an experimenter who watches the flask, and decides when to stop."""

from collections.abc import Generator
from typing import Any

import lenski_sim as ls


def experimenter(sim: ls.Simulation, goal: float) -> Generator[Any, Any, None]:
    yield sim.at(30)
    print(f"Day {sim.day}: a first look, fitness {sim.fitness:.3f}")
    while sim.fitness < goal:
        winner = yield sim.next_event(ls.Establishment)
        print(f"Day {sim.day}: mutation {winner.id} took over, fitness {sim.fitness:.3f}")
    sim.stop()


def main(goal: float = 1.5) -> None:
    sim = ls.Simulation(ls.preset(), ls.Cannings(), seed=1)
    sim.env.process(experimenter(sim, goal))
    sim.run(days=100_000)
    print(f"Stopped on day {sim.day}.")

    sim.run(days=365)
    print(f"A year later: fitness {sim.fitness:.3f}")


if __name__ == "__main__":
    main()
