"""Exact, event-driven simulation of serial-transfer evolution experiments."""

from lenski_sim._version import __version__
from lenski_sim.errors import InputError, LenskiError, LenskiWarning, StorageError
from lenski_sim.model import *  # noqa: F403
