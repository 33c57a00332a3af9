"""Everything that lenski_sim raises or warns of on purpose."""


class LenskiError(Exception):
    """The base of our errors. The message names the cause and, where there is one, the remedy."""


class InputError(LenskiError, ValueError):
    """A value, model or data file that cannot be used."""


class MissingColumnError(InputError):
    """A table lacks a column that the user named."""

    #: The option that named it.
    option = ""


class StorageError(LenskiError):
    """A run, sample or checkpoint that cannot be written or read back."""


class LenskiWarning(UserWarning):
    """The result stands, with a caveat."""


class SuspectValueWarning(LenskiWarning):
    """A model is valid, but is probably not the one that the user meant."""


class KeptSupplyWarning(SuspectValueWarning):
    """A preset's μ was kept for a flask of a very different size."""
