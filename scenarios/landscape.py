"""In which order do the first five mutations of the LTEE's population Ara-1 come, if replayed?

The rates are mean fitnesses from the competitions of Khan, Dinh, Schneider, Lenski and Cooper
(2011), Science 332:1193. A letter is a gene: rbs, topA, spoT, glmUS and pykF.
"""

import itertools
from collections import Counter
from pathlib import Path

import matplotlib.pyplot as plt

import lenski_sim as ls

MEASURED = {
    "r": 1.012, "t": 1.142, "s": 1.105, "g": 1.027, "p": 1.000, "rt": 1.103, "rs": 1.118,
    "rg": 1.047, "rp": 1.022, "ts": 1.205, "tg": 1.149, "tp": 1.193, "sg": 1.124, "sp": 1.185,
    "gp": 1.075, "rts": 1.197, "rtg": 1.158, "rtp": 1.189, "rsg": 1.124, "rsp": 1.204, "rgp": 1.126,
    "tsg": 1.201, "tsp": 1.280, "tgp": 1.216, "sgp": 1.186, "rtsg": 1.228, "rtsp": 1.277,
    "rtgp": 1.190, "rsgp": 1.212, "tsgp": 1.300, "rtsgp": 1.328,
}  # fmt: skip
LANDSCAPE = ls.Landscape({(): 0.997} | {tuple(genes): rate for genes, rate in MEASURED.items()})


def main(replicates: int = 200, figure: Path = Path("landscape.png")) -> None:
    genes = [ls.Gene(name, rate=1e-9) for name in LANDSCAPE.genes]
    model = ls.Model(founders=1_000_000, mutations=genes, epistasis=LANDSCAPE)
    runs = ls.simulate(model, days=8000, replicates=replicates, seed=1, lineages_every=8000)
    clones = ls.sequence_clones([*map(runs.lineages, range(replicates))], days=[8000], seed=1)
    paths = clones["sources"].str.replace(" ", "")  # A clone's genes, in the order of their hits.
    for path, count in paths.value_counts().head(3).items():
        print(f"{' → '.join(path)}: {count} of {replicates}")

    _, ax = plt.subplots(figsize=(7, 5), layout="constrained")
    sets = ([frozenset(path[:k]) for k in range(len(path) + 1)] for path in paths)
    steps = Counter(step for along in sets for step in itertools.pairwise(along))
    for step, count in steps.items():
        x, y = map(len, step), map(LANDSCAPE.rate, step)
        ax.plot([*x], [*y], color="#0072B2", linewidth=0.3 + 8 * count / replicates, alpha=0.7)
    visits = Counter(genes for step in steps.elements() for genes in step)
    for genes in ["", *MEASURED]:
        place = len(genes), LANDSCAPE.rate([*genes])
        ax.plot(*place, "o", color="black", markersize=3)
        if visits[frozenset(genes)] > replicates / 5:
            ax.annotate(genes, place, xytext=(8, -4), textcoords="offset points", fontsize=8)
    ax.set(xlabel="Mutations", ylabel="Growth rate (relative to the ancestor)", xlim=(-0.2, 5.5))
    plt.savefig(figure)


if __name__ == "__main__":
    main()
