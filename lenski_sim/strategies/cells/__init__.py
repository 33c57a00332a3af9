"""Populations of cells in genotype classes: the Python side of the kernel."""
