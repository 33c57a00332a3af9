"""Competition assays between frozen samples."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from lenski_sim.engine.randomness import checked_seed
from lenski_sim.errors import InputError
from lenski_sim.measurement.fitness_assays import log_growth
from lenski_sim.measurement.growth_curves import GrowthCurves
from lenski_sim.measurement.sampling import count_colonies
from lenski_sim.model import Floats, Model, Sample, VolumeTransfer
from lenski_sim.model.environment import Environment
from lenski_sim.model.fields import MAX_FLASK
from lenski_sim.validation import dilution_factor, number, whole

if TYPE_CHECKING:
    import pandas as pd


class _Default(int):
    """Marks a value that the user did not give."""


_ANCESTOR, _USUAL_DILUTION = Sample.ancestor(), _Default(100)
#: The cells that start an assay, unless a model says. Only an environment can tell.
_FOUNDERS = 1_000_000
_COUNTS = ("evolved_initial", "reference_initial", "evolved_final", "reference_final")


def compete(
    evolved: Sample | Sequence[Sample],
    reference: Sample = _ANCESTOR,
    *,
    environment: Environment | Model | None = None,
    day: int | None = None,
    hours: float | None = None,
    doubling_time: float | None = None,
    dilution: float = _USUAL_DILUTION,
    transfers: int = 1,
    share: float = 0.5,
    colonies: float | None = None,
    assays: int = 1,
    seed: int | None = None,
) -> "pd.DataFrame":
    """Grow each sample in one flask with a reference, and give a row for each assay.

    Fitness is log(evolved's growth) ÷ log(reference's growth). The flask is large, so growth is
    deterministic and without mutation. :func:`fit` reads the table as it is. Where a plate lacks
    a colour or a competitor declines, ``fitness`` is NaN and ``note`` says why.

    :param environment: a function, as a model takes it. Or a model, which lends the assay its
        environment, flask and transfer. By default cells grow at their own rates.
    :param day: the one that the environment is told the assay begins on; by default, the day on
        which the evolved sample was frozen.
    :param hours: of each transfer, as for :func:`protocol`. By default it waits for a full flask.
    :param doubling_time: the ancestor's, in hours.
    :param dilution: how much the mixture grows before each transfer.
    :param share: the evolved cells' share of the first mixture.
    :param colonies: the mean count of a plate, with Poisson noise. None counts without noise.
    :param assays: how many for each sample.
    :param seed: for the plating noise. The table's ``attrs`` keep it.
    """
    import pandas as pd

    samples = list(evolved) if isinstance(evolved, Sequence) else [evolved]
    if not samples or not all(isinstance(sample, Sample) for sample in (*samples, reference)):
        raise InputError("compete needs samples, such as Simulation.freeze() gives")
    flask = _flask(environment, dilution, hours, doubling_time)
    dilution, day = flask.dilution, None if day is None else whole("day", day)
    transfers = whole("transfers", transfers, least=1, most=100)
    assays = whole("assays", assays, least=1, most=1e6)
    if not 0 < (share := number("share", share)) < 1:
        raise InputError(f"share must be between 0 and 1, not {share}")
    plate = 1.0 if colonies is None else number("colonies", colonies, above=0, most=1e15)
    rng = np.random.default_rng(seed := checked_seed(seed))

    rows = []
    for sample in samples:
        days = range(first := sample.day if day is None else day, first + transfers)
        final = _final_plate(flask, sample, reference, share, days, isinstance(environment, Model))
        expected = plate * np.array([share, 1 - share, *final])
        for assay in range(assays):
            counts = (expected if colonies is None else count_colonies(expected, rng)).tolist()
            rows.append(
                {
                    "population": sample.replicate,
                    "day": sample.day,
                    "assay": assay,
                    **dict(zip(_COUNTS, counts, strict=True)),
                    "dilution": dilution,
                    "transfers": transfers,
                    **_scores(counts, transfers, dilution),
                }
            )
    table = pd.DataFrame(rows)
    table.attrs["seed"] = seed
    return table


def _flask(environment: Any, dilution: float, hours: Any, doubling_time: Any) -> Model:
    times = {"hours": hours, "doubling_time": doubling_time}
    changes = {name: value for name, value in times.items() if value is not None}
    if not isinstance(dilution, _Default):
        changes["dilution"] = dilution_factor(dilution, most=1e15)
    if isinstance(environment, Model):
        return environment.replace(**changes)
    founders = min(_FOUNDERS, int(MAX_FLASK / changes.get("dilution", dilution)))
    return Model(founders=founders, environment=environment).replace(**changes)


def _final_plate(
    flask: Model, evolved: Sample, reference: Sample, share: float, days: range, knows_names: bool
) -> Floats:
    """Each one's cells after the last dilution, as a share of all that began."""
    genotypes, count = (*evolved.genotypes, *reference.genotypes), len(evolved.genotypes)
    if not any(genotype.rate for genotype in genotypes):
        raise InputError("neither sample has a cell that can divide")
    shares = np.array([genotype.cells for genotype in genotypes])
    shares[:count] *= share / evolved.cells
    shares[count:] *= (1 - share) / reference.cells
    for day in days:
        if not shares.any():
            break
        is_by_volume = isinstance(flask.transfer, VolumeTransfer)
        cells = flask.founders * shares / (1 if is_by_volume else shares.sum())
        curves = GrowthCurves.of(
            flask, genotypes, cells, day, evolved.replicate, knows_names=knows_names
        )
        with np.errstate(divide="ignore"):
            logs = np.log(shares * curves.survival) + curves.log_growth(curves.length(flask))
        shares = np.exp(logs - math.log(flask.dilution))
    return np.array([shares[:count].sum(), shares[count:].sum()])


def _scores(counts: list[float], transfers: int, dilution: float) -> dict[str, Any]:
    if not all(counts):
        return {"fitness": math.nan, "selection_rate": math.nan, "note": "a count is 0"}
    evolved, reference = log_growth(counts[:2], counts[2:], transfers * math.log(dilution)).tolist()
    both_grew = min(evolved, reference) > 1e-12
    return {
        "fitness": evolved / reference if both_grew else math.nan,
        "selection_rate": (evolved - reference) / transfers,
        "note": "" if both_grew else "a competitor did not grow",
    }
