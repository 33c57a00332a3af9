"""Short cuts to the parts of `infer`."""

import contextlib

import pytest

from lenski_sim.inference.bayes import monte_carlo_error, rounds, smc, tempering
from lenski_sim.inference.bayes.problem import Problem, Request


def problem_of(model, priors=None, **arguments):
    kinds = ("fitness", "frequencies", "mutations", "marker_ratios")
    sources = {kind: arguments.pop(kind, None) for kind in kinds}
    return Problem.of(Request(model=model, sources=sources, priors=priors, **arguments))


def data_of(model, **arguments):
    return problem_of(model, **arguments).treatments[0].data


@contextlib.contextmanager
def hurried():
    """For a test of what is stored or printed, to which the posterior's accuracy is no concern."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(rounds, "_STEPS_RANGE", (60, 60))
        patch.setattr(rounds, "_FIRST_ROUNDS", (0.5, 0.5))
        patch.setattr(smc, "_MOVES", 1)
        patch.setattr(tempering, "_POPULATIONS", 200)
        patch.setattr(monte_carlo_error, "UNSTABLE", 10)
        yield
