"""How a posterior is found: the user's experiment is simulated, and the best matches are kept.

`data` reads the data. `plan` simulates the experiment under the `priors`, by a `schedule`.
The `bank` of simulations is measured and summarised as the data are, by each table's `series`,
and `matching` compares the two. The `findings` are what a posterior keeps.
"""
