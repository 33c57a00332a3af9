"""Genes, environments and transfers by volume in `infer`, from tables of simulated sequencing."""

import numpy as np
import pytest
from scipy import stats

import lenski_sim as ls
from lenski_sim.inference.bayes.added_neutral import can_add_to_clones
from lenski_sim.inference.bayes.priors import with_priors
from tests.support import SIGMAS


def drug(flask, dose=0.06):
    return np.where(flask.marker, 1 - dose, 1)


@pytest.mark.filterwarnings("ignore:.*pressed against")
def test_sequenced_samples_give_back_a_dose_and_a_genes_rate(tmp_path):
    model = ls.Model(
        founders=20_000,
        mutations=ls.Gene("rpoB", rate=1e-5, effect=0.3),
        transfer=ls.VolumeTransfer(after=6),
        environment=drug,
        start=ls.Sample.ancestor(2),
    )
    freezer, sim = [], ls.Simulation(model, seed=1)
    for days in (1, 1, 1, 1, 3):
        sim.run(days)
        freezer.append(sim.freeze())
    given = {
        "mutations": ls.sequence_clones(freezer[-1], clones=8, seed=1),
        "marker_ratios": ls.sequence_reads(freezer[:-1], of="marker", depth=5000, seed=1),
        "priors": {"environment_dose": (0.005, 0.3), "rpoB_rate": (1e-8, 1e-4), "neutral_rate": 0},
        "seed": 1,
    }
    posterior = ls.infer(model, simulations=200, workers=1, out=tmp_path, **given)
    for name, truth in {"environment_dose": 0.06, "rpoB_rate": 1e-5}.items():
        errors, (low, high) = np.log(posterior.draws[name] / truth), given["priors"][name]
        assert abs(errors.mean()) < SIGMAS * errors.std()
        # One early mutant can explain the clones at any rate. That long tail makes the SD unsteady.
        assert stats.iqr(errors) < np.log(high / low) / 4  # Half that of the prior.
    assert ls.infer(model, reuse=tmp_path, **given).draws.equals(posterior.draws)


def test_a_named_source_has_its_priors_under_its_name_and_is_always_simulated():
    sources = [ls.Beneficial(name="sugar", rate=0, mean_effect=0.1), ls.Neutral(name="syn", rate=0)]
    with pytest.warns(ls.LenskiWarning, match="sugar_effect = 0.1, which is not used"):
        model, priors = with_priors(
            ls.Model(mutations=sources), {"sugar_rate": (1e-8, 1e-7)}, with_sequencing=True
        )
    assert [prior.name for prior in priors] == ["sugar_rate", "sugar_effect", "syn_rate"]
    assert not can_add_to_clones(model, [], has_own_code=False)


def test_a_named_source_stays_fixed_under_the_name_of_its_kind():
    sources = [ls.Beneficial(name="sugar", rate=0, mean_effect=0.1), ls.Neutral(name="syn", rate=0)]
    fixed = {"mean_effect": 0.02, "neutral_rate": 1e-3}
    model, priors = with_priors(ls.Model(mutations=sources), fixed, with_sequencing=True)
    assert [prior.name for prior in priors] == ["sugar_rate"]
    assert (model.mutations[0].mean_effect, model.mutations[1].rate) == (0.02, 1e-3)


def test_neutral_mutations_are_simulated_where_a_prior_may_bring_a_named_mutator():
    model = ls.Model(mutations=ls.Mutator(name="mutS", rate=0))
    assert can_add_to_clones(model, ["neutral_rate"], has_own_code=False)
    assert not can_add_to_clones(model, ["neutral_rate", "mutS_rate"], has_own_code=False)
