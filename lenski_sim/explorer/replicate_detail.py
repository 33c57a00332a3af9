"""One replicate in detail: its Muller plot, its timeline of contenders and its event log."""

import math
from collections import defaultdict
from collections.abc import Container, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from lenski_sim.engine.events import Contender, DriftLoss, Establishment, Kill
from lenski_sim.explorer.chart_data import ChartData, Shape
from lenski_sim.explorer.formatting import format_value, round_significant, truncate
from lenski_sim.explorer.replay import ReplicateHistory
from lenski_sim.observers import story
from lenski_sim.observers.clades import ROOT, Clade
from lenski_sim.plots import lineages, style, timeline

if TYPE_CHECKING:
    import pandas as pd

#: The limits at full detail. More marks could not be told apart, and would slow the page.
_MAX_MUTATIONS, _MAX_OTHER_EVENTS, _MAX_CENSUSES = 2000, 1000, 2000
_MAX_TEXT_LENGTH = 300
_SHAPES: dict[str | None, Shape] = {
    Establishment.name: "circle",
    Kill.name: "x",
    DriftLoss.name: "diamond",
    None: "triangle",
}
#: The fields that a story puts into words. Any other is listed after them.
_STORY_FIELDS = {"event", *attrs.fields_dict(Contender), *attrs.fields_dict(Kill)}

#: The day, the event if it is in the log, the mutation if it concerns one, and the text.
#: The text is in pieces, among which a number is the id of another mutation.
Line = tuple[float, str | None, int | None, tuple[str | int, ...]]


class ReplicateDetail:
    def __init__(self, history: ReplicateHistory) -> None:
        self._history = history
        #: In the log's order. A line that comes from a kill is paired with the victim's id.
        self._story_lines: list[tuple[Line, int | None]] = []
        self._stories: defaultdict[int, list[Line]] = defaultdict(list)
        self._others: list[Line] = []
        for event, steps in zip(history.events, story.steps(history.events), strict=True):
            if not steps:
                fields = _list_fields(event, ("event", "replicate", "day"))
                self._others.append((event["day"], event["event"], None, (fields,)))
            for step in steps:
                more = _list_fields(event, _STORY_FIELDS) if step.event else ""
                parts = (*step.parts, f"; {more}") if more else step.parts
                line = step.day, step.event, step.mutation, parts
                self._story_lines.append((line, event.get("victim")))
                self._stories[step.mutation].append(line)
        self._ranking = sorted(self._stories, key=self._importance, reverse=True)

    def to_dict(self, detail: float = 1) -> dict[str, Any]:
        """The data for the page.

        :param detail: below 1, the least important marks are left out, to save space.
        """
        muller, census_lines = self._muller(detail)
        kept = {*self._ranking[: math.ceil(_MAX_MUTATIONS * detail)], *census_lines}
        others = self._others[: math.ceil(_MAX_OTHER_EVENTS * detail)]
        lines = [*others, *self._lines_of(kept)]
        for mutation, (arrival, peak) in census_lines.items():
            lines += peak if mutation in self._stories else [*arrival, *peak]
        lines.sort(key=lambda line: line[0])
        logged = sum(event is not None for _, event, _, _ in lines)
        contenders = self._contenders(kept)
        return {
            "muller": muller.to_dict(),
            "mutations": self._mutations(detail).to_dict(),
            "contenders": contenders.to_dict(),
            "lines": [(round(day, 1), *rest) for day, *rest in lines],
            "left_out": len(self._history.events) - logged,
        }

    def _lines_of(self, kept: Container[int]) -> Iterator[Line]:
        """A winner may have thousands of victims, so those that are not kept are only counted."""
        omitted_kills: defaultdict[int, list[float]] = defaultdict(list)
        for line, victim in self._story_lines:
            day, _, mutation, _ = line
            if mutation is None or mutation not in kept:
                continue
            if victim is None or victim in kept:
                yield line
            else:
                omitted_kills[mutation].append(day)
        for killer, days in omitted_kills.items():
            yield max(days), None, killer, (f"had killed lesser contenders, {len(days):,} in all",)

    def _importance(self, mutation: int) -> tuple[bool, bool, float]:
        """A sort key: fixed mutations rank highest, then contenders, and then the longer-lived."""
        days, events, _, _ = zip(*self._stories[mutation], strict=True)
        has_ended = any(event in story.ENDINGS for event in events)
        lived = (max(days) if has_ended else self._history.last_day) - min(days)
        return Establishment.name in events, Contender.name in events, lived

    def _contenders(self, kept: Container[int]) -> ChartData:
        data, all_contenders = (
            ChartData(),
            list(timeline.contenders_with_endings(self._history.events, self._history.last_day)),
        )
        shown = [(contender, end) for contender, end in all_contenders if contender["id"] in kept]
        # Fixed mutations are drawn on top. The more contenders there are, the fainter the rest.
        shown.sort(key=lambda pair: pair[1]["event"] == Establishment.name)
        alpha = round(min(max(8 / math.sqrt(len(shown) + 1), 0.25), 0.75), 2)
        for contender, end in shown:
            id = contender["id"]
            (fate, colour, _), shape = timeline.FATES[end["event"]], _SHAPES[end["event"]]
            first, last = round(contender["arrival_day"], 1), round(end["day"], 1)
            effect, tip = (
                round_significant(contender["effect"], 4),
                f"Mutation {id}: {fate.lower()}",
            )
            if end["event"] == Kill.name:
                to_killer = [last] * 2, [effect, round_significant(end["killer_effect"], 4)]
                data.line(*to_killer, style.GREY, tip, key=id, width=1, alpha=alpha, dash="dotted")
            width, opacity = (2.5, 1.0) if end["event"] == Establishment.name else (1.2, alpha)
            lifetime = [first, last], [effect] * 2
            data.line(*lifetime, colour, tip, key=id, width=width, alpha=opacity)
            data.point(last, effect, colour, tip, key=id, shape=shape, alpha=opacity)
        for ending, (fate, colour, _) in timeline.FATES.items():
            if any(end["event"] == ending for _, end in shown):
                data.add_to_legend(fate, colour, _SHAPES[ending])
        if not all_contenders:
            data.notes.append("No contender was recorded.")
        elif len(shown) < len(all_contenders):
            data.notes.append(
                f"{len(shown):,} of {len(all_contenders):,} contenders are drawn: the winners, "
                "and those that lived longest."
            )
        return data

    def _mutations(self, detail: float) -> ChartData:
        """From the censuses. Without any, only the fixed mutations are known."""
        data, history = ChartData(), self._history
        fixed = [0, *(one["day"] for one in history.events if one["event"] == Establishment.name)]
        days, counts = (
            np.repeat([*fixed, history.last_day], 2)[1:-1],
            np.arange(len(fixed)).repeat(2),
        )
        kept = np.unique(
            np.linspace(0, len(days) - 1, min(len(days), int(2 + _MAX_CENSUSES * detail))).astype(
                int
            )
        )
        data.line(days[kept].round(1), counts[kept], style.GREY, "Fixed")
        data.add_to_legend("Fixed: in every cell", style.GREY, "line")
        if not isinstance(history.lineages, str):
            census = history.lineages["census"]
            census = census[:: math.ceil(len(census) / (_MAX_CENSUSES * detail))]
            label = "In a cell, on average"
            data.line(census["day"], census["mutations_mean"].round(2), style.BLUE, label, width=3)
            data.add_to_legend(label, style.BLUE, "line")
        return data

    def _muller(self, detail: float) -> tuple[ChartData, dict[int, tuple[list[Line], list[Line]]]]:
        """The Muller plot, and for each band the story lines of its arrival and its peak."""
        data, tables = ChartData(), self._history.lineages
        if isinstance(tables, str):
            data.notes.append(tables)
            return data, {}
        # Bands matter more than contenders, so their number falls more slowly with the detail.
        max_bands = math.ceil(lineages.MAX_BANDS * detail**0.25)
        clades, cutoff = lineages.clades_to_draw(tables, max_bands)
        colours, hues = lineages.clade_colours(clades, tables["genealogy"])
        rows = {row["id"]: row for row in tables["genealogy"].to_dict("records")}
        days = tables["census"]["day"].to_numpy(float)
        last_day = days[tables["census"]["cells"] > 0].max(initial=0)
        stride = math.ceil(len(days) / (_MAX_CENSUSES * detail))
        census_lines: dict[int, tuple[list[Line], list[Line]]] = {}
        for clade, span, bottom, top in lineages.bands(clades, len(days)):
            mask = _census_mask(stride, span)
            outline = days[span][mask], bottom[mask].round(3), top[mask].round(3)
            if clade.whole.fate:  # Every cell still carries it, behind its descendants' bands.
                x, low, high = map(np.append, outline, (last_day, 0, 1))
                outline = x, low, high
            if clade.id == ROOT or rows[clade.id]["category"] == "founder":
                data.area(*outline, colours[clade.id], "Founders, with no new mutation")
                continue
            arrival = story.arrival(rows[clade.id])
            tip = f"Mutation {clade.id} {arrival.words}"
            data.area(*outline, colours[clade.id], tip, key=clade.id)
            census_lines[clade.id] = (
                [(arrival.day, None, clade.id, arrival.parts)],
                list(_peak(clade, tables["census"])),
            )
        for marker, hue in hues.items():
            data.add_to_legend(f"Marker {marker}", hue, "area")
        if cutoff:
            data.notes.append(
                f"A genotype that never has {cutoff:.0%} of the cells to itself is drawn as part "
                "of its parent."
            )
        return data, census_lines


def _peak(clade: Clade, census: "pd.DataFrame") -> Iterator[Line]:
    """A line with a mutation's highest frequency, unless it was fixed."""
    if not clade.whole.fate:
        highest = int(clade.whole.shares.argmax())
        day = float(census["day"].iat[clade.whole.first + highest])
        share = math.floor(1000 * clade.whole.shares[highest]) / 10
        text = f"was in {share:g}% of the cells, the most that a census found"
        yield day, None, clade.id, (text,)


def _census_mask(stride: int, span: slice) -> Any:
    """A mask that keeps every ``stride``-th census of a band, and its first and last.

    All bands keep the same censuses, so that they stay nested.
    """
    is_kept = np.arange(span.start, span.stop) % stride == 0
    is_kept[:1] = is_kept[-1:] = True
    return is_kept


def _list_fields(event: Mapping[str, Any], excluded: Container[str]) -> str:
    fields = (
        _list_fields(value, ()) if isinstance(value, dict) else f"{name} {format_value(value)}"
        for name, value in event.items()
        if name not in excluded and value not in (None, {})
    )
    return truncate(", ".join(fields), _MAX_TEXT_LENGTH)
