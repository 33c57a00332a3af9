"""The compiled exact day and long step. Start reading at :mod:`.day`, then :mod:`.step`.

Cell counts are doubles, which hold whole numbers exactly up to 2⁵³ and vectorise well. Compiled
code checks no arguments and allocates nothing: the caller owns every array.
"""
