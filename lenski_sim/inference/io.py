"""A posterior's directory, and opening whatever was stored."""

import os
import zipfile
from pathlib import Path

from lenski_sim import files, runs
from lenski_sim.errors import InputError, StorageError
from lenski_sim.facade import implementation
from lenski_sim.inference.bayes.posterior_data import PosteriorData
from lenski_sim.inference.posterior import Posterior
from lenski_sim.messages import argument
from lenski_sim.runs.results import JobResults
from lenski_sim.storage import directory
from lenski_sim.storage.names import DRAWS, MANIFEST, POSTERIOR

SIMULATIONS = "simulations"
PARAMETERS_FIGURE, PREDICTIONS_FIGURE = FIGURES = "parameters.png", "predictions.png"


def load(path: files.PathLike) -> runs.Runs | runs.Sweep | Posterior:
    """Open a run directory, a posterior's directory, or a saved posterior. No code is ever run.

    An unfinished run gives its finished replicates, with a warning.
    """
    path = Path(path)
    if path.is_file() and path.name != MANIFEST:
        if zipfile.is_zipfile(path):
            raise StorageError(f"{path} is no posterior; for a simulation, use Simulation.load")
        with files.reading(path), path.open("rb") as file:
            if b"{" not in file.read(64):
                raise StorageError(
                    f"{path} is neither a run directory nor a saved posterior; a lab's table "
                    "goes to fit or infer, or is uploaded on the explorer's page"
                )
        return Posterior(PosteriorData.read(path))
    if not directory.begun(path):
        if (path / POSTERIOR).exists():
            return Posterior(PosteriorData.read(path / POSTERIOR))
        if directory.begun(path / SIMULATIONS):
            raise StorageError(
                f"the inference in {path} is unfinished; repeat it with {argument('resume')}"
            )
    return runs.load(path)


def reusable(source: Posterior | files.PathLike) -> JobResults:
    if isinstance(source, Posterior):
        if results := implementation(source).results:
            return results
        raise InputError(
            f"a loaded posterior has no simulations; give its directory as {argument('reuse')}"
        )
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"{argument('reuse')} must be a posterior or its directory, not {source!r}"
        )
    if not directory.begun(Path(source, SIMULATIONS)):
        raise InputError(
            f"{argument('reuse')} must be where infer stored its simulations; {source} has none. "
            "If it reused those of another directory, give that one"
        )
    return implementation(runs.load(Path(source, SIMULATIONS)))


def claim(folder: Path, *, may_replace: bool) -> PosteriorData | None:
    """Refuse now what could not be written later. Gives the posterior that is there."""
    if directory.begun(folder):
        raise StorageError(f"{folder} holds a run; choose another directory for the posterior")
    if not (folder / POSTERIOR).exists():
        directory.refuse_foreign(folder, (DRAWS, *FIGURES), owned=())
        with files.writing(folder):
            folder.mkdir(parents=True, exist_ok=True)
        return None
    if not may_replace:
        raise StorageError(
            f"{folder} holds a posterior already; choose another directory, or ask for "
            f"{argument('overwrite')}"
        )
    return PosteriorData.read(folder / POSTERIOR)


def is_being_replaced(folder: Path) -> bool:
    """Whether an `overwrite` broke off, so that the posterior there is not the one to resume."""
    return len(directory.begun(folder / SIMULATIONS)) > 1


def keep(found: PosteriorData, folder: Path) -> None:
    with files.writing(folder):
        for name in (DRAWS, *FIGURES):  # Those of an earlier posterior must not outlive it.
            (folder / name).unlink(missing_ok=True)
    found.write(folder / POSTERIOR, overwrite=True)
    with files.atomic(folder / DRAWS) as file:
        file.write(files.csv_bytes(found.draws()))
