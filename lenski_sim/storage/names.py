"""The names in a run directory. A file by any other name is the user's."""

import re

MANIFEST = "manifest.json"
SUMMARY, FITNESS, MEAN, EVENTS = "summary.csv", "fitness.csv", "mean_fitness.csv", "events.jsonl"
GENERATIONS = "generations.csv"
#: The last checkpoint of each replicate, from which a finished run can go on.
STATES = "states.zip"
TABLES = "tables"
TRAJECTORIES_FIGURE, MULLER_FIGURE, SWEEP_FIGURE = "trajectories.png", "muller.png", "sweep.png"

#: Holds a shard for each finished replicate, and checkpoints, until the run is whole.
UNFINISHED = "unfinished"
#: A run directory of its own, in which a run grows until it can take an earlier one's place.
REPLACEMENT = f"{UNFINISHED}/replacement"

#: Together, these mark a posterior's directory.
POSTERIOR, DRAWS = "posterior.json", "draws.csv"

#: What each kind of run is sure to write.
ALWAYS = {"run": (SUMMARY, FITNESS, MEAN, EVENTS), "sweep": (SUMMARY,)}

TABLE_NAME = re.compile(r"[a-z0-9_]{1,64}")
_FIXED = (*ALWAYS["run"], GENERATIONS, STATES, TRAJECTORIES_FIGURE, MULLER_FIGURE, SWEEP_FIGURE)
RESULT = re.compile("|".join(map(re.escape, _FIXED)) + rf"|{TABLES}/{TABLE_NAME.pattern}\.csv")
#: A shard or a checkpoint.
PIECE = re.compile(r"\d{6,}\.(zip|checkpoint\.npz)")
