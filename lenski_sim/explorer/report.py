"""The report of a run, sweep, posterior or design: one HTML file that needs no network."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from lenski_sim import display
from lenski_sim.explorer import commands, designs, page, posteriors, sweeps
from lenski_sim.explorer.charts import time_charts
from lenski_sim.explorer.controls import settings_of
from lenski_sim.explorer.formatting import format_value
from lenski_sim.explorer.overview import MeasuredFitness, Overview
from lenski_sim.explorer.replay import ReplicateHistory, histories_of
from lenski_sim.explorer.replicate_detail import ReplicateDetail
from lenski_sim.facade import implementation
from lenski_sim.inference import posterior_words
from lenski_sim.inference.posterior import Posterior
from lenski_sim.loading import load
from lenski_sim.model.presets import has_ltee_protocol
from lenski_sim.runs import Runs, Sweep
from lenski_sim.runs import settings as run_settings
from lenski_sim.runs.progress import progress_bar
from lenski_sim.serialization.values import user_code_in
from lenski_sim.storage.manifest import Manifest
from lenski_sim.storage.run_reader import RunReader

#: The size budget, in bytes, for the overview and all close-ups. BokehJS takes 1.3 MB more.
_MAX_DATA_BYTES = 6_300_000
_MIN_DETAIL = 1e-3


@attrs.frozen(kw_only=True)
class Report:
    kind: str
    title: str
    subtitle: str
    settings: Mapping[str, str]
    command: str
    #: What the reader should know, such as that the run is unfinished.
    notices: Sequence[str]
    #: The name of a template, and its values.
    body: Mapping[str, Any]

    def html(self) -> str:
        return page.render(report=self, **self.body)


def of_result(result: Any, title: str) -> Report:
    """``result`` may be the path of a stored one."""
    with page.collect_warnings() as notices:
        folder = result if isinstance(result, Path) else None
        result = load(folder) if folder else result
        if isinstance(result, Posterior):
            report = _of_posterior(result, title)
        elif isinstance(result, Runs | Sweep):
            report = _of_replicates(result, title, folder)
        else:
            report = _of_design(designs.tables_of(result), title)
    return attrs.evolve(report, notices=[*notices, *report.notices])


def _of_design(tables: Mapping[str, Any], title: str) -> Report:
    facts = {
        f"{kind.capitalize()}: {name}" if name == "simulated" else name: text
        for kind, table in tables.items()
        for name, text in table.attrs.get("facts", {}).items()
    }
    return Report(
        kind="design",
        title=title,
        subtitle="What a planned experiment can show",
        settings=facts,
        command=next(iter(tables.values())).attrs.get("command", ""),
        notices=[],
        body=_of_sections(designs.sections(tables)),
    )


def _of_posterior(posterior: Posterior, title: str) -> Report:
    facts = {name: str(text) for name, text in display.facts_of(posterior).items()}
    each, inferred = implementation(posterior).estimates, list(posterior.draws.columns)
    models = [settings_of(one.model, inferred=inferred) for one in each]
    common = {k: text for k, text in models[0].items() if all(x.get(k) == text for x in models)}
    settings: dict[str, str] = {}
    for found, model in zip(each, models, strict=True):
        prefix = "" if found.treatment is None else f"{found.treatment}: "
        tables = [one.kind.replace("_", " ") for one in found.measurements]
        settings |= {f"{prefix}Table of {name}": facts[prefix + name] for name in tables}
        settings[f"{prefix}Simulated"] = facts[f"{prefix}simulated"]
        derived = [prefix + name for name in ("Ub", "s") if name not in inferred]
        settings |= {name: facts[name] for name in derived if name in facts}
        settings |= {prefix + k: text for k, text in model.items() if k not in common}
    checks = tuple(map(posterior_words.check, each))
    return Report(
        kind="posterior",
        title=title,
        subtitle="What your data say of the model's parameters",
        settings=settings | common,
        command=implementation(posterior).command,
        notices=[caveat for caveat in posterior.caveats if not caveat.endswith(checks)],
        body=_of_sections(posteriors.sections(posterior)),
    )


def _of_replicates(result: Runs | Sweep, title: str, folder: Path | None) -> Report:
    stored, jobs = implementation(result).records, implementation(result).jobs
    if isinstance(stored, RunReader):
        folder, manifest = folder or stored.folder, stored.manifest
    else:
        kind = "sweep" if isinstance(result, Sweep) else "run"
        manifest = Manifest(kind=kind, settings=run_settings.of_run(jobs[0]))
    settings, body = _sweep(result) if isinstance(result, Sweep) else _run(result, manifest)
    failures, job = result.failures, jobs[0]
    settings |= {
        "Days": f"{job.days:,}",
        "Replicates": f"{job.replicates:,}",
        "Seed": str(result.seed),
        "Varied between replicates": ", ".join(job.vary),
        "Your own code": ", ".join(code.name for code in user_code_in(manifest.settings)),
    }
    version = manifest.versions.get("lenski_sim")
    return Report(
        kind=manifest.kind,
        title=title,
        subtitle=f"A {manifest.kind} of {str(manifest.started)[:10]}, by lenski_sim {version}",
        settings=settings,
        command=commands.stored_command(folder, manifest, job),
        notices=[
            f"{len(failures):,} failed, the first with {one['error']}" for one in failures[:1]
        ],
        body=body,
    )


def of_runs(
    overview: Overview, histories: Iterable[ReplicateHistory], chosen: str = ""
) -> dict[str, Any]:
    """The body of a report of runs.

    :param histories: one for each of the overview's choices.
    """
    keys, closeups, detail = list(overview.choices()), {}, 1.0
    data = page.pack(
        {"charts": time_charts(), "overview": overview.to_dict(), "chosen": chosen or keys[0]}
    )
    budget = _MAX_DATA_BYTES - len(data)
    for index, (key, history) in enumerate(zip(keys, histories, strict=True)):
        closeups[key], detail = _pack_within(
            ReplicateDetail(history), budget // (len(keys) - index), detail
        )
        budget -= len(closeups[key])
    return {"template": "run.html", "data": data, "closeups": closeups}


def _of_sections(sections: Sequence[page.Section]) -> dict[str, Any]:
    data = page.pack([[figure.to_dict() for figure in one.figures] for one in sections])
    return {"template": "sections.html", "data": data, "sections": sections}


def _run(runs: Runs, manifest: Manifest) -> tuple[dict[str, str], dict[str, Any]]:
    measured = (
        MeasuredFitness.of_ltee(runs.model.dilution) if has_ltee_protocol(runs.model) else None
    )
    overview = Overview({runs.strategy: runs}, measured)
    count = len(overview.choices())
    with progress_bar(True, count, "replicates") as on_done:
        body = of_runs(overview, histories_of(runs, manifest, count, on_done))
    return settings_of(runs.model) | {"Strategy": runs.strategy}, body


def _sweep(sweep: Sweep) -> tuple[dict[str, str], dict[str, Any]]:
    jobs = implementation(sweep).jobs
    settings = settings_of(jobs[0].model)
    for job in jobs[1:]:
        own = settings_of(job.model)
        settings = {label: text for label, text in settings.items() if own.get(label) == text}
    for name in (name for name in jobs[0].labels if name != "seed"):
        settings[name] = ", ".join(dict.fromkeys(format_value(job.labels[name]) for job in jobs))
    return settings, _of_sections(sweeps.sections(sweep))


def _pack_within(replicate: ReplicateDetail, budget: int, last_detail: float) -> tuple[str, float]:
    """Pack it at the highest level of detail that fits ``budget`` bytes, and return that level too.

    The search starts from the previous replicate's level, which is a good first guess.
    """
    detail = min(1.0, 1.1 * last_detail)
    while len(text := page.pack(replicate.to_dict(detail))) > budget and detail > _MIN_DETAIL:
        detail *= 0.9 * budget / len(text)
    return text, detail
