"""Samples of a population: what the freezer holds, and what a run can start from."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import attrs

from lenski_sim import files
from lenski_sim.errors import InputError
from lenski_sim.validation import label, labels, number, number_field, whole, whole_field

MAX_MARKERS = 1_000_000


def _as_genes(genes: Iterable[str]) -> tuple[str, ...]:
    return () if type(genes) is tuple and not genes else labels("each of genes", genes)


def _as_gains(gains: Any) -> dict[str, float]:
    if type(gains) is tuple and not gains:
        return {}
    if not isinstance(gains, Mapping):
        raise InputError(f"gains must be like {{'glucose': 0.1}}, not {gains!r}")
    return {label("a source", name): number(f"the gain from {name}", gains[name]) for name in gains}


@attrs.frozen(kw_only=True)
class Genotype:
    """Identical cells.

    :param cells: how many. When a run starts from a sample, only the proportions matter.
    :param rate: growth rate; the ancestor's is 1.
    :param mutations: how many mutations each cell carries.
    :param marker: a neutral label that descendants inherit.
    :param mutator: factor on all mutation rates.
    :param effect_scale: under ``Multiplicative`` epistasis, the mean beneficial effect relative
        to the ancestor's.
    :param genes: the names of the genes that have been hit.
    :param gains: by the name of a gene or source, the part of ``rate`` that came from it.
        For a :class:`Trait`, what its mutations added to that trait.
    """

    cells: float = number_field(1.0, above=0, most=1e18)
    rate: float = number_field(1.0, least=0)
    mutations: int = whole_field(0, most=1e9)
    marker: int = whole_field(0, most=MAX_MARKERS - 1)
    mutator: float = number_field(1.0, above=0)
    effect_scale: float = number_field(1.0, least=0)
    genes: tuple[str, ...] = attrs.field(default=(), converter=_as_genes)
    gains: dict[str, float] = attrs.field(default=(), converter=_as_gains, hash=False)


def _as_count(value: int) -> int:
    return whole("a sample's day or replicate", value)


def _as_genotypes(genotypes: Iterable[Genotype]) -> tuple[Genotype, ...]:
    listed = tuple(genotypes) if isinstance(genotypes, Iterable) else ()
    if not listed or not all(isinstance(genotype, Genotype) for genotype in listed):
        raise InputError("a sample needs a list of at least one Genotype")
    return listed


def _stored_genotype(position: int, fields: dict[str, Any]) -> Genotype:
    known = attrs.fields_dict(Genotype)
    try:
        for name in fields.keys() - known.keys():
            raise InputError(f"{name!r} is not one of {', '.join(known)}")
        return Genotype(**fields)
    except InputError as error:
        raise InputError(f"in genotype {position}, {error}") from error


@attrs.frozen(repr=False)
class Sample:
    """Cells by genotype, with the day and replicate that they were frozen from."""

    genotypes: tuple[Genotype, ...] = attrs.field(converter=_as_genotypes)
    day: int = attrs.field(default=0, kw_only=True, converter=_as_count)
    replicate: int = attrs.field(default=0, kw_only=True, converter=_as_count)

    @classmethod
    def ancestor(cls, markers: int = 1) -> "Sample":
        """The ancestor, in equal parts that differ only in a neutral marker."""
        markers = whole("markers", markers, least=1, most=MAX_MARKERS)
        return cls(Genotype(marker=marker) for marker in range(markers))

    @property
    def cells(self) -> float:
        return sum(genotype.cells for genotype in self.genotypes)

    @property
    def mean_rate(self) -> float:
        return sum(genotype.cells * genotype.rate for genotype in self.genotypes) / self.cells

    def save(self, path: files.PathLike, *, overwrite: bool = False) -> None:
        """Write the sample as JSON."""
        content = attrs.asdict(self, filter=lambda _, value: value not in ((), {}))
        if not any(genotype.genes or genotype.gains for genotype in self.genotypes):
            content["format_version"] = 1  # So that the first release can read it too.
        files.write_document(path, "sample", content, overwrite=overwrite)

    @classmethod
    def load(cls, path: files.PathLike) -> "Sample":
        """Read a sample that :meth:`save` wrote."""
        stored = files.read_document(path, "sample")
        with files.reading(path):
            genotypes = [_stored_genotype(*entry) for entry in enumerate(stored["genotypes"], 1)]
            return cls(genotypes, day=stored["day"], replicate=stored["replicate"])

    def __repr__(self) -> str:
        return (
            f"<Sample of day {self.day}: {len(self.genotypes)} genotype(s), "
            f"mean rate {self.mean_rate:.4g}>"
        )


def marked(sample: Sample, markers: int) -> Sample:
    """The same cells, with each genotype shared equally among new markers."""
    ancestors = Sample.ancestor(markers)
    cells: defaultdict[Genotype, float] = defaultdict(float)
    for genotype in sample.genotypes:
        cells[attrs.evolve(genotype, cells=1, marker=0)] += genotype.cells
    if list(cells) == [Genotype()]:
        return ancestors
    count = len(ancestors.genotypes)
    whole("markers × genotypes", count * len(cells), most=10 * MAX_MARKERS)
    genotypes = (
        attrs.evolve(genotype, cells=cells[genotype] / count, marker=marker)
        for marker in range(count)
        for genotype in cells
    )
    return attrs.evolve(sample, genotypes=genotypes)
