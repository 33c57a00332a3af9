"""A measured fitness landscape: the growth rate of each set of genes."""

import functools
import itertools
from collections.abc import Collection, Mapping
from typing import Any

import attrs
import numpy as np

from lenski_sim.errors import InputError
from lenski_sim.model.effects import Floats
from lenski_sim.validation import labels, number

_MOST_GENES = 16
_Rates = tuple[tuple[tuple[str, ...], float], ...]


def _as_rates(given: Any) -> _Rates:
    try:
        pairs = [(genes, rate) for genes, rate in getattr(given, "items", lambda: given)()]
    except (TypeError, ValueError):
        example = "{'a': 1.1, 'b': 1.05, ('a', 'b'): 1.12}"
        raise InputError(f"a landscape needs a dict like {example}, not {given!r}") from None
    rates: dict[tuple[str, ...], float] = {}
    for key, rate in pairs:
        if (genes := labels("a gene of a landscape", key or ())) in rates:
            raise InputError(f"the landscape gives the rate of {genes} twice")
        rates[genes] = number(f"the rate of {genes}", rate, least=0, most=1e6)
    ancestor = number("the ancestor's rate", rates.setdefault((), 1.0), above=0)
    names = sorted({name for genes in rates for name in genes})
    if not 0 < len(names) <= _MOST_GENES:
        raise InputError(f"a landscape needs 1 to {_MOST_GENES} genes, not {len(names)}")
    sets = [s for size in range(len(names) + 1) for s in itertools.combinations(names, size)]
    if lacking := [genes for genes in sets if genes not in rates]:
        raise InputError(
            f"the landscape lacks {len(lacking):,} of the {len(sets):,} sets of its genes, such as "
            f"{lacking[0]}; give each a rate, 0 if it cannot grow"
        )
    return tuple((genes, rates[genes] / ancestor) for genes in sets)


@attrs.frozen(repr=False)
class Landscape:
    """Epistasis as it was measured: a growth rate for each set of genes.

    The effects of all other mutations add, as with ``NoEpistasis``.

    :param rates: like ``{"a": 1.1, "b": 1.05, ("a", "b"): 1.12}``, with every set. If the
        ancestor's rate is given, under ``()``, all are divided by it.
    """

    rates: _Rates = attrs.field(converter=_as_rates)

    @property
    def genes(self) -> tuple[str, ...]:
        """Their names, sorted."""
        return self.rates[-1][0]

    def rate(self, genes: Collection[str]) -> float:
        """The growth rate with these genes. Any that are not in the landscape do not count."""
        carried = labels("a gene", genes)
        return self._by_genes[tuple(name for name in carried if name in self.genes)]

    @functools.cached_property
    def _by_genes(self) -> Mapping[tuple[str, ...], float]:
        return dict(self.rates)

    def __call__(self, rate: float) -> float:
        return 1.0

    def __repr__(self) -> str:
        return f"<Landscape of {', '.join(self.genes)}>"


@functools.lru_cache(4)
def by_bits(landscape: Landscape) -> Floats:
    """The rates as an array, indexed by a bit mask of the genes."""
    bits = {name: 1 << place for place, name in enumerate(landscape.genes)}
    rates = np.empty(len(landscape.rates))
    for genes, rate in landscape.rates:
        rates[sum(bits[name] for name in genes)] = rate
    return rates


def steepest_gain(landscape: Landscape, gene: str) -> float:
    """The largest relative gain in growth rate that this gene gives on any background."""
    rates, bit = by_bits(landscape), 1 << landscape.genes.index(gene)
    growing = np.flatnonzero(rates)
    return max(float(np.max(rates[growing | bit] / rates[growing])) - 1, 0.0)
