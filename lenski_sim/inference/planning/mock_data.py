"""``simulate_data``: the tables that a lab would get from a design."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from lenski_sim import memory
from lenski_sim.engine.randomness import checked_seed
from lenski_sim.inference.bayes.predictive import Predictive
from lenski_sim.inference.planning import setting
from lenski_sim.inference.posterior import Posterior
from lenski_sim.measurement.design import Design, check_design
from lenski_sim.measurement.kinds import KINDS
from lenski_sim.messages import argument
from lenski_sim.model import Model
from lenski_sim.runs.execution import ExecutionOptions
from lenski_sim.runs.job import ProcessFunction
from lenski_sim.simulation import Strategy

if TYPE_CHECKING:
    import pandas as pd

_ROW_BYTES = 200


def simulate_data(
    model: Model | Posterior,
    design: Design,
    *,
    spread: Mapping[str, float] | None = None,
    processes: Sequence[ProcessFunction] = (),
    strategy: Strategy | str | None = None,
    seed: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    progress: bool = True,
) -> dict[str, "pd.DataFrame"]:
    """Run the experiment once, and give the tables that the lab would get.

    Their keys are arguments of :func:`infer`, so ``infer(model, **tables)`` takes them as they are.
    A population that has died out has no further rows.

    :param model: or a posterior, of which one draw is taken.
    :param spread: how much parameters differ between populations, like ``{"s": 0.3}``; see
        :attr:`Posterior.spread`. By default a model's do not, and a posterior's as it found.
    :param strategy: by default ``Cannings``, or that of the posterior.
    :param seed: the tables' ``attrs`` keep it.

    The other arguments are those of :func:`simulate`.
    """
    predictive = setting.predictive_of(model, strategy, "cannings", processes, spread)
    options = ExecutionOptions(workers, executor, progress=progress)
    (tables,) = mock_tables(predictive, [check_design(design)], seed := checked_seed(seed), options)
    for table in tables.values():
        table.attrs["seed"] = seed
    return tables


def mock_tables(
    predictive: Predictive,
    designs: Sequence[Design],
    seed: int,
    options: ExecutionOptions,
    draw: int | None = None,
) -> list[dict[str, "pd.DataFrame"]]:
    """For each design, as measured of the same populations."""
    kinds, dilution = [setting.measured_kinds(one) for one in designs], predictive.dilution
    days, rng = setting.last_day(designs, dilution), np.random.default_rng([seed, 3])
    rows = sum(one.populations * len(x.planned(one)) for one in designs for x in KINDS.values())
    remedy = f"plan fewer {argument('populations')}"
    memory.require(rows * _ROW_BYTES, f"tables of {rows:,} rows", remedy)
    draws = np.full(
        max(one.populations for one in designs), rng.integers(2**30) if draw is None else draw
    )
    probes = setting.probes_for(designs, dilution, KINDS)
    readings = setting.with_markers(predictive, designs).simulate(
        draws, probes, days, seed, options
    )
    found = [
        {
            kind: KINDS[kind].mock_table(
                one, dilution, readings.chosen(np.arange(one.populations)), rng
            )
            for kind in own
        }
        for one, own in zip(designs, kinds, strict=True)
    ]
    for tables in found:
        if "mutations" in tables:
            tables["mutations"] = tables["mutations"].astype({"mutations": int})
    return found
