"""The shell commands that reproduce what a page shows."""

import contextlib
import shlex
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lenski_sim.engine.events import DEFAULT_EVENTS, Event
from lenski_sim.errors import InputError
from lenski_sim.explorer.controls import as_input_text, changes_from, values_of
from lenski_sim.explorer.view import RUN_SETTINGS, View
from lenski_sim.model import Model
from lenski_sim.model.presets import PRESETS
from lenski_sim.observers.lineages import DEFAULT_THRESHOLD
from lenski_sim.runs.job import Job
from lenski_sim.serialization.values import user_code_in
from lenski_sim.storage.manifest import Manifest
from lenski_sim.strategies import NAMED_STRATEGIES


def as_preset(model: Model) -> tuple[str, dict[str, Any]] | None:
    """The preset that the fewest changes turn into this very model, if any does."""
    found = []
    for name, base in PRESETS.items():
        changes = changes_from(base, values_of(model))
        with contextlib.suppress(InputError), warnings.catch_warnings(action="ignore"):
            if base.replace(**changes) == model:
                found.append((name, changes))
    return min(found, key=lambda one: len(one[1]), default=None)


def run_command(model: Model, options: Mapping[str, Any]) -> str | None:
    """``lenski-sim run`` in full, unless the model has parts that no option sets."""
    if not (found := as_preset(model)):
        return None
    words = ["lenski-sim", "run", found[0]]
    for name, value in {**found[1], **options}.items():
        words += [f"--{name.replace('_', '-')}", *([] if value is True else [as_input_text(value)])]
    return shlex.join(words)


def view_commands(view: View) -> str:
    """One command for each strategy of the view, or none if its model needs a script."""
    size = {name: getattr(view, name) for name in RUN_SETTINGS}
    lines = [
        run_command(view.model, {"strategy": name, **size, "out": f"{name}-run"})
        for name in view.strategies
    ]
    return "\n".join(filter(None, lines))


def stored_command(folder: Path | None, manifest: Manifest, job: Job) -> str:
    """The command that repeats a run or sweep, if there is one.

    Where possible it does not refer to the folder, because a report is often sent without it.
    """
    with_user_code = [name for name, value in manifest.settings.items() if user_code_in(value)]
    if not folder and (with_user_code or manifest.kind == "sweep"):
        return ""
    if with_user_code:
        arguments = "".join(f", {name}=..." for name in with_user_code)
        return (
            f"lenski_sim.rerun({str(folder)!r}, out='again'{arguments})"
            "  # in Python, with your own code for the dots"
        )
    command = None
    strategy = manifest.settings.get("strategy")
    has_options = job.events in (DEFAULT_EVENTS, (Event,)) and not job.vary
    if has_options and isinstance(strategy, str) and strategy in NAMED_STRATEGIES:
        options = {name: getattr(job, name) for name in ("days", "replicates", "seed")}
        if job.events == (Event,):
            options["all_events"] = True
        if job.lineages_every:
            options["lineages_every"] = job.lineages_every
            if job.lineages_threshold != DEFAULT_THRESHOLD:
                options["lineages_threshold"] = job.lineages_threshold
        command = run_command(job.model, {"strategy": strategy, **options, "out": "again"})
    words = ["lenski-sim", manifest.kind, "--from", str(folder), "--out", "again"]
    return command or (shlex.join(words) if folder else "")
