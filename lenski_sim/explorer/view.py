"""The settings of the live page, to and from its address.

People save and share addresses, so a released key must keep its meaning.
"""

import urllib.parse
import warnings
from collections.abc import Mapping
from typing import Any

import attrs

from lenski_sim.engine.history import MAX_DAYS
from lenski_sim.engine.randomness import checked_seed
from lenski_sim.errors import InputError
from lenski_sim.explorer.controls import (
    CONTROLS,
    DEPENDS_ON_RATE,
    OF_PAPERS,
    OWN_RATE_AND_EFFECT,
    as_input_text,
    changes_from,
    in_own_terms,
    values_of,
)
from lenski_sim.messages import argument
from lenski_sim.model import Model, preset, units
from lenski_sim.model.presets import DEFAULT_PRESET
from lenski_sim.notation import parse_dilution, parse_number
from lenski_sim.runs.job import MAX_REPLICATES
from lenski_sim.strategies import NAMED_STRATEGIES
from lenski_sim.validation import number, whole_field

#: In the place of a preset: the model of the folder that the explorer was started on.
STORED = "stored"
RUN_SETTINGS = ("days", "replicates", "seed")
#: As Ub, this keeps the preset's own rate per cell, whatever the flask.
_OF_PRESET = "preset"
_KEYS = ("preset", *OF_PAPERS, *CONTROLS, "strategy", *RUN_SETTINGS, "theory", "data", "closeup")


def _as_strategies(names: Any) -> tuple[str, ...]:
    choices = ", ".join(NAMED_STRATEGIES)
    if not names:
        raise InputError(f"no strategy is chosen; choose at least one of {choices}")
    for name in names:
        if name not in NAMED_STRATEGIES:
            raise InputError(f"there is no strategy {name!r}; choose from {choices}")
    return tuple(name for name in NAMED_STRATEGIES if name in names)


@attrs.frozen(kw_only=True)
class View:
    preset: str = DEFAULT_PRESET
    changes: Mapping[str, Any] = attrs.field(factory=dict)
    strategies: tuple[str, ...] = attrs.field(default=("branching",), converter=_as_strategies)
    days: int = whole_field(7600, least=1, most=MAX_DAYS)
    replicates: int = whole_field(12, least=1, most=MAX_REPLICATES)
    seed: int = attrs.field(default=1, converter=checked_seed)
    theory: bool = True
    #: "ltee", "none", "stored", or the name that an upload was given.
    data: str = "ltee"
    #: A strategy and a replicate, like "cannings.3"; by default the first.
    closeup: str = ""
    stored_model: Model | None = None

    @property
    def base(self) -> Model:
        if self.preset != STORED:
            return preset(self.preset)
        if self.stored_model is None:
            raise InputError(
                "this view starts from a stored model; give its folder to `lenski-sim explore`"
            )
        return self.stored_model

    @property
    def model(self) -> Model:
        base = self.base
        try:
            return base.replace(**self.changes)
        except InputError as error:
            # The model's message may say only "rate", so say which fields it is about.
            if names := [name for name in self.changes if self._is_valid_without(name)]:
                raise InputError(f"check {' and '.join(map(argument, names))}: {error}") from None
            raise

    def _is_valid_without(self, name: str) -> bool:
        others = {key: value for key, value in self.changes.items() if key != name}
        try:
            with warnings.catch_warnings(action="ignore"):
                self.base.replace(**others)
        except InputError:
            return False
        return True

    def changed_by(self, query: str) -> "View":
        """This view with the query's settings. A ``preset`` in it resets the model's parameters."""
        given: dict[str, Any] = parse_query(query, _KEYS)
        for name in given.keys() & {*CONTROLS, *RUN_SETTINGS}:
            if name in RUN_SETTINGS or not CONTROLS[name].options:
                given[name] = _number(name, given[name])
        values = {name: given.pop(name) for name in CONTROLS if name in given}
        of_papers = {name: given.pop(name) for name in OF_PAPERS if name in given}
        for name in of_papers:
            for own in values.keys() & units.NAMES[name]:
                raise InputError(f"{name} and {own} set the same; keep one")
        if "strategy" in given:
            given["strategies"] = [name for name in given.pop("strategy").split(",") if name]
        if "theory" in given:
            if given["theory"] not in ("yes", "no"):
                raise InputError(f"theory must be yes or no, not {given['theory']!r}")
            given["theory"] = given["theory"] == "yes"
        view = attrs.evolve(self, **given)
        values = values if "preset" in given else {**self.changes, **values}
        for rate, dependent in DEPENDS_ON_RATE.items():
            if values.get(rate) == 0:
                values.pop(dependent, None)
        return view._with_values(values, of_papers)  # noqa: SLF001

    def _with_values(self, values: dict[str, Any], of_papers: Mapping[str, str]) -> "View":
        flask: dict[str, Any] = {
            name: values[name] for name in ("founders", "dilution") if name in values
        }
        for name, text in of_papers.items():
            if (usual := OF_PAPERS[name].read(self.base)) is not None:
                value = usual if text == _OF_PRESET else _number(name, text)
                model = attrs.evolve(self, changes=flask).model
                values |= in_own_terms(model, name, number(argument(name), value, least=0))
        return attrs.evolve(self, changes=changes_from(self.base, values))

    def address(self) -> str:
        fields = {key: text for key, text in self._fields(self.changes).items() if text}
        return "?" + urllib.parse.urlencode(fields, safe=",")

    def form(self) -> dict[str, str]:
        """The text of each control. A parameter that the model does not use is left out."""
        values = values_of(model := self.model)
        if OF_PAPERS["Ub"].read(model) is not None:
            values = {name: x for name, x in values.items() if name not in OWN_RATE_AND_EFFECT}
            values |= {name: control.read(model) for name, control in OF_PAPERS.items()}
        return self._fields(values)

    def _fields(self, parameters: Mapping[str, Any]) -> dict[str, str]:
        fields = {"preset": self.preset, **parameters, "strategy": ",".join(self.strategies)}
        fields |= {name: getattr(self, name) for name in RUN_SETTINGS}
        fields |= {"theory": "yes" if self.theory else "no"}
        fields |= {"data": self.data, "closeup": self.closeup}
        return {key: as_input_text(value) for key, value in fields.items()}


def parse_query(query: str, keys: tuple[str, ...]) -> dict[str, str]:
    given: dict[str, str] = {}
    for key, text in urllib.parse.parse_qsl(query, keep_blank_values=True):
        if key not in keys:
            raise InputError(f"there is no setting {key!r}; the settings are {', '.join(keys)}")
        if key in given:
            raise InputError(f"{key} is given twice, as {given[key]!r} and {text!r}; keep one")
        given[key] = text
    return given


def _number(name: str, text: str) -> float:
    """Read the text of a field. Its range is checked later, by the model or the view."""
    is_dilution = name == "dilution"
    if (value := parse_dilution(text) if is_dilution else parse_number(text)) is None:
        examples = "100 or 1:100" if is_dilution else "0.25, 10,000 or 10^4"
        raise InputError(f"{argument(name)} must be a number like {examples}, not {text!r}")
    return value
