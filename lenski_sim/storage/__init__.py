"""Where finished replicates are kept: in memory, or in a run directory."""
