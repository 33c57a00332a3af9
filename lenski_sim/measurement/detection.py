"""The filter that real and simulated allele frequencies both pass."""

import attrs
import numpy as np

from lenski_sim.model import Floats
from lenski_sim.validation import number_field, whole_field


@attrs.frozen(kw_only=True)
class Detection:
    """Which mutations count, in your sequencing and in that of the simulations.

    Make it at least as strict as your variant caller was. A frequency under half of ``frequency``
    counts as 0, and one as close to 1 counts as 1.

    :param frequency: a mutation counts if it reaches this frequency
    :param samples: in so many samples of its population, or in all if there are fewer.
    :param depth: a site or a sample with fewer reads than this counts as not sequenced.
    """

    frequency: float = number_field(0.2, least=0.01, most=0.9)
    samples: int = whole_field(2, least=1)
    depth: int = whole_field(5, least=1)

    def __str__(self) -> str:
        samples = "one sample" if self.samples == 1 else f"{self.samples} samples"
        return f"a frequency of {self.frequency:g} in {samples}, at a depth of {self.depth} or more"


def filtered(frequencies: Floats, detection: Detection) -> Floats:
    """Mutations × samples, with zeros for the mutations that are not detected."""
    needed, margin = min(detection.samples, frequencies.shape[1]), detection.frequency / 2
    # Reads ÷ depth may miss a threshold that they meet, by the rounding of a float.
    exact = frequencies + 1e-6
    is_detected = np.sum(exact >= detection.frequency, axis=1, keepdims=True) >= needed
    rounded = np.where(frequencies - 1e-6 > 1 - margin, 1, frequencies)
    return np.asarray(rounded * (is_detected & (exact >= margin)))
