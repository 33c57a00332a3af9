"""What must hold of any record of lineages, and of any table that is sequenced from it."""

import re
import warnings

import numpy as np
import pytest

import lenski_sim as ls
from lenski_sim.observers.clades import visible_clades


def check_lineages(lineages):
    tables = lineages.tables()
    census, genealogy = tables["census"].set_index("day"), lineages.genealogy.set_index("id")
    carriers, totals = tables["carriers"], census["cells"]
    assert census.index.is_unique
    assert census.index.is_monotonic_increasing
    by_marker = tables["markers"].groupby("day")["cells"].sum()
    assert by_marker.reindex(totals.index, fill_value=0).equals(totals)

    assert tables["genealogy"]["id"].is_unique
    places = {-1: -1} | {id: place for place, id in enumerate(genealogy.index)}
    mutants = genealogy[genealogy["parent"] != -1]
    assert all(places[parent] < places[id] for id, parent in mutants["parent"].items())
    parents = genealogy.loc[mutants["parent"]].set_axis(mutants.index)
    assert (mutants["mutations"] == parents["mutations"] + 1).all()
    assert (mutants["arrival_day"] >= parents["arrival_day"]).all()
    assert (mutants["marker"] == parents["marker"]).all()
    assert np.allclose(mutants["rate"], parents["rate"] + mutants["effect"])
    names = re.findall(r"(\d+):", lineages.newick())
    assert sorted(map(int, names)) == sorted(genealogy.index)

    assert not carriers.duplicated(["day", "id"]).any()
    assert set(carriers["id"]) == set(genealogy.index)
    assert carriers["cells"].between(0, carriers["day"].map(totals)).all()
    assert (carriers["day"] >= carriers["id"].map(genealogy["arrival_day"])).all()
    abundances = lineages.abundances
    assert (abundances >= 0).all(axis=None)
    assert abundances.sum(axis=1).tolist() == totals.tolist()

    # The Muller plot reads the long tables in a way of its own.
    shares = abundances[totals > 0].div(totals[totals > 0], axis=0)
    drawn = np.zeros(shares.shape)
    for clade in visible_clades(tables, 0):
        own = clade.own[: len(shares) - clade.whole.first]
        drawn[clade.whole.first :, shares.columns.get_loc(clade.id)][: len(own)] = own
    assert drawn == pytest.approx(shares.to_numpy(), abs=1e-9)


def check_sequencing(lineages):
    census, genealogy = lineages.census.set_index("day"), lineages.genealogy.set_index("id")
    with warnings.catch_warnings(action="ignore", category=ls.LenskiWarning):
        clones = ls.sequence_clones(lineages, clones=2, seed=1)
        reads = ls.sequence_reads(lineages, depth=10**12, seed=1)
    assert len(clones) == 2 * (census["cells"] > 0).sum()
    frequencies = lineages.frequencies()
    for day, listed, count in clones[["day", "ids", "mutations"]].to_numpy():
        if ids := [int(id) for id in listed.split()]:
            assert genealogy["parent"][ids[1:]].tolist() == ids[:-1]
            assert genealogy["mutations"][ids[-1]] == count
            assert (frequencies.loc[day, ids] > 0).all()
    assert not reads.duplicated(["day", "mutation"]).any()
    by_id = reads[reads["mutation"].isin(frequencies.columns)]
    assert len(by_id) == frequencies[census["cells"] > 0].size
    true = frequencies.stack()[list(zip(by_id["day"], by_id["mutation"], strict=True))]
    assert by_id["frequency"].to_numpy() == pytest.approx(true.to_numpy(), abs=1e-5)
    barcodes = ls.sequence_reads(lineages, of="barcodes", depth=50, seed=1)
    assert set(barcodes.groupby("day")["reads"].sum()) == {50}


def check_genes_are_sequenced(lineages, sample):
    """The lineages must follow every mutation, and have a census of the sample's day."""
    sources = lineages.genealogy.set_index("id").get("source", {})
    with warnings.catch_warnings(action="ignore", category=ls.LenskiWarning):
        reads = ls.sequence_reads(lineages, days=[sample.day], depth=10**12, seed=1)
        clones = ls.sequence_clones(lineages, days=[sample.day], clones=5, seed=1)
    names = [name if isinstance(name, str) else sources.get(name) for name in reads["mutation"]]
    genes = {gene for genotype in sample.genotypes for gene in genotype.genes}
    for gene in genes:
        share = sum(g.cells for g in sample.genotypes if gene in g.genes) / sample.cells
        seen = reads["frequency"][np.array([name == gene for name in names], bool)].sum()
        assert seen == pytest.approx(share, abs=1e-4)
    for listed in clones["sources"]:
        assert tuple(sorted(genes & set(listed.split()))) in {g.genes for g in sample.genotypes}
