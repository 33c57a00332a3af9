"""What users can store: the version of each format, and the files of each kind of directory."""

import re
from pathlib import Path

import attrs

#: The newest version of each kind of document. Every earlier one can be read.
VERSIONS = {
    "sample": 2,
    "run": 5,
    "sweep": 5,
    "checkpoint": 3,
    "simulation": 3,
    "posterior": 3,
    "inference": 2,
    "design": 1,
}

SUMMARY, FITNESS, MEAN, EVENTS = "summary.csv", "fitness.csv", "mean_fitness.csv", "events.jsonl"
GENERATIONS = "generations.csv"
#: The last checkpoint of each replicate, from which a finished run can go on.
STATES = "states.zip"
TABLES = "tables"
TABLE_NAME = re.compile(r"[a-z0-9_]{1,64}")
TRAJECTORIES_FIGURE, MULLER_FIGURE, SWEEP_FIGURE = "trajectories.png", "muller.png", "sweep.png"

POSTERIOR, DRAWS, FORECAST = "posterior.json", "draws.csv", "forecast.csv"
SIMULATIONS = "simulations"
PARAMETERS_FIGURE, PREDICTIONS_FIGURE = "parameters.png", "predictions.png"

DESIGN, POWER_FIGURE, PRECISION_FIGURE = "design.json", "power.png", "precision.png"

REPORT = "report.html"


def simulations_folder(index: int) -> str:
    """Each sweep of a posterior's simulations has a folder. They are counted from 0."""
    return f"{SIMULATIONS}-{index + 1}" if index else SIMULATIONS


@attrs.frozen(kw_only=True)
class Layout:
    """The files of one kind of directory. A file by any other name is the user's."""

    #: What messages call its content.
    noun: str
    #: A directory can be overwritten only by another of its family.
    family: str
    #: The files that it is sure to have.
    required: tuple[str, ...]
    #: A pattern for the other files of results that it may have.
    optional: str = ""
    #: Figures and pages that are made from the results, and are outdated when those change.
    derived: tuple[str, ...]
    #: A pattern for the folders within it that are stored directories of their own.
    nested: str = ""
    #: Whether an earlier release wrote it without a manifest.
    manifest_came_later: bool = False
    can_resume: bool = True

    def allows(self, name: str) -> bool:
        is_optional = bool(self.optional and re.fullmatch(self.optional, name))
        return is_optional or name in (*self.required, *self.derived)

    def nested_in(self, folder: Path) -> list[Path]:
        """In the order of their numbers."""
        found = folder.glob("*") if self.nested else ()
        paths = [path for path in found if re.fullmatch(self.nested, path.name)]
        return sorted(paths, key=lambda path: (len(path.name), path.name))

    def is_without_manifest_in(self, folder: Path) -> bool:
        """Whether a folder that has no manifest is such a directory all the same."""
        return self.manifest_came_later and all((folder / name).exists() for name in self.required)


_RUN = Layout(
    noun="run",
    family="run",
    required=(SUMMARY, FITNESS, MEAN, EVENTS),
    optional=rf"{re.escape(GENERATIONS)}|{re.escape(STATES)}|{TABLES}/{TABLE_NAME.pattern}\.csv",
    derived=(TRAJECTORIES_FIGURE, MULLER_FIGURE, REPORT),
)
#: By the kind of their manifest.
LAYOUTS = {
    "run": _RUN,
    "sweep": attrs.evolve(_RUN, noun="sweep", required=(SUMMARY,), derived=(SWEEP_FIGURE, REPORT)),
    "inference": Layout(
        noun="posterior",
        family="inference",
        required=(POSTERIOR, DRAWS),
        derived=(PARAMETERS_FIGURE, PREDICTIONS_FIGURE, REPORT),
        optional=re.escape(FORECAST),
        nested=rf"{SIMULATIONS}(-[1-9]\d*)?",
        manifest_came_later=True,
    ),
    "design": Layout(
        noun="design",
        family="design",
        required=(DESIGN,),
        optional=r"(power|precision|mock_[a-z_]+)\.csv",
        derived=(POWER_FIGURE, PRECISION_FIGURE, REPORT),
        can_resume=False,
    ),
}
