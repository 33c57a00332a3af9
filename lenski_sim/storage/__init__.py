"""Where results are kept: in memory, or in a directory that survives crashes.

`manifest`, `directory`, `writer` and `reader` serve every kind of directory that
`lenski_sim.formats` describes. The other modules add what runs and sweeps need.
"""
