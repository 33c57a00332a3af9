"""Cells from a sample join the founders: in the class of their genotype, or in a new one."""

from collections.abc import Hashable

import numpy as np

from lenski_sim.errors import InputError
from lenski_sim.model import Floats, Model, Sample
from lenski_sim.model.fields import MAX_FLASK, check_mutation_rate, check_rates_on_landscape
from lenski_sim.strategies.cells.class_table import ClassColumns, ClassTable, as_columns
from lenski_sim.strategies.cells.gene_state import Gains, GeneState
from lenski_sim.strategies.kernel import layout as at
from lenski_sim.strategies.kernel.mutants import CONTENDER_SIZE


def admit(
    sample: Sample, model: Model, flask: at.Record, table: ClassTable, gene_state: GeneState
) -> Floats:
    """Append the genotypes that are new, and return the cells of every class."""
    _check(sample, model, flask)
    coming = as_columns(sample.genotypes, model)
    keys = _keys(coming, [gene_state.gains_in(genotype) for genotype in sample.genotypes])
    # If several classes match, the immigrants join the commonest. It is sorted last, and so wins in
    # the dict.
    alike = np.flatnonzero(np.isin(table["rate"], coming["rate"]))
    alike = alike[np.argsort(table["cells"][alike], kind="stable")]
    resident_gains = gene_state.of_classes(table)
    residents = _keys(table, [resident_gains[j] for j in alike], alike)
    columns, new = dict(zip(residents, alike.tolist(), strict=True)), list[int]()
    for place, key in enumerate(keys):
        if key not in columns:
            columns[key] = len(table) + len(new)
            new.append(place)
    cells = np.append(table["cells"], np.zeros(len(new)))
    np.add.at(cells, [columns[key] for key in keys], coming["cells"])

    if new:
        fresh = {name: values[new] for name, values in coming.items()}
        lead = fresh["rate"] - np.average(table["rate"], weights=table["cells"])
        with np.errstate(divide="ignore", over="ignore"):
            threshold = CONTENDER_SIZE / np.maximum(lead * flask["sigma"], 0)
            fresh |= {"effect": lead, "threshold": np.abs(threshold).astype(np.float32)}
        fresh["category"][:] = at.IMMIGRANT
        table.append(fresh)
        gene_state.keep_only_roots(table["id"])
        gene_state.register_roots(int(flask["next_id"]), [sample.genotypes[place] for place in new])
    return cells


def _check(sample: Sample, model: Model, flask: at.Record) -> None:
    for genotype in sample.genotypes:
        if not genotype.cells.is_integer():
            raise InputError(
                f"a genotype of this sample has {genotype.cells:g} cells; as many are added as "
                "the sample holds, so give whole numbers"
            )
    if flask["cells"] + sample.cells > MAX_FLASK:
        raise InputError(f"{sample.cells:.3g} more cells are past the limit of {MAX_FLASK:g}")
    check_mutation_rate(model, max(genotype.mutator for genotype in sample.genotypes))
    check_rates_on_landscape(model, sample)


def _keys(
    classes: ClassColumns, gains: list[Gains], chosen: slice | np.ndarray = slice(None)
) -> list[Hashable]:
    """What tells genotypes apart. The epistasis factor is rounded, as samples hold it inexactly."""
    exact = (classes[name][chosen].tolist() for name in ("rate", "mutations", "marker", "mutator"))
    epistasis_factors = [
        f"{factor:.11g}" for factor in classes["epistasis_factor"][chosen].tolist()
    ]
    return list(
        zip(*exact, epistasis_factors, [frozenset(own.items()) for own in gains], strict=True)
    )
