"""``lenski-sim events``: filter a log, summarise it, or follow one mutation."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lenski_sim import display
from lenski_sim.cli.shared import NUMBER, PATH, echo_json, json_option
from lenski_sim.engine.events import EVENT_TYPES, DriftLoss, Mutation
from lenski_sim.errors import InputError
from lenski_sim.observers.story import events_of, story
from lenski_sim.runs import read_events

if TYPE_CHECKING:
    import pandas as pd


@click.command("events")
@click.argument("log", metavar="DIR", type=PATH)
@click.option("--kind", type=click.Choice(list(EVENT_TYPES)), multiple=True, help="Repeatable.")
@click.option("--replicate", type=NUMBER, multiple=True, help="Counted from 0; repeatable.")
@click.option("--day", type=NUMBER, help="Only this day.")
@click.option("--first-day", type=NUMBER)
@click.option("--last-day", type=NUMBER)
@click.option("--summary", is_flag=True, help="Count the events instead of listing them.")
@click.option("--story", "mutation", type=NUMBER, metavar="ID", help="Tell one mutation's life.")
@json_option
def command(
    log: Path,
    kind: tuple[str, ...],
    replicate: tuple[int, ...],
    day: float | None,
    first_day: float | None,
    last_day: float | None,
    summary: bool,
    mutation: int | None,
    as_json: bool,
) -> None:
    """Read the event log of a run directory, or any of our JSON Lines files.

    \b
    For example:
      lenski-sim events ltee --summary
      lenski-sim events ltee --kind kill --replicate 0 --last-day 500
      lenski-sim events ltee --replicate 0 --story ID
    """
    has_range = first_day is not None or last_day is not None
    if day is not None and has_range:
        raise InputError("give --day, or --first-day and --last-day; not both")
    if mutation is not None and (summary or kind or has_range or day is not None):
        raise InputError("--story tells a whole life, so it takes only --replicate")
    if day is not None:
        # The heuristics' events fall between transfers.
        first_day, last_day = day, day + 1 - 1e-9
    events = read_events(
        log,
        kind or "all",
        replicate=replicate or None,
        first_day=first_day or 0,
        last_day=last_day,
    )
    content: dict[str, Any]
    if mutation is not None:
        text = story(events, mutation)
        content = {"story": text, "events": _records(events_of(events, mutation))}
    elif summary:
        content = _summary(events)
        text = _summary_text(content)
    else:
        content = {"events": _records(events)}
        text = "\n".join(map(_line, content["events"]))
    if as_json:
        echo_json(content)
    elif text or not {Mutation.name, DriftLoss.name} & set(kind):
        click.echo(text or "No event matches.")
    else:
        click.echo(
            "No event matches. A run logs mutations and drift losses only with --all-events."
        )


def _records(events: "pd.DataFrame") -> list[dict[Any, Any]]:
    rows = zip(events.to_dict("records"), events.notna().to_dict("records"), strict=True)
    return [{name: value for name, value in row.items() if has[name]} for row, has in rows]


def _line(event: dict[str, Any]) -> str:
    fields = [
        f"{name}={value:.6g}" if isinstance(value, float) else f"{name}={_word(value)}"
        for name, value in event.items()
        if name not in ("event", "replicate", "day")
    ]
    when = f"replicate {event['replicate']:<3} day {round(event['day'], 1):<8.10g}"
    return f"{when} {event['event']:<14} {' '.join(fields)}".rstrip()


def _word(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value)


def _summary(events: "pd.DataFrame") -> dict[str, Any]:
    return {
        "total": len(events),
        "replicates": events["replicate"].nunique(),
        "first_day": events["day"].min(),
        "last_day": events["day"].max(),
        "counts": events["event"].value_counts().to_dict(),
        "kills": {by: int((events["by"] == by).sum()) for by in ("earlier", "later")},
    }


def _summary_text(content: dict[str, Any]) -> str:
    if not content["total"]:
        return ""
    facts = {name: f"{count:,}" for name, count in content["counts"].items()}
    if "kill" in facts:
        facts["kill"] += " ({earlier:,} by an earlier contender, {later:,} by a later)".format(
            **content["kills"]
        )
    title = "{total:,} events in {replicates:,} replicate(s), day {first_day:,g} to {last_day:,g}"
    return display.as_text(title.format(**content), facts)
