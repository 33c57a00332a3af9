"""Simulation-based inference, by a learned likelihood of one population.

`problem` says what is to be inferred. `rounds` then repeats three steps: `simulations`, `learning`
from their `training_set`, and sampling by `smc`. `estimates` reports the result, with the `checks`
of its `repeats`.
"""
