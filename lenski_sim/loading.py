"""Opening any stored result."""

import zipfile
from pathlib import Path
from typing import TYPE_CHECKING

from lenski_sim import files, runs
from lenski_sim.errors import StorageError
from lenski_sim.inference import io
from lenski_sim.inference.bayes.posterior_data import PosteriorData
from lenski_sim.inference.planning import io as planning_io
from lenski_sim.inference.posterior import Posterior
from lenski_sim.storage.manifest import MANIFEST

if TYPE_CHECKING:
    import pandas as pd


def load(path: files.PathLike) -> "runs.Runs | runs.Sweep | Posterior | dict[str, pd.DataFrame]":
    """Open a run directory, a posterior's directory, or a saved posterior. No code is ever run.

    An unfinished run gives its finished replicates, with a warning. The directory of
    ``lenski-sim design`` gives a dict with its tables ``"power"`` and ``"precision"``.
    """
    path = Path(path).parent if Path(path).name == MANIFEST else Path(path)
    if not path.is_file():
        if planning_io.holds_design(path):
            return planning_io.read(path)
        return Posterior(io.read(path)) if io.holds_inference(path) else runs.load(path)
    if zipfile.is_zipfile(path):
        raise StorageError(f"{path} is no posterior; for a simulation, use Simulation.load")
    with files.reading(path), path.open("rb") as file:
        if b"{" not in file.read(64):
            raise StorageError(
                f"{path} is neither a run directory nor a saved posterior; a lab's table goes to "
                "fit or infer, or is uploaded on the explorer's page"
            )
    return Posterior(PosteriorData.read(path))
