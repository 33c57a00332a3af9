"""One replicate close up: its Muller plot, its contenders, and the lines of their stories."""

import math
from collections import defaultdict
from collections.abc import Container, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from lenski_sim.engine.events import Contender, DriftLoss, Establishment, Kill
from lenski_sim.explorer.drawing import Drawing, Shape, in_words, rough, shortened
from lenski_sim.explorer.lives import Life
from lenski_sim.observers import story
from lenski_sim.observers.clades import ROOT, Clade
from lenski_sim.plots import lineages, race, style

if TYPE_CHECKING:
    import pandas as pd

#: At full detail. More would be a smear, and slow the page.
_MOST_MUTATIONS, _MOST_OTHER_EVENTS, _MOST_CENSUSES = 2000, 1000, 2000
_LONGEST_WORDS = 300
_SHAPES: dict[str | None, Shape] = {
    Establishment.name: "circle",
    Kill.name: "x",
    DriftLoss.name: "diamond",
    None: "triangle",
}
#: The fields that a story puts into words. Any other is listed after them.
_TOLD = {"event", *attrs.fields_dict(Contender), *attrs.fields_dict(Kill)}

#: The day, the event if it is in the log, the mutation if it concerns one, and the text.
#: The text is in pieces, among which a number is the id of another mutation.
Line = tuple[float, str | None, int | None, tuple[str | int, ...]]


class Closeup:
    def __init__(self, life: Life) -> None:
        self._life = life
        #: In the log's order, each with the victim if it tells of a kill.
        self._told: list[tuple[Line, int | None]] = []
        self._stories: defaultdict[int, list[Line]] = defaultdict(list)
        self._others: list[Line] = []
        for event, steps in zip(life.events, story.steps(life.events), strict=True):
            if not steps:
                fields = _listed(event, ("event", "replicate", "day"))
                self._others.append((event["day"], event["event"], None, (fields,)))
            for step in steps:
                more = _listed(event, _TOLD) if step.event else ""
                parts = (*step.parts, f"; {more}") if more else step.parts
                line = step.day, step.event, step.mutation, parts
                self._told.append((line, event.get("victim")))
                self._stories[step.mutation].append(line)
        self._ranking = sorted(self._stories, key=self._prominence, reverse=True)

    def as_plain(self, detail: float = 1) -> dict[str, Any]:
        """:param detail: below 1, the marks that matter least are left out, to save room."""
        muller, censused = self._muller(detail)
        kept = {*self._ranking[: math.ceil(_MOST_MUTATIONS * detail)], *censused}
        others = self._others[: math.ceil(_MOST_OTHER_EVENTS * detail)]
        lines = [*others, *self._lines_of(kept)]
        for mutation, (arrival, peak) in censused.items():
            lines += peak if mutation in self._stories else [*arrival, *peak]
        lines.sort(key=lambda line: line[0])
        logged = sum(event is not None for _, event, _, _ in lines)
        contenders = self._contenders(kept)
        return {
            "muller": muller.as_plain(),
            "contenders": contenders.as_plain(),
            "lines": [(round(day, 1), *rest) for day, *rest in lines],
            "left_out": len(self._life.events) - logged,
        }

    def _lines_of(self, kept: Container[int]) -> Iterator[Line]:
        """A winner may have thousands of victims, so those that are not kept are only counted."""
        unnamed: defaultdict[int, list[float]] = defaultdict(list)
        for line, victim in self._told:
            day, _, mutation, _ = line
            if mutation is None or mutation not in kept:
                continue
            if victim is None or victim in kept:
                yield line
            else:
                unnamed[mutation].append(day)
        for killer, days in unnamed.items():
            yield max(days), None, killer, (f"had killed lesser contenders, {len(days):,} in all",)

    def _prominence(self, mutation: int) -> tuple[bool, bool, float]:
        """Winners first, then contenders, and among equals those that lived longest."""
        days, events, _, _ = zip(*self._stories[mutation], strict=True)
        has_ended = any(event in story.ENDINGS for event in events)
        lived = (max(days) if has_ended else self._life.last_day) - min(days)
        return Establishment.name in events, Contender.name in events, lived

    def _contenders(self, kept: Container[int]) -> Drawing:
        drawing, everyone = Drawing(), list(race.runners(self._life.events, self._life.last_day))
        shown = [(runner, end) for runner, end in everyone if runner["id"] in kept]
        # The winners lie on top, and the others fade as their crowd grows.
        shown.sort(key=lambda pair: pair[1]["event"] == Establishment.name)
        alpha = round(min(max(8 / math.sqrt(len(shown) + 1), 0.25), 0.75), 2)
        for runner, end in shown:
            id = runner["id"]
            (fate, colour, _), shape = race.FATES[end["event"]], _SHAPES[end["event"]]
            first, last = round(runner["arrival_day"], 1), round(end["day"], 1)
            effect, tip = rough(runner["effect"], 4), f"Mutation {id}: {fate.lower()}"
            if end["event"] == Kill.name:
                blow = [last] * 2, [effect, rough(end["killer_effect"], 4)]
                drawing.line(*blow, style.GREY, tip, key=id, width=1, alpha=alpha, dash="dotted")
            width, opacity = (2.5, 1.0) if end["event"] == Establishment.name else (1.2, alpha)
            life = [first, last], [effect] * 2
            drawing.line(*life, colour, tip, key=id, width=width, alpha=opacity)
            drawing.point(last, effect, colour, tip, key=id, shape=shape, alpha=opacity)
        for ending, (fate, colour, _) in race.FATES.items():
            if any(end["event"] == ending for _, end in shown):
                drawing.explain(fate, colour, _SHAPES[ending])
        if not everyone:
            drawing.notes.append("No contender was recorded.")
        elif len(shown) < len(everyone):
            drawing.notes.append(
                f"{len(shown):,} of {len(everyone):,} contenders are drawn: the winners, and those "
                "that lived longest."
            )
        return drawing

    def _muller(self, detail: float) -> tuple[Drawing, dict[int, tuple[list[Line], list[Line]]]]:
        """With what the censuses add to each band's story: its arrival, and its peak."""
        drawing, tables = Drawing(), self._life.lineages
        if isinstance(tables, str):
            drawing.notes.append(tables)
            return drawing, {}
        # A band says more than a contender does, so bands go last.
        most = math.ceil(lineages.MOST_BANDS * detail**0.25)
        clades, cutoff = lineages.legible_clades(tables, most)
        colours, hues = lineages.clade_colours(clades, tables["genealogy"])
        rows = {row["id"]: row for row in tables["genealogy"].to_dict("records")}
        days = tables["census"]["day"].to_numpy(float)
        stride = math.ceil(len(days) / (_MOST_CENSUSES * detail))
        censused: dict[int, tuple[list[Line], list[Line]]] = {}
        for clade, span, bottom, top in lineages.bands(clades, len(days)):
            seen = _every(stride, span)
            outline = days[span][seen], bottom[seen].round(3), top[seen].round(3)
            if clade.id == ROOT or rows[clade.id]["category"] == "founder":
                drawing.area(*outline, colours[clade.id], "Founders, with no new mutation")
                continue
            arrival = story.arrival(rows[clade.id])
            tip = f"Mutation {clade.id} {arrival.words}"
            drawing.area(*outline, colours[clade.id], tip, key=clade.id)
            censused[clade.id] = (
                [(arrival.day, None, clade.id, arrival.parts)],
                list(_peak(clade, tables["census"])),
            )
        for marker, hue in hues.items():
            drawing.explain(f"Marker {marker}", hue, "area")
        if cutoff:
            drawing.notes.append(
                f"A genotype that never has {cutoff:.0%} of the cells to itself is drawn as part "
                "of its parent."
            )
        return drawing, censused


def _peak(clade: Clade, census: "pd.DataFrame") -> Iterator[Line]:
    """A winner's story ends with its fixation; for any other, say how far it came."""
    if not clade.whole.fate:
        highest = int(clade.whole.shares.argmax())
        day = float(census["day"].iat[clade.whole.first + highest])
        share = math.floor(1000 * clade.whole.shares[highest]) / 10
        text = f"was in {share:g}% of the cells, the most that a census found"
        yield day, None, clade.id, (text,)


def _every(stride: int, span: slice) -> Any:
    """The same censuses for all bands, so that they stay nested, and each one's own ends."""
    is_seen = np.arange(span.start, span.stop) % stride == 0
    is_seen[:1] = is_seen[-1:] = True
    return is_seen


def _listed(event: Mapping[str, Any], but: Container[str]) -> str:
    fields = (
        _listed(value, ()) if isinstance(value, dict) else f"{name} {in_words(value)}"
        for name, value in event.items()
        if name not in but and value not in (None, {})
    )
    return shortened(", ".join(fields), _LONGEST_WORDS)
