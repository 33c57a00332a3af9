"""Planning an experiment: its mock data, its power and its precision."""
