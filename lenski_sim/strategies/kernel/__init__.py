"""The compiled exact day and long step. Start reading at :mod:`.day`, then :mod:`.step`.

Cell counts are doubles, which hold whole numbers exactly up to 2⁵³ and vectorise well. Compiled
code checks no arguments and allocates nothing: the caller owns every array. Throughout, ``flask``
is the record of parameters and scalar state, ``table`` and ``lineages`` hold the genotype classes,
and ``lanes`` is scratch space for loops that vectorise. :mod:`.layout` describes each.

What looks at a population is in :mod:`.preview`, :mod:`.census` and :mod:`.overlay`.
"""
