"""Logs and recorders. Each is made from the simulation that it watches, and never changes it."""
