"""The SimPy simulation: its processes, its events and their bus, and the population protocols."""
