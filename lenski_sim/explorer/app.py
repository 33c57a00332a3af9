"""The live page's back end, without HTTP: it turns a request's query into a response."""

from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np
import pandas as pd

from lenski_sim import files, theory
from lenski_sim.engine.events import Contender
from lenski_sim.errors import InputError
from lenski_sim.explorer import commands, limits, page, replay, report
from lenski_sim.explorer.controls import CONTROLS, OF_PAPERS, settings_of
from lenski_sim.explorer.initial_state import InitialState
from lenski_sim.explorer.overview import MeasuredFitness, Overview
from lenski_sim.explorer.progress import TIMEOUT_SECONDS, Progress, Send, TimedOut
from lenski_sim.explorer.replicate_detail import ReplicateDetail
from lenski_sim.explorer.uploads import READ_OPTIONS, Upload, Uploads
from lenski_sim.explorer.view import RUN_SETTINGS, STORED, View
from lenski_sim.facade import implementation
from lenski_sim.messages import spelling
from lenski_sim.model import Floats, Model
from lenski_sim.model.presets import has_ltee_protocol
from lenski_sim.runs import Runs, simulate
from lenski_sim.runs.job import Job
from lenski_sim.runs.replicate import dry_run
from lenski_sim.strategies import NAMED_STRATEGIES
from lenski_sim.theory.inputs import UnsupportedModel
from lenski_sim.version import __version__

ENDPOINTS = ("view", "csv", "report", "script")
#: Messages name an argument by the label of its field on the page.
_FIELD_NAMES = {
    **{name: f"“{control.label}”" for name, control in (OF_PAPERS | CONTROLS).items()},
    **{name: f"“{name.capitalize()}”" for name in (*RUN_SETTINGS, *READ_OPTIONS)},
}
#: With more contenders, one replicate's event log would fill the memory.
_MAX_CONTENDERS = 100_000
#: A view more than this many times as long as a user's data squeezes them against its edge.
_MAX_VIEW_TO_DATA_RATIO = 5


class App:
    """Holds the uploads and the latest runs. It is not thread-safe."""

    def __init__(self, initial: InitialState) -> None:
        self._initial, self._uploads = initial, Uploads()
        #: The latest settings, and their runs and warnings by strategy. With these, a download
        #: or one more strategy does not repeat the simulations.
        self._cache_key: object = None
        self._cache: dict[str, tuple[Runs, list[str]]] = {}

    @spelling(_FIELD_NAMES)
    def upload(self, query: str, content: bytes) -> dict[str, Any]:
        key, upload = self._uploads.add(query, content)
        return {"key": key, "name": upload.name}

    @spelling(_FIELD_NAMES)
    def respond(self, endpoint: str, query: str, send: Send) -> dict[str, Any]:
        """The result: a download's name and text, or for a view the detail of one replicate.

        A view's form and overview are sent ahead, as soon as they are ready.
        """
        with page.collect_warnings() as notices:
            view = self._initial.view.changed_by(query)
            upload = self._uploads.get(view.data)
            send({"form": view.form(), "address": view.address(), "upload": upload and upload.name})
            jobs = dict(_jobs(view, notices))
        view = attrs.evolve(view, strategies=tuple(jobs))
        # The model's warnings are collected by now, so their repeats are dropped.
        with page.collect_warnings():
            if endpoint == "script":
                return {"file": "view.py", "text": _script(view, self._initial, upload)}
            limits.check_size(view, list(jobs.values()))
            try:
                return self._result(endpoint, view, jobs, send, [*self._initial.notices, *notices])
            except TimedOut:
                cause = f"it was not done after {TIMEOUT_SECONDS // 60} minutes"
                raise limits.TooLarge(view, cause) from None

    def _result(
        self, endpoint: str, view: View, jobs: dict[str, Job], send: Send, notices: list[str]
    ) -> dict[str, Any]:
        overview = Overview(
            {name: self._simulate(job, name, send, notices) for name, job in jobs.items()},
            self._measured(view, notices),
            _theory_curve(view.model, view.days, notices) if view.theory else None,
            self._initial.stored_mean,
        )
        choices = overview.choices()
        chosen = view.closeup if view.closeup in choices else next(iter(choices))
        if endpoint == "csv":
            return {"file": "fitness.csv", "text": _csv(overview)}
        if endpoint == "report":
            return {"file": "report.html", "text": _report(view, overview, chosen, send, notices)}
        # The browser draws this while the replicate is replayed.
        send({"overview": overview.to_dict(), "notices": notices})
        progress = Progress(send, "Following the lineages", view.days)
        history = _history(*choices[chosen], replay.MIN_CENSUSES, progress)
        return {"chosen": chosen, "closeup": ReplicateDetail(history).to_dict()}

    def _simulate(self, job: Job, name: str, send: Send, notices: list[str]) -> Runs:
        size: dict[str, Any] = {key: getattr(job, key) for key in RUN_SETTINGS}
        if (job.model, size) != self._cache_key:
            self._cache_key, self._cache = (job.model, size), {}
        if name not in self._cache:
            send({"doing": f"Preparing {name}; the very first time, this takes up to a minute"})
            dry_run(job)
            progress = Progress(send, f"Simulating with {name}", job.days * job.replicates)
            options: dict[str, Any] = {"events": (), "workers": 1, "progress": False}
            with page.collect_warnings() as warned:
                runs = simulate(job.model, name, observers=[progress.watch], **size, **options)
            self._cache[name] = runs, warned
        runs, warned = self._cache[name]
        notices += warned
        return runs

    def _measured(self, view: View, notices: list[str]) -> MeasuredFitness | None:
        model = view.model
        if upload := self._uploads.get(view.data):
            notices += [upload.description(), *upload.notices]
            measured = upload.measured(model.dilution)
            if (last := measured.rows["day"].max()) < view.days / _MAX_VIEW_TO_DATA_RATIO:
                notices.append(f"your data end on day {last:,.0f}; lower the days to see them well")
            return measured
        if view.data == "ltee":
            if not has_ltee_protocol(model):
                notices.append("the LTEE's data are of N = 5·10⁶ and γ = 100, unlike this model")
            return MeasuredFitness.of_ltee(model.dilution)
        if view.data == STORED and self._initial.means is not None:
            return MeasuredFitness.by_generation("Your data", self._initial.means, model.dilution)
        if view.data != "none":
            notices.append(f"the data {view.data!r} are not here; upload that table again")
        return None


def _jobs(view: View, notices: list[str]) -> Iterator[tuple[str, Job]]:
    """A job for each strategy. One that refuses the model is skipped, unless all of them do."""
    refusals = []
    for name in view.strategies:
        job = Job(
            model=view.model,
            strategy=name,
            **{size: getattr(view, size) for size in RUN_SETTINGS},
            processes=(),
            observers=(),
            events=(),
            vary=None,
            reduce=None,
        )
        try:
            if not replay.has_cells(job.strategy):
                dry_run(job)
        except InputError as refusal:
            refusals.append(refusal)
        else:
            yield name, job
    if len(refusals) == len(view.strategies):
        raise refusals[0]
    notices += map(str, refusals)


def _theory_curve(model: Model, days: int, notices: list[str]) -> Floats | None:
    try:
        curve = theory.predict(model, np.arange(days + 1))
    except InputError as error:
        # The advice to simulate the model instead would be odd beside its simulation.
        notices.append(error.reason if isinstance(error, UnsupportedModel) else str(error))
        return None
    notices += (f"the theory's curve is in doubt: {caveat}" for caveat in theory.caveats(model))
    return curve


def _history(runs: Runs, row: int, censuses: int, progress: Progress) -> replay.ReplicateHistory:
    summary = runs.summary.iloc[row]
    if summary[Contender.name] > _MAX_CONTENDERS:
        reason = f"This replicate's {summary[Contender.name]:,} contenders are too many to follow."
        return replay.ReplicateHistory([], int(summary["days"]), reason)
    job = implementation(runs).jobs[0]
    history, _ = replay.replay_replicate(job, int(summary["replicate"]), censuses, progress)
    return history


def _report(view: View, overview: Overview, chosen: str, send: Send, notices: list[str]) -> str:
    choices = overview.choices()
    progress = Progress(send, "Writing the report", len(choices) * view.days)
    censuses = replay.censuses_for(len(choices))
    histories = (_history(*choice, censuses, progress) for choice in choices.values())
    settings = {"Strategies": ", ".join(view.strategies), "Days": f"{view.days:,}"}
    settings |= {"Replicates": f"{view.replicates:,}", "Seed": str(view.seed)}
    by_address = f"# In the explorer, add to the address: {view.address()}"
    return report.Report(
        kind="run",
        title=f"{view.preset}, changed" if view.changes else view.preset,
        subtitle=f"A view from the explorer of lenski_sim {__version__}",
        settings=settings_of(view.model) | settings,
        command=commands.view_commands(view) or by_address,
        notices=notices,
        body=report.of_runs(overview, histories, chosen),
    ).html()


def _csv(overview: Overview) -> str:
    tables = []
    for name, runs in overview.runs.items():
        rows, days = np.nonzero(~np.isnan(runs.fitness))
        replicates = runs.summary["replicate"].to_numpy()[rows]
        columns = {"replicate": replicates, "day": days, "fitness": runs.fitness[rows, days]}
        tables.append(pd.DataFrame({"strategy": name, **columns}))
    return files.as_csv(pd.concat(tables)).decode()


def _script(view: View, initial: InitialState, upload: Upload | None) -> str:
    strategy, _, replicate = view.closeup.partition(".")
    if (
        not (strategy in view.strategies and replicate.isdecimal())
        or float(replicate) >= view.replicates
    ):
        strategy, replicate = view.strategies[0], "0"
    return page.render(
        "view.py.jinja",
        view=view,
        initial=initial,
        has_theory=view.theory and _theory_curve(view.model, 1, []) is not None,
        has_known_data=view.data == "ltee" or (view.data == STORED and initial.means is not None),
        upload=upload and (upload.name, upload.arguments(view.model.dilution)),
        strategy=strategy,
        replicate=int(replicate),
        has_cells=replay.has_cells(NAMED_STRATEGIES[strategy]),
    )
