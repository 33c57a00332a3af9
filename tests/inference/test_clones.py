"""Neutral mutations that are added afterwards are like those that Cannings simulates."""

import numpy as np
import pytest

import lenski_sim as ls
from tests.inference.experiments import Design, population
from tests.support import assert_same_mean


@pytest.mark.parametrize(("mu", "environment"), [(0, None), (0.5, None), (0, lambda flask: 2)])
def test_clones_have_the_counts_and_the_kinship_of_the_exact_model(mu, environment):
    """Without sweeps it is drift that relates the clones."""
    model, counts = ls.preset(founders=200, mu=mu, phi=0.1, environment=environment), []
    for is_simulated in (True, False):
        design = Design(200, 1, [0], [300, 600], [], (0, 0), is_simulated)
        clones = [
            population(design, model, 0.02, is_simulated + 1, k)[1]
            for k in range(40 if environment else 150)
        ]
        counts.append(np.transpose(clones))
    for feature in (
        lambda early, _, late, __: late,
        lambda early, _, late, sister: np.abs(late - sister),
        lambda early, _, late, __: np.abs(late - 2 * early),
    ):
        assert_same_mean(*(feature(*own) for own in counts))
