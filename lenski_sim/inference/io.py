"""A posterior's directory: the posterior, its draws, and the sweeps of its simulations."""

import json
import os
import zlib
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from lenski_sim import files, runs
from lenski_sim.errors import InputError, StorageError
from lenski_sim.facade import implementation
from lenski_sim.formats import (
    DRAWS,
    FORECAST,
    LAYOUTS,
    PARAMETERS_FIGURE,
    POSTERIOR,
    PREDICTIONS_FIGURE,
    SIMULATIONS,
)
from lenski_sim.inference.bayes.observed_data import ObservedData
from lenski_sim.inference.bayes.plan import Plan
from lenski_sim.inference.bayes.posterior_data import PosteriorData, rounded_number
from lenski_sim.inference.bayes.problem import Problem
from lenski_sim.inference.bayes.simulations import Simulations
from lenski_sim.inference.bayes.statistics import KIND as STATISTICS
from lenski_sim.inference.posterior import Posterior
from lenski_sim.messages import argument
from lenski_sim.runs.execution import ExecutionOptions
from lenski_sim.serialization.values import serialize, user_code_in
from lenski_sim.storage import directory
from lenski_sim.storage.directory import REPLACEMENT
from lenski_sim.storage.manifest import Manifest
from lenski_sim.storage.reader import Reader
from lenski_sim.storage.writer import Content, Writer
from lenski_sim.strategies.registry import for_storage

_KIND = "inference"
_DATA, _VALUES = "checksum of the data", "checksum of the values"
#: The function that reads each simulated population, as every release has named it.
_REDUCER = "Schedule.read"


class _PosteriorWriter(Writer):
    # Unfinished simulations serve any data that were measured on the same days.
    late_settings = (_DATA, _VALUES, "shared", "common_reference")


def holds_inference(folder: Path) -> bool:
    """Whether it has a posterior, or the beginnings of one."""
    if places := directory.begun(folder):
        return Manifest.read(places[-1]).kind == _KIND
    return (folder / POSTERIOR).exists() or _are_from_infer(folder / SIMULATIONS)


def read(folder: Path) -> PosteriorData:
    if not directory.begun(folder):  # The release before manifests stored it.
        if (folder / POSTERIOR).exists():
            return PosteriorData.read(folder / POSTERIOR)
    elif (stored := Reader(folder)).manifest.is_complete:
        with stored.open(POSTERIOR):  # This checks the file against the manifest.
            return PosteriorData.read(directory.locate(folder, POSTERIOR))
    raise StorageError(
        f"the inference in {folder} is unfinished; repeat it with {argument('resume')}"
    )


def reusable(source: Posterior | files.PathLike) -> Sequence[Simulations]:
    if isinstance(source, Posterior):
        if simulations := implementation(source).reusable:
            return simulations
        raise InputError(
            f"a loaded posterior has no simulations; give its directory as {argument('reuse')}"
        )
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"{argument('reuse')} must be a posterior or its directory, not {source!r}"
        )
    if directory.active(folder := Path(source)) != folder:  # A crash left it half moved.
        with directory.locked(folder):
            directory.commit(folder)
    if simulations := _simulations_in(folder):
        return simulations
    raise InputError(
        f"{argument('reuse')} must be where infer stored its simulations; {source} has none. If it "
        "reused those of another directory, give that one"
    )


def stored_seed(options: ExecutionOptions) -> Any:
    """The seed of the inference that is being resumed."""
    if not (options.resume and options.out) or directory.begun(options.out):
        return options.stored_seed()
    begun = directory.begun(options.out / SIMULATIONS)
    if len(begun) < 2 and (options.out / POSTERIOR).exists():
        return read(options.out).seed
    return attrs.evolve(options, out=options.out / SIMULATIONS).stored_seed()


def stored_budget(options: ExecutionOptions) -> int | None:
    """The simulations of the inference that is being resumed. Releases differ in their default."""
    if not (options.resume and options.out):
        return None
    if begun := directory.begun(options.out):
        return Manifest.read(begun[0]).settings.get("simulations")
    return read(options.out).simulations if (options.out / POSTERIOR).exists() else None


def began_without_spread(options: ExecutionOptions) -> bool:
    """Whether the inference that is being resumed is from before populations could differ."""
    if not (options.resume and options.out and holds_inference(options.out)):
        return False
    begun = directory.begun(options.out)
    return not (begun and "spread" in Manifest.read(begun[0]).settings)


def settings_of(
    problem: Problem, seed: int, simulations: int, reused: Mapping[Plan, list[Simulations]] | None
) -> dict[str, Any]:
    """All that decides a posterior, for its manifest."""
    plan, treatments = problem.plans[0], problem.treatments
    data, others = treatments[0].data, [one.plan.model for one in treatments[1:]]
    designs = [{kind: x.days.tolist() for kind, x in one.data.tables.items()} for one in treatments]
    held = treatments[0].held_at_zero
    frequencies = [one.data.tables.get("frequencies") for one in treatments]
    more = {
        "seed of the simulations": reused[plan][0].results.seed if reused else seed,
        "statistics": {one.name: one.code for one in data.statistics},
        "checksum of the priors": _checksum(
            sorted(f"{x:.4g}" for own in problem.plans for p in own.priors for x in p.quantiles)
        ),
        "checksum of the days": _checksum([plan.days, len(data.populations), *designs]),
        "spread": sorted(
            f"{x.name}, {x.words}" for x in plan.spread.values() if x.name not in held
        ),
        "treatments": [one.name for one in treatments if one.name is not None],
        "other flasks": others,
        "shared": sorted(problem.shared),
        "common_reference": any(one.data.common_reference for one in treatments),
        "detection": sorted({str(getattr(one, "detection", "")) for one in frequencies}),
        _VALUES: _checksum([[f"{x:.6g}" for x in one.data.summaries.flat] for one in treatments]),
    }
    priors = {prior.name: prior.words for prior in plan.priors}
    parts = plan.model, plan.strategy, plan.processes
    return _settings(*parts, seed, simulations, priors, _means(data), **more)


def _means(data: ObservedData) -> dict[str, float]:
    """The summaries that every release has computed alike, as a posterior keeps them."""
    return {
        name: rounded_number(value[0])
        for name, value in data.pooled(data.summaries[None]).items()
        if name in data.periods or data.kinds[name] == STATISTICS
    }


def store(
    settings: dict[str, Any], options: ExecutionOptions, find: Callable[[Path], PosteriorData]
) -> PosteriorData:
    """Find the posterior and store it, or read the finished one that is to be resumed.

    :param find: is given the folder in which its sweeps are to have theirs.
    """
    home = options.out
    assert home is not None
    with directory.locked(home):
        for nested in filter(directory.begun, LAYOUTS[_KIND].nested_in(home)):
            if not _are_from_infer(nested):
                raise StorageError(
                    f"{nested} holds a run that is not from infer; choose another directory"
                )
        _add_missing_manifest(home, may_change=options.resume or options.overwrite)
        writer = _PosteriorWriter(
            home, Manifest(kind=_KIND, settings=settings), **options.for_writer
        )
        if writer.manifest.is_complete:
            return attrs.evolve(read(home), reusable=_simulations_in(home))
        try:
            found = find(writer.folder)
        except Exception:
            writer.abandon_if_empty()
            raise
        sweeps = filter(directory.begun, LAYOUTS[_KIND].nested_in(writer.folder))
        notes = {directory.NESTED: [one.name for one in sweeps]}
        contents = {name: Content([one]) for name, one in _contents(found).items()}
        writer.write(contents, settings=settings, notes=notes)
        writer.commit()
    return found


def _contents(found: PosteriorData) -> dict[str, bytes]:
    posterior = Posterior(found)
    tables = {DRAWS: posterior.draws}
    if found.estimates[0].forecast:
        tables[FORECAST] = posterior.forecast()
    if found.has_treatments:
        tables = {name: table.reset_index("treatment") for name, table in tables.items()}
    return {POSTERIOR: found.as_document()} | {n: files.csv_bytes(x) for n, x in tables.items()}


def _settings(
    model: Any,
    strategy: Any,
    processes: Any,
    seed: int,
    simulations: int,
    priors: Mapping[str, str],
    summaries: Mapping[str, float],
    **more: Any,
) -> dict[str, Any]:
    code = {"model": model, "strategy": for_storage(strategy), "processes": processes}
    sizes = {"seed": seed, "simulations": simulations, "priors": dict(sorted(priors.items()))}
    return dict(serialize(code | sizes | more | {_DATA: _checksum(sorted(summaries.items()))}))


def _checksum(value: Any) -> int:
    return zlib.crc32(json.dumps(value).encode())


def _are_from_infer(folder: Path) -> bool:
    """Whether the folder has simulations that ``infer`` made, and no run of the user's own."""
    manifests = [Manifest.read(place) for place in directory.begun(folder)]
    reducers = [user_code_in(manifest.settings.get("reduce")) for manifest in manifests]
    return bool(reducers) and all([code.name for code in one] == [_REDUCER] for one in reducers)


def _simulations_in(folder: Path) -> list[Simulations]:
    found: list[Simulations] = []
    for place in filter(_are_from_infer, LAYOUTS[_KIND].nested_in(folder)):
        manifest = Manifest.read(directory.active(place))
        if found and not (manifest.files or directory.finished_shards(place)):
            continue  # The round was interrupted before its first population.
        results, notes = implementation(runs.load(place)), manifest.notes
        if "priors" not in notes and (folder / POSTERIOR).exists():
            # Release 1.1 kept the priors only in the posterior, which may not belong to these.
            stored = PosteriorData.read(folder / POSTERIOR)
            if stored.seed == results.seed:
                priors = {one.name: one.prior_quantiles for one in stored.estimates[0].parameters}
                notes = {"priors": priors}
        found.append(Simulations(results, notes))
    return found


def claim_old_figures(home: Path) -> None:
    """For the command's overwrite: in a directory without a manifest, the figures were its own."""
    if holds_inference(home) and not directory.begun(home):
        with directory.locked(home):
            _add_missing_manifest(
                home, may_change=True, figures=(PARAMETERS_FIGURE, PREDICTIONS_FIGURE)
            )


def _add_missing_manifest(home: Path, *, may_change: bool, figures: Sequence[str] = ()) -> None:
    """Bring a directory from the release before manifests into the present format."""
    if directory.begun(home) or not holds_inference(home):
        return
    if not may_change:
        raise StorageError(
            f"{home} already holds a posterior; choose another directory, or ask for "
            f"{argument('resume')} or {argument('overwrite')}"
        )
    directory.commit(simulations := home / SIMULATIONS)
    if (home / POSTERIOR).exists():
        found = PosteriorData.read(home / POSTERIOR)
        own = found.estimates[0]
        priors = {one.name: one.prior for one in own.parameters}
        means = [x for x in own.summaries if x.generation is not None or x.kind == STATISTICS]
        summaries = {one.name: one.observed for one in means}
        parts = own.model, found.strategy, found.processes, found.seed, found.simulations
        contents = {n: (home / n).read_bytes() for n in (POSTERIOR, DRAWS) if (home / n).exists()}
        if contents.get(DRAWS) != _contents(found)[DRAWS]:  # Then it is the user's.
            contents.pop(DRAWS, None)
        listed = {
            name: {"bytes": len(content), "crc32": zlib.crc32(content), "text_columns": []}
            for name, content in contents.items()
        }
        settings = _settings(*parts, priors, summaries)
        Manifest(kind=_KIND, settings=settings, files=listed, owned=[*listed, *figures]).write(home)
    else:
        _unfinished_manifest(simulations).write(home)
    if directory.begun(pending := simulations / REPLACEMENT):  # An overwrite was interrupted.
        _unfinished_manifest(pending).write(home / REPLACEMENT)
        with files.writing(home):
            directory.move(pending, home / REPLACEMENT / SIMULATIONS)
            directory.prune(simulations)


def _unfinished_manifest(simulations: Path) -> Manifest:
    """The simulations' own manifest has the other settings, and checks them."""
    return Manifest(kind=_KIND, settings={"seed": Manifest.read(simulations).settings["seed"]})
