"""The measured fitness of the LTEE, summarised from Wiser, Ribeck & Lenski (2013).

Their 928 competition assays are published with Science 342:1364, at doi:10.5061/dryad.0hc2m.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

# Generation, mean fitness, and half the width of its 95% interval.
_MEANS = (
    (0, 0.981348, 0.0132),
    (500, 1.116259, 0.0346),
    (1000, 1.172409, 0.0426),
    (1500, 1.236872, 0.0328),
    (2000, 1.251887, 0.0383),
    (2500, 1.320186, 0.0479),
    (3000, 1.308650, 0.0507),
    (3500, 1.340922, 0.0403),
    (4000, 1.356493, 0.0426),
    (4500, 1.355845, 0.0790),
    (5000, 1.349228, 0.0621),
    (6000, 1.365869, 0.0513),
    (7000, 1.407153, 0.0733),
    (8000, 1.447174, 0.0763),
    (9000, 1.478965, 0.0474),
    (10000, 1.465876, 0.0778),
    (11000, 1.436482, 0.0729),
    (12000, 1.437360, 0.0492),
    (13000, 1.460432, 0.0332),
    (14000, 1.474826, 0.0545),
    (15000, 1.522264, 0.0651),
    (16000, 1.520502, 0.0936),
    (17000, 1.510312, 0.0716),
    (18000, 1.617921, 0.0870),
    (19000, 1.540425, 0.0859),
    (20000, 1.550847, 0.0945),
    (22000, 1.545790, 0.0925),
    (24000, 1.566304, 0.0702),
    (26000, 1.593840, 0.0999),
    (28000, 1.575075, 0.0680),
    (30000, 1.594559, 0.1093),
    (32000, 1.651283, 0.0787),
    (34000, 1.641655, 0.1148),
    (36000, 1.658178, 0.0826),
    (38000, 1.715171, 0.1152),
    (40000, 1.731905, 0.1147),
    (42000, 1.628425, 0.0856),
    (44000, 1.681723, 0.1537),
    (46000, 1.626054, 0.0715),
    (48000, 1.698749, 0.1075),
    (50000, 1.686746, 0.1582),
)


def ltee_fitness() -> "pd.DataFrame":
    """The LTEE's mean fitness at 41 generations, from Wiser, Ribeck & Lenski (2013).

    The columns are ``generation``, ``fitness``, ``low`` and ``high``. Each fitness is the mean
    of the means of 9 to 12 populations; ``low`` and ``high`` bound its 95% Student's t interval.
    """
    import pandas as pd

    table = pd.DataFrame(_MEANS, columns=["generation", "fitness", "margin"])
    margin = table.pop("margin")
    return table.assign(low=table["fitness"] - margin, high=table["fitness"] + margin)
