"""The plan of an experiment: how many populations, and what is measured of them when."""

import warnings
from collections.abc import Iterable
from typing import Any

import attrs

from lenski_sim.errors import InputError, LenskiWarning
from lenski_sim.messages import argument, plural
from lenski_sim.validation import number, whole

MOST_POPULATIONS = 10_000
_MOST_SAMPLES, _MOST_REPEATS = 200, 1000
_USUAL_ASSAY_NOISE = 0.02


def _checked(check: Any, default: Any = attrs.NOTHING, **bounds: float) -> Any:
    """A field whose errors name it as the user typed it, in a script or on the command line."""

    def convert(value: Any, field: Any) -> Any:
        is_left_out = value is None and default is not attrs.NOTHING
        return default if is_left_out else check(argument(field.name), value, **bounds)

    return attrs.field(default=default, converter=attrs.Converter(convert, takes_field=True))


def _times(name: str, given: Any) -> tuple[float, ...]:
    is_several = isinstance(given, Iterable) and not isinstance(given, str)
    times = {number(name, time, least=0) for time in (given if is_several else [given])}
    if not any(times):
        raise InputError(f"{name} needs a generation after 0, as in [0, 250, 500]")
    if len(times) > _MOST_SAMPLES:
        raise InputError(f"{name} has {len(times):,} times, past the limit of {_MOST_SAMPLES}")
    return tuple(int(time) if time.is_integer() else time for time in sorted(times))


def _has_markers(name: str, given: Any) -> bool:
    if given not in (0, 1, 2):
        raise InputError(
            f"{name} is whether the ratio of two markers is followed, and cannot be {given!r}; "
            f"the colonies that are scored go in {argument('marker_colonies')}"
        )
    return given is True or given == 2


@attrs.frozen(kw_only=True)
class Design:
    """An experiment that you plan. Anything left out is not measured.

    :param populations: in each treatment.
    :param generations: those at which the populations are sampled.
    :param assays: of fitness against the ancestor, for each population and sample.
    :param assay_noise: the standard deviation of one assay's log fitness, so 0.02 is about 2%.
    :param colonies: in place of ``assay_noise``, the mean count of a plate. Each assay is then one
        transfer from an even mixture, with a plate at its start and one at its end.
    :param clones: that are sequenced, for each population and sample.
    :param depth: the reads of each site, if whole populations are sequenced.
    :param sequenced: the generations for ``clones`` and ``depth``; by default all after 0.
    :param markers: whether each population starts as an even mixture of two neutral markers, whose
        ratio is followed.
    :param marker_colonies: that are scored for each ratio.
    """

    populations: int = _checked(whole, least=1, most=MOST_POPULATIONS)
    generations: tuple[float, ...] = _checked(_times)
    assays: int = _checked(whole, 0, most=_MOST_REPEATS)
    assay_noise: float | None = _checked(number, None, least=0)
    colonies: float | None = _checked(number, None, least=10, most=1e9)
    clones: int = _checked(whole, 0, most=_MOST_REPEATS)
    depth: int = _checked(whole, 0, most=1e9)
    sequenced: tuple[float, ...] | None = _checked(_times, None)
    markers: bool = _checked(_has_markers, False)
    marker_colonies: int = _checked(whole, 400, least=1, most=1e9)

    def __attrs_post_init__(self) -> None:
        noise, colonies = argument("assay_noise"), argument("colonies")
        stated = [x for x in (self.assay_noise, self.colonies) if x is not None]
        if len(stated) > 1:
            raise InputError(f"give {noise} or {colonies}, not both")
        if (self.assay_noise or 0) >= 1:
            raise InputError(f"{noise} is a share, so write 2% as 0.02; not {self.assay_noise:g}")
        if stated and not self.assays:
            raise InputError(
                f"{noise if self.colonies is None else colonies} has no effect without "
                f"{argument('assays')}; say how many are made of each sample"
            )
        if self.sequenced and not (self.clones or self.depth):
            raise InputError(
                f"{argument('sequenced')} has no effect without {argument('clones')} or "
                f"{argument('depth')}"
            )
        if self.assays and not stated:
            message = f"without {noise} or {colonies}, an assay is taken to err by 2%"
            warnings.warn(message, LenskiWarning, stacklevel=3)
            object.__setattr__(self, "assay_noise", _USUAL_ASSAY_NOISE)

    def replace(self, **changes: Any) -> "Design":
        """A copy with these changes. A setting goes with the measurement that it belongs to."""
        if unknown := changes.keys() - attrs.fields_dict(Design).keys():
            known = ", ".join(attrs.fields_dict(Design))
            raise InputError(f"a design has no {min(unknown)}; choose from {known}")
        new, dropped = attrs.asdict(self) | changes, list[str]()
        if not new["assays"] or any(changes.get(x) is not None for x in _NOISES):
            dropped += _NOISES
        if not (new["clones"] or new["depth"]):
            dropped.append("sequenced")
        return attrs.evolve(self, **{**dict.fromkeys(dropped), **changes})

    def __str__(self) -> str:
        return f"{plural(self.populations, 'population')}; {measurements_in_words(self)}"


_NOISES = ("assay_noise", "colonies")


def sequenced_generations(design: Design) -> tuple[float, ...]:
    """The ancestor has no mutations to sequence."""
    return tuple(time for time in design.sequenced or design.generations if time)


def measurements_in_words(design: Design) -> str:
    def at(times: tuple[float, ...]) -> str:
        if len(times) > 4:
            return f"at {len(times)} generations from {times[0]:,g} to {times[-1]:,g}"
        return f"at generation {', '.join(f'{time:g}' for time in times)}"

    counted = f"of {design.colonies or 0:,g} colonies a plate"
    noise = counted if design.colonies else f"with {100 * (design.assay_noise or 0):g}% noise"
    sampled = {
        f"{plural(design.assays, 'assay')} {noise}": design.assays,
        f"markers in {design.marker_colonies:,} colonies": design.markers,
    }
    sequenced = {
        plural(design.clones, "clone"): design.clones,
        f"reads at depth {design.depth:,}": design.depth,
    }
    parts = [
        f"{' and '.join(filter(own.get, own))} {at(times)}"
        for own, times in [
            (sampled, design.generations),
            (sequenced, sequenced_generations(design)),
        ]
        if any(own.values())
    ]
    return "; ".join(parts) or f"seen {at(design.generations)}"


def check_design(design: object) -> Design:
    if not isinstance(design, Design):
        raise InputError(
            "design must be like Design(populations=12, generations=[0, 500], assays=3, "
            f"assay_noise=0.02), not {design!r}"
        )
    return design
