"""Competition assays between frozen samples."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from lenski_sim.engine.randomness import checked_seed
from lenski_sim.errors import InputError
from lenski_sim.measurement.fitness_assays import log_growth
from lenski_sim.measurement.sampling import count_colonies
from lenski_sim.model import Floats, Sample
from lenski_sim.validation import dilution_factor, number, whole

if TYPE_CHECKING:
    import pandas as pd

_ANCESTOR = Sample.ancestor()
_COUNTS = ("evolved_initial", "reference_initial", "evolved_final", "reference_final")


def compete(
    evolved: Sample | Sequence[Sample],
    reference: Sample = _ANCESTOR,
    *,
    dilution: float = 100,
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

    Cells grow at their own rates, as if every factor of an environment were 1.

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
    dilution = dilution_factor(dilution, most=1e15)
    transfers = whole("transfers", transfers, least=1, most=100)
    assays = whole("assays", assays, least=1, most=1e6)
    if not 0 < (share := number("share", share)) < 1:
        raise InputError(f"share must be between 0 and 1, not {share}")
    plate = 1.0 if colonies is None else number("colonies", colonies, above=0, most=1e15)
    rng = np.random.default_rng(seed := checked_seed(seed))

    rows = []
    for sample in samples:
        final = _final_shares(sample, reference, share, transfers * math.log(dilution))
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


def _final_shares(evolved: Sample, reference: Sample, share: float, log_growth: float) -> Floats:
    """Dilution leaves the shares as they are, so several transfers act as one long growth."""
    from scipy.optimize import brentq
    from scipy.special import logsumexp

    sides = [
        (
            np.array([genotype.rate for genotype in sample.genotypes]),
            np.log([genotype.cells / sample.cells * part for genotype in sample.genotypes]),
        )
        for sample, part in [(evolved, share), (reference, 1 - share)]
    ]
    mean_rate = share * evolved.mean_rate + (1 - share) * reference.mean_rate
    if mean_rate == 0:
        raise InputError("neither sample has a cell that can divide")

    def log_sizes(time: float) -> Floats:
        return np.array([logsumexp(start + rates * time) - log_growth for rates, start in sides])

    # The mixture grows at least at its first mean rate.
    full = brentq(lambda t: logsumexp(log_sizes(t)), 0, 1.01 * log_growth / mean_rate, xtol=1e-15)
    return np.asarray(np.exp(log_sizes(full)))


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
