"""How far another seed would move a median, judged by how the networks of one seed differ.

They differ because each leaves out other simulations, and by the chances of learning and sampling.
Two networks that leave out the same ones tell these apart, as in an analysis of variance. The first
part gives the error that all of them share, by the delete-d jackknife (Shao and Wu 1989). The
second averages out.
"""

import numpy as np

from lenski_sim.inference.bayes.learning import FOLDS, FOLDS_LEFT_OUT
from lenski_sim.model import Floats

#: Simulating may stop if all errors are below the first. The second gives a warning.
STABLE, UNSTABLE = 0.035, 0.15
_JACKKNIFE_FACTOR = (FOLDS - FOLDS_LEFT_OUT) / FOLDS_LEFT_OUT


def monte_carlo_errors(draws: Floats) -> Floats:
    """For each parameter, the SD of its median between seeds, as a share of its 95% interval.

    ``draws`` is members × particles × parameters, from two ensembles or more.
    """
    low, high = np.quantile(draws, [0.025, 0.975], axis=(0, 1))
    medians = np.median(draws, axis=1) / np.maximum(high - low, 1e-12)
    medians = medians.reshape(-1, FOLDS, draws.shape[2])
    by_chance = medians.var(axis=0, ddof=1).mean(axis=0)
    # With ddof=1 this is a fifth more than the jackknife's own variance. That allows for what no
    # fold can show: another seed would also simulate at other parameters.
    by_folds = medians.mean(axis=0).var(axis=0, ddof=1) - by_chance / len(medians)
    total = by_chance + by_folds
    # So few networks give the folds' share only roughly, so all parameters estimate it together.
    share = max(by_folds.sum(), 0) / max(total.sum(), 1e-12)
    return np.asarray(np.sqrt(total * (_JACKKNIFE_FACTOR * share + (1 - share) / len(draws))))
