"""The clades of a Muller plot, built from the long tables in memory proportional to those."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lenski_sim.model import Floats

if TYPE_CHECKING:
    import pandas as pd

#: The parent of the first day's genotypes. Rare ones among them are folded into it.
ROOT = -1


class Trajectory(NamedTuple):
    """A mutation's share of the cells in consecutive censuses, from the one numbered ``first``."""

    first: int
    shares: Floats
    #: Its share in all later censuses: 1 if it was fixed, else 0.
    fate: float

    @property
    def end(self) -> int:
        return self.first + len(self.shares)

    def over(self, first: int, end: int) -> Floats:
        padded = np.concatenate([[0.0], self.shares, [self.fate]])
        return padded.take(np.arange(first, end) - self.first + 1, mode="clip")


class Clade(NamedTuple):
    id: int
    #: Its nearest ancestor that can be seen.
    parent: int
    #: ``whole`` is its share with all descendants. ``own`` leaves out the visible ones, and ends
    #: when the clade has no cells of its own.
    whole: Trajectory
    own: Floats


def parents_first(genealogy: "pd.DataFrame") -> "pd.DataFrame":
    """In order of id, or of arrival if there are overlaid mutations, whose ids are random."""
    has_ordered_ids = (genealogy["parent"] < genealogy["id"]).all()
    order = ["id"] if has_ordered_ids else ["arrival_day", "mutations", "id"]
    return genealogy.sort_values(order, ignore_index=True)


def trajectories(tables: Mapping[str, "pd.DataFrame"]) -> Iterator[tuple[int, Trajectory]]:
    """The trajectory of each followed genotype, by id."""
    days, totals = (tables["census"][name].to_numpy() for name in ("day", "cells"))
    carriers = tables["carriers"].sort_values(["id", "day"])
    rows = days.searchsorted(carriers["day"].to_numpy())
    shares = carriers["cells"].to_numpy() / np.maximum(totals[rows], 1)
    ids, starts = np.unique(carriers["id"].to_numpy(), return_index=True)
    pieces = np.split(rows, starts[1:]), np.split(shares, starts[1:])
    for id, own_rows, recorded in zip(ids.tolist(), *pieces, strict=False):
        # The record has a gap while all cells carry it, and while it is not followed.
        own = (recorded == 1).repeat(np.diff(own_rows, append=own_rows[-1] + 1)).astype(float)
        own[own_rows - own_rows[0]] = recorded
        yield id, Trajectory(int(own_rows[0]), own, float(own[-1] == 1))


def visible_clades(tables: Mapping[str, "pd.DataFrame"], cutoff: float) -> list[Clade]:
    """Parents first, from the root.

    A genotype whose own share stays below the cut-off is folded into its parent.
    """
    censuses = int((tables["census"]["cells"] > 0).sum())
    parents = dict(parents_first(tables["genealogy"])[["id", "parent"]].to_numpy().tolist())
    by_id = {ROOT: Trajectory(0, np.ones(censuses), 0.0), **dict(trajectories(tables))}
    below: defaultdict[int, list[int]] = defaultdict(list)
    seen: dict[int, tuple[Trajectory, Floats]] = {}
    shown_parent = {}
    for id in reversed([ROOT, *parents]):
        trajectory, children = by_id[id], below.pop(id, [])
        # Once a child is fixed, nothing of its parent is left to see.
        end = min((by_id[c].end for c in children if by_id[c].fate), default=censuses)
        end = max(end, trajectory.end) if trajectory.fate else trajectory.end
        whole = trajectory.over(trajectory.first, end)
        own = whole.copy()
        for child in map(by_id.__getitem__, children):
            last = end if child.fate else child.end
            own[child.first - trajectory.first : last - trajectory.first] -= child.over(
                child.first, last
            )
        if id == ROOT or own.max() >= max(cutoff, 1e-12):
            seen[id] = trajectory._replace(shares=whole), np.maximum(own, 0)
            shown_parent.update(dict.fromkeys(children, id))
            children = [id]
        below[parents.get(id, ROOT)] += children
    return [Clade(id, shown_parent.get(id, ROOT), *seen[id]) for id in reversed(seen)]
