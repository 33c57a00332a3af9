"""An observer of your own: how long does a selective sweep take, from mutation to fixation?"""

import lenski_sim as ls


class SweepTimes:
    """One is made for each replicate. What `tables` returns comes back from any worker."""

    def __init__(self, sim: ls.Simulation) -> None:
        self.rows: list[dict[str, float]] = []
        sim.bus.subscribe(ls.Establishment, self.record)

    def record(self, event: ls.Establishment) -> None:
        self.rows.append({"arrival": event.arrival_day, "duration": event.day - event.arrival_day})

    def tables(self) -> dict[str, list[dict[str, float]]]:
        return {"sweeps": self.rows}


def main(days: int = 7600, replicates: int = 50) -> None:
    runs = ls.simulate(
        ls.preset(), days=days, replicates=replicates, seed=1, observers=[SweepTimes]
    )
    sweeps = runs.tables["sweeps"]
    early = sweeps["arrival"] < days / 10
    print(f"Winners of the first tenth took {sweeps['duration'][early].median():.0f} days;")
    print(f"later ones, with their smaller effects, {sweeps['duration'][~early].median():.0f}.")


if __name__ == "__main__":
    main()
