"""Replay evolution from the freezer: from which day on was the winning marker sure to win?"""

import tempfile
from pathlib import Path

import lenski_sim as ls


def markers(sample: ls.Sample) -> set[int]:
    return {genotype.marker for genotype in sample.genotypes}


def main(replays: int = 200, every: int = 10) -> None:
    model = ls.preset("ltee-exponential", markers=2)
    sim = ls.Simulation(model, ls.Cannings(), seed=1)
    with tempfile.TemporaryDirectory() as freezer:
        while len(markers(sample := sim.freeze())) > 1:
            sample.save(Path(freezer, f"day-{sim.day:05}.json"))
            sim.run(days=every)
        samples = [ls.Sample.load(path) for path in sorted(Path(freezer).iterdir())]
    (winner,) = markers(sample)
    print(f"Marker {winner} had won by day {sim.day}.")

    def wins_again(done: ls.Replicate) -> bool:
        return max(done.sim.freeze().genotypes, key=lambda g: g.cells).marker == winner

    for sample in samples:
        revived = model.replace(start=sample)
        runs = ls.simulate(
            revived, days=400, replicates=replays, seed=sample.day, reduce=wins_again
        )
        assay = ls.compete(sample, colonies=500, assays=6, seed=sample.day)
        print(
            f"Day {sample.day:3}: measured fitness {assay['fitness'].mean():.2f}, "
            f"wins {runs.summary['value'].mean():.0%} of replays"
        )


if __name__ == "__main__":
    main()
