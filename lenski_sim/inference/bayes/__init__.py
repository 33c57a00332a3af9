"""Approximate Bayesian computation (ABC): simulate the experiment, and keep the best matches.

1. `observed_data` reads the tables, and `observation_models` says how each kind is measured.
2. `plan` simulates the experiment under the `priors`, reading it by a `sampling_schedule`.
3. The `simulations` are measured and summarised as the data were, giving the `reference_table`.
4. `abc_sampler` draws from the posterior, which is kept as `posterior_data`.
"""
