"""How cells multiply between two transfers."""

from typing import TypeAlias

import attrs


@attrs.frozen
class YuleGrowth:
    """Each cell divides after an exponential waiting time, as in the paper."""


@attrs.frozen
class DeterministicGrowth:
    """Each lineage grows exponentially without noise, as in Wiser et al. and STEPS."""


Growth: TypeAlias = YuleGrowth | DeterministicGrowth
