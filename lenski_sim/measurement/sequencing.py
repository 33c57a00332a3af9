"""Sequencing as a lab does it: clones picked from a plate, and reads of a whole population."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from lenski_sim import memory
from lenski_sim.engine.randomness import checked_seed
from lenski_sim.errors import LenskiWarning
from lenski_sim.facade import implementation
from lenski_sim.measurement.sampling import draw_barcode_reads, draw_reads, pick_cells
from lenski_sim.measurement.time_points import Depth, Material, TimePoints
from lenski_sim.messages import argument
from lenski_sim.model import Sample
from lenski_sim.observers.clades import ROOT
from lenski_sim.observers.lineages import Lineages
from lenski_sim.validation import check_choice, number, whole

if TYPE_CHECKING:
    import pandas as pd

#: Clones may lack this share of their mutations before that is worth a warning.
_TOLERATED_GAP = 0.01
_ROW_BYTES, _CLONE_BYTES = 200, 400


class _Frequencies(NamedTuple):
    """One population on one day: the share of its cells with each genotype, mutation or marker."""

    population: int
    day: int
    shares: "pd.Series[float]"


def sequence_clones(
    source: Material,
    *,
    clones: int = 1,
    days: Iterable[int] | None = None,
    generations: Iterable[float] | None = None,
    dilution: float | None = None,
    seed: int | None = None,
) -> "pd.DataFrame":
    """Pick cells at random, and give a row for each, which :func:`read_mutations` reads as it is.

    The columns are ``population``, ``day``, ``clone`` and the number of ``mutations``. From
    samples, ``genes`` lists their names. From lineages, ``ids`` lists the mutations, oldest
    first, and ``sources`` any names, after those of the genes that the line came with; only
    followed mutations are seen.

    :param source: a frozen sample or a :class:`Lineages`, or a list of either.
    :param clones: how many from each sample, or from each census.
    :param days: only these. By default all.
    :param generations: in place of ``days``. Each stands for the sample or census that lies
        within one transfer of it.
    :param dilution: turns the days of samples into generations. Lineages need none.
    :param seed: the table's ``attrs`` keep it.
    """
    import pandas as pd

    clones = whole("clones", clones, least=1, most=1e6)
    points = TimePoints(source, days, generations, dilution)
    count = clones * len(points)
    memory.require(
        count * _CLONE_BYTES, f"a table of {count:,} rows", f"pick fewer {argument('clones')}"
    )
    rng, rows = np.random.default_rng(seed := checked_seed(seed)), []
    for one, chosen in points.selections:
        describe = _describer(one)
        for point in _genotypes(one, list(chosen)):
            picked = point.shares.index[
                pick_cells(np.asarray(point.shares, float), clones, rng)
            ].tolist()
            key = {"population": point.population, "day": point.day}
            rows += [key | {"clone": 0} | describe(genotype) for genotype in picked]
    table = pd.DataFrame(rows)
    table["clone"] = table.groupby(["population", "day"]).cumcount() + 1
    table.attrs["seed"] = seed
    return table


def sequence_reads(
    source: Material,
    *,
    depth: Depth,
    of: Literal["mutations", "barcodes", "marker"] = "mutations",
    error: float = 0.0,
    days: Iterable[int] | None = None,
    generations: Iterable[float] | None = None,
    dilution: float | None = None,
    seed: int | None = None,
) -> "pd.DataFrame":
    """Sequence whole populations, and give the ``reads``, ``depth`` and their ``frequency``.

    :param depth: the reads of each site: one number; a dict by day, or by generation if
        ``generations`` is given; or a list, with one for each of those as you listed them, or
        else for each sample or census in turn.
    :param of: ``"mutations"`` gives a row for each ``mutation``: a sample's genes, or the ids
        that lineages follow and the genes that their first cells and immigrants came with.
        ``"barcodes"`` gives one for each marker, which share the reads. ``"marker"`` gives only
        marker 0, and :func:`read_marker_ratios` reads that as it is.
    :param error: the chance that a read shows the other allele, or another of the barcodes.

    The other arguments are those of :func:`sequence_clones`.
    """
    import pandas as pd

    check_choice("of", str(of), ("mutations", "barcodes", "marker"))
    error = number("error", error, least=0, most=0.5)
    read = _mutations if of == "mutations" else _markers
    points = TimePoints(source, days, generations, dilution)
    depths = points.depths(depth)
    measured = [point for one, chosen in points.selections for point in read(one, list(chosen))]
    # A misread can show anything that is seen in that population at any time.
    sites = dict.fromkeys((point.population for point in measured), pd.Index([0][: of == "marker"]))
    for point in measured if of != "marker" else ():
        known = sites[point.population]
        sites[point.population] = (
            known.union(point.shares.index) if len(known) else point.shares.index
        )
    rows = sum(len(sites[point.population]) for point in measured)
    memory.require(
        rows * _ROW_BYTES, f"a table of {rows:,} rows", f"sequence fewer {argument('days')}"
    )

    rng, pieces = np.random.default_rng(seed := checked_seed(seed)), []
    for point, total in zip(measured, depths, strict=True):
        shares = point.shares.reindex(sites[point.population], fill_value=0.0)
        draw = draw_barcode_reads if of == "barcodes" else draw_reads
        reads = draw(np.asarray(shares, float), total, rng, error)
        site = {} if of == "marker" else {of.removesuffix("s"): shares.index}
        key = {"population": point.population, "day": point.day, **site}
        pieces.append(pd.DataFrame(key | {"reads": reads, "depth": total}))
    table = pd.concat([piece for piece in pieces if len(piece)] or pieces, ignore_index=True)
    table["frequency"] = table["reads"] / table["depth"]
    table.attrs["seed"] = seed
    return table


def _genotypes(one: Sample | Lineages, days: list[int]) -> list[_Frequencies]:
    if isinstance(one, Sample):
        return _of_sample(one, [[place] for place in range(len(one.genotypes))])
    shares = implementation(one).shares(one.abundances).loc[days]
    counts = one.genealogy.set_index("id")["mutations"].reindex(shares.columns, fill_value=0)
    true = one.census.set_index("day")["mutations_mean"][days].sum()
    if (gap := true - (shares @ counts).sum()) > _TOLERATED_GAP * true + 1e-9:
        warnings.warn(
            f"these clones lack {gap / true:.0%} of their mutations, which were too rare to be "
            "followed; sequence frozen samples, or record lineages with a threshold of 0",
            LenskiWarning,
            stacklevel=3,
        )
    return _of_censuses(one, shares)


def _mutations(one: Sample | Lineages, days: list[int]) -> list[_Frequencies]:
    if isinstance(one, Lineages):
        shares = one.frequencies().loc[days]
        genes = _genes_brought_in(one, days)
        return _of_censuses(one, shares.join(genes) if genes.size else shares)
    if any(genotype.mutations > len(genotype.genes) for genotype in one.genotypes):
        message = "a sample tells only genes apart; for reads of all mutations, sequence lineages"
        warnings.warn(message, LenskiWarning, stacklevel=2)
    return _of_sample(one, [genotype.genes for genotype in one.genotypes])


def _genes_brought_in(lineages: Lineages, days: list[int]) -> "pd.DataFrame":
    """The share of cells that have each gene from the start or from immigrants, by day."""
    import pandas as pd

    censuses, roots = implementation(lineages), lineages.genealogy.query(f"parent == {ROOT}")
    roots = roots[(roots["mutations"] > 0) | roots.reindex(columns=["genes"])["genes"].notna()]
    if roots.empty:
        return pd.DataFrame()
    shares, by_gene = censuses.shares(censuses.carriers()).loc[days], dict[str, Any]()
    has_unnamed = False
    for root in roots.to_dict("records"):
        genes = _names(root.get("genes"))
        has_unnamed |= root["mutations"] > len(genes) and shares[root["id"]].any()
        for gene in genes:
            by_gene[gene] = by_gene.get(gene, 0) + shares[root["id"]]
    if has_unnamed:
        warnings.warn(
            "these reads lack mutations that the first cells or immigrants came with: a sample "
            "keeps the names of its genes, but only the number of its other mutations",
            LenskiWarning,
            stacklevel=3,
        )
    return pd.DataFrame(dict(sorted(by_gene.items()))).clip(upper=1)


def _names(cell: object) -> list[str]:
    """Those in a cell of a genealogy, which is NaN where there are none."""
    return cell.split() if isinstance(cell, str) else []


def _markers(one: Sample | Lineages, days: list[int]) -> list[_Frequencies]:
    if isinstance(one, Lineages):
        return _of_censuses(one, one.markers.loc[days])
    return _of_sample(one, [[genotype.marker] for genotype in one.genotypes])


def _of_sample(sample: Sample, features: Sequence[Sequence[Any]]) -> list[_Frequencies]:
    """``features`` lists the genes, the marker or the index of each genotype."""
    import pandas as pd

    cells: Counter[Any] = Counter()
    for genotype, own in zip(sample.genotypes, features, strict=True):
        cells.update(dict.fromkeys(own, genotype.cells))
    shares = pd.Series(cells, dtype=float).sort_index() / sample.cells
    return [_Frequencies(sample.replicate, sample.day, shares.clip(upper=1))]


def _of_censuses(lineages: Lineages, shares: "pd.DataFrame") -> list[_Frequencies]:
    replicate = implementation(lineages).replicate
    return [_Frequencies(replicate, day, shares.loc[day]) for day in shares.index]


def _describer(one: Sample | Lineages) -> Callable[[int], dict[str, Any]]:
    """From a genotype's place in the sample, or from its id, to its part of a clone's row."""
    if isinstance(one, Sample):
        return lambda place: {
            "mutations": one.genotypes[place].mutations,
            "genes": " ".join(one.genotypes[place].genes),
        }
    known: dict[Any, Any] = one.genealogy.set_index("id").to_dict("index")
    known[ROOT] = {"parent": ROOT, "mutations": 0}

    def describe(id: int) -> dict[str, Any]:
        line, count = list[int](), known[id]["mutations"]
        while known[id]["parent"] != ROOT:
            line, id = [id, *line], known[id]["parent"]
        names = _names(known[id].get("genes"))
        names += [name for own in line for name in _names(known[own].get("source"))]
        return {"mutations": count, "ids": " ".join(map(str, line)), "sources": " ".join(names)}

    return describe
