"""Lab tables in, and simulated measurements out."""
