"""Lab tables, competition assays and curve fits."""
