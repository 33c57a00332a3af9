"""The work behind the live page: from the query of a request to the plain values of its answer."""

from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np
import pandas as pd

from lenski_sim import files, theory
from lenski_sim.engine.events import Contender
from lenski_sim.errors import InputError
from lenski_sim.explorer import effort, lives, page, report
from lenski_sim.explorer.closeup import Closeup
from lenski_sim.explorer.effort import Progress, Stopped, Tell, TooLarge
from lenski_sim.explorer.opening import Opening
from lenski_sim.explorer.overview import Measured, Overview
from lenski_sim.explorer.parameters import settings_of
from lenski_sim.explorer.uploads import Upload, Uploads
from lenski_sim.explorer.view import SIZES, STORED, View
from lenski_sim.facade import implementation
from lenski_sim.model import Floats, Model
from lenski_sim.model.presets import has_ltee_protocol
from lenski_sim.runs import Runs, simulate
from lenski_sim.runs.job import Job
from lenski_sim.runs.replicate import dry_run
from lenski_sim.strategies import NAMED_STRATEGIES
from lenski_sim.version import __version__

WISHES = ("view", "csv", "report", "script")
#: Past this, one replicate's log would fill the memory.
_MOST_CONTENDERS = 100_000
#: A view so many times as long as a user's data leaves them a smear at its edge.
_DWARFED = 5


class Studio:
    """For one thread at a time."""

    def __init__(self, opening: Opening) -> None:
        self._opening, self._uploads = opening, Uploads()
        #: The last experiment and its runs by strategy, so that a download or a tick is quick.
        self._experiment: object = None
        self._runs: dict[str, tuple[Runs, list[str]]] = {}

    def upload(self, query: str, content: bytes) -> dict[str, Any]:
        key, upload = self._uploads.add(query, content)
        return {"key": key, "name": upload.name}

    def answer(self, wish: str, query: str, tell: Tell) -> dict[str, Any]:
        """A file and its text, or for a view the close-up. Its other parts are told before."""
        with page.noting_warnings() as notices:
            view = self._opening.view.changed_by(query)
            upload = self._uploads.get(view.data)
            tell({"form": view.form(), "address": view.address(), "upload": upload and upload.name})
            jobs = dict(_jobs(view, notices))
        view = attrs.evolve(view, strategies=tuple(jobs))
        # Whatever the model has to warn of is noted by now.
        with page.noting_warnings():
            if wish == "script":
                return {"file": "view.py", "text": _script(view, self._opening, upload)}
            effort.require_affordable(view, list(jobs.values()))
            try:
                return self._made(wish, view, jobs, tell, [*self._opening.notices, *notices])
            except Stopped as stop:
                if stop.args:
                    raise TooLarge(view, stop.args[0]) from None
                raise

    def _made(
        self, wish: str, view: View, jobs: dict[str, Job], tell: Tell, notices: list[str]
    ) -> dict[str, Any]:
        overview = Overview(
            {name: self._simulated(job, name, tell, notices) for name, job in jobs.items()},
            self._measured(view, notices),
            _theory(view.model, view.days, notices) if view.theory else None,
            self._opening.stored_mean,
        )
        choices = overview.choices()
        chosen = view.closeup if view.closeup in choices else next(iter(choices))
        if wish == "csv":
            return {"file": "fitness.csv", "text": _csv(overview)}
        if wish == "report":
            return {"file": "report.html", "text": _report(view, overview, chosen, tell, notices)}
        # The browser draws this while the close-up is being made.
        tell({"overview": overview.as_plain(), "notices": notices})
        progress = Progress(tell, "Following the lineages", view.days)
        life = _life(*choices[chosen], lives.FEWEST_CENSUSES, progress)
        return {"chosen": chosen, "closeup": Closeup(life).as_plain()}

    def _simulated(self, job: Job, name: str, tell: Tell, notices: list[str]) -> Runs:
        size: dict[str, Any] = {key: getattr(job, key) for key in SIZES}
        if (job.model, size) != self._experiment:
            self._experiment, self._runs = (job.model, size), {}
        if name not in self._runs:
            tell({"doing": f"Preparing {name}; the very first time, this takes up to a minute"})
            dry_run(job)
            progress = Progress(tell, f"Simulating with {name}", job.days * job.replicates)
            how: dict[str, Any] = {"events": (), "workers": 1, "progress": False}
            with page.noting_warnings() as said:
                runs = simulate(job.model, name, observers=[progress.watch], **size, **how)
            self._runs[name] = runs, said
        runs, said = self._runs[name]
        notices += said
        return runs

    def _measured(self, view: View, notices: list[str]) -> Measured | None:
        model = view.model
        if upload := self._uploads.get(view.data):
            notices += [upload.in_words(), *upload.notices]
            measured = upload.measured(model.dilution)
            if (last := measured.rows["day"].max()) < view.days / _DWARFED:
                notices.append(f"your data end on day {last:,.0f}; lower the days to see them well")
            return measured
        if view.data == "ltee":
            if not has_ltee_protocol(model):
                notices.append("the LTEE's data are of N = 5·10⁶ and γ = 100, unlike this model")
            return Measured.of_ltee(model.dilution)
        if view.data == STORED and self._opening.means is not None:
            return Measured.by_generation("Your data", self._opening.means, model.dilution)
        if view.data != "none":
            notices.append(f"the data {view.data!r} are not here; upload that table again")
        return None


def _jobs(view: View, notices: list[str]) -> Iterator[tuple[str, Job]]:
    """A heuristic that refuses the model stands aside, if another strategy is left."""
    refusals = []
    for name in view.strategies:
        job = Job(
            model=view.model,
            strategy=name,
            **{size: getattr(view, size) for size in SIZES},
            processes=(),
            observers=(),
            events=(),
            vary=None,
            reduce=None,
        )
        try:
            if not lives.has_cells(job.strategy):
                dry_run(job)
        except InputError as refusal:
            refusals.append(refusal)
        else:
            yield name, job
    if len(refusals) == len(view.strategies):
        raise refusals[0]
    notices += map(str, refusals)


def _theory(model: Model, days: int, notices: list[str]) -> Floats | None:
    try:
        curve = theory.predict(model, np.arange(days + 1))
    except InputError as refusal:
        notices.append(str(refusal).partition(";")[0])
        return None
    notices += (f"the theory's curve is in doubt: {caveat}" for caveat in theory.caveats(model))
    return curve


def _life(runs: Runs, row: int, censuses: int, progress: Progress) -> lives.Life:
    facts = runs.summary.iloc[row]
    if facts[Contender.name] > _MOST_CONTENDERS:
        why_not = f"This replicate's {facts[Contender.name]:,} contenders are too many to follow."
        return lives.Life([], int(facts["days"]), why_not)
    return lives.relived(implementation(runs).jobs[0], int(facts["replicate"]), censuses, progress)[
        0
    ]


def _report(view: View, overview: Overview, chosen: str, tell: Tell, notices: list[str]) -> str:
    choices = overview.choices()
    progress = Progress(tell, "Writing the report", len(choices) * view.days)
    censuses = lives.censuses_for(len(choices))
    each = (_life(*choice, censuses, progress) for choice in choices.values())
    settings = {"Strategies": ", ".join(view.strategies), "Days": f"{view.days:,}"}
    settings |= {"Replicates": f"{view.replicates:,}", "Seed": str(view.seed)}
    return report.Report(
        kind="run",
        title=view.preset + ", changed" * bool(view.changes),
        subtitle=f"A view from the explorer of lenski_sim {__version__}",
        settings=settings_of(view.model) | settings,
        command=effort.commands(view) or f"# In the explorer, add to the address: {view.address()}",
        notices=notices,
        body=report.of_runs(overview, each, chosen),
    ).html()


def _csv(overview: Overview) -> str:
    tables = []
    for name, runs in overview.runs.items():
        rows, days = np.nonzero(~np.isnan(runs.fitness))
        replicates = runs.summary["replicate"].to_numpy()[rows]
        columns = {"replicate": replicates, "day": days, "fitness": runs.fitness[rows, days]}
        tables.append(pd.DataFrame({"strategy": name, **columns}))
    return files.as_csv(pd.concat(tables)).decode()


def _script(view: View, opening: Opening, upload: Upload | None) -> str:
    strategy, _, replicate = view.closeup.partition(".")
    if (
        not (strategy in view.strategies and replicate.isdecimal())
        or float(replicate) >= view.replicates
    ):
        strategy, replicate = view.strategies[0], "0"
    return page.render(
        "view.py.jinja",
        view=view,
        opening=opening,
        has_theory=view.theory and _theory(view.model, 1, []) is not None,
        has_known_data=view.data == "ltee" or (view.data == STORED and opening.means is not None),
        upload=upload and (upload.name, upload.arguments(view.model.dilution)),
        strategy=strategy,
        replicate=int(replicate),
        has_cells=lives.has_cells(NAMED_STRATEGIES[strategy]),
    )
