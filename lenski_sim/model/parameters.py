"""The names by which :meth:`Model.replace` reaches a number inside one of a model's parts."""

import contextlib
import functools
import inspect
from typing import Any

import attrs

from lenski_sim.errors import InputError
from lenski_sim.model.environment import Environment
from lenski_sim.model.mutations import Beneficial, Deleterious, MutationSource, Mutator, Neutral
from lenski_sim.model.user_code import UserCode
from lenski_sim.validation import number

Sources = tuple[MutationSource, ...]

#: Names for a field of the model's only source of some kind.
BY_KIND: dict[str, tuple[type[MutationSource], str]] = {
    "beneficial_rate": (Beneficial, "rate"),
    "mean_effect": (Beneficial, "mean_effect"),
    "neutral_rate": (Neutral, "rate"),
    "deleterious_rate": (Deleterious, "rate"),
    "deleterious_effect": (Deleterious, "mean_effect"),
    "mutator_rate": (Mutator, "rate"),
    "mutator_factor": (Mutator, "factor"),
}

_ENDINGS = {"rate": "rate", "effect": "effect", "mean_effect": "effect", "factor": "factor"}
OF_ENVIRONMENT = "environment_"


def of_named_sources(sources: Sources) -> dict[str, tuple[int, str]]:
    """Names like ``rpoB_rate``, each with the place of its source and the field."""
    return {
        f"{source.name}_{ending}": (place, field)
        for place, source in enumerate(sources)
        for field, ending in _ENDINGS.items()
        if getattr(source, "name", None) and hasattr(source, field)
    }


def values(sources: Sources) -> dict[str, float]:
    """Those of named sources, and of each that is the only one of its kind."""
    found = {
        name: getattr(sources[j], field) for name, (j, field) in of_named_sources(sources).items()
    }
    for name, (kind, field) in BY_KIND.items():
        if len(alike := [source for source in sources if isinstance(source, kind)]) == 1:
            found[name] = getattr(alike[0], field)
    return found


def own_name(sources: Sources, name: str) -> str:
    """``sugar_effect`` for ``mean_effect``, if the only beneficial source is named sugar."""
    named = of_named_sources(sources)
    if name in named or name not in BY_KIND:
        return name
    kind, field = BY_KIND[name]
    places = [(place, field) for place, source in enumerate(sources) if isinstance(source, kind)]
    return next((own for own in named if [named[own]] == places), name)


def of_environment(environment: Environment | None, wanted: dict[str, Any]) -> list[str]:
    """Names like ``environment_dose``, for the function's arguments after the flask."""
    if isinstance(environment, UserCode):  # Its signature is unknown, so any name will do.
        return [name for name in wanted if name.startswith(OF_ENVIRONMENT)]
    with contextlib.suppress(TypeError, ValueError):  # There is none, or it has no signature.
        arguments = list(inspect.signature(environment).parameters)  # type: ignore[arg-type]
        return [OF_ENVIRONMENT + name for name in arguments[1:]]
    return []


def unbound(function: Any) -> tuple[Any, dict[str, Any]]:
    """A function without the keyword arguments that were bound to it, and those arguments."""
    # Python does not always merge a partial of a partial into one.
    if not isinstance(function, functools.partial) or function.args:
        return function, {}
    inner, keywords = unbound(function.func)
    return inner, keywords | function.keywords


def with_arguments(environment: Environment, changes: dict[str, Any]) -> Environment:
    if isinstance(environment, UserCode):
        return attrs.evolve(environment, parameters=environment.parameters | changes)
    arguments = {name.removeprefix(OF_ENVIRONMENT): value for name, value in changes.items()}
    function, bound = unbound(environment)
    return functools.partial(function, **bound | arguments)


def with_stored_arguments(environment: Environment, stored: UserCode) -> Environment:
    """The function that takes a stored one's place gets its values, unless it has its own."""
    own = {OF_ENVIRONMENT + name for name in unbound(environment)[1]}
    missing = {name: value for name, value in stored.parameters.items() if name not in own}
    accepted = of_environment(environment, missing)
    for name, value in missing.items():
        if name not in accepted:
            raise InputError(
                f"the stored environment, {stored.name}, ran with {name} = {value}, which this one "
                "does not take; to drop that value, first replace the environment with None"
            )
        if isinstance(value, UserCode):
            raise InputError(
                f"the {name} of {stored.name} could not be stored; give it again, as in "
                f"functools.partial({stored.name}, {name.removeprefix(OF_ENVIRONMENT)}=…)"
            )
    return with_arguments(environment, missing) if missing else environment


def with_source_parameters(sources: Sources, changes: dict[str, Any]) -> list[MutationSource]:
    result, named = list(sources), of_named_sources(sources)
    by_kind: dict[type[MutationSource], dict[str, float]] = {}
    for name, value in changes.items():
        if name in named:
            place, field = named[name]
            result[place] = attrs.evolve(result[place], **{field: number(name, value)})  # type: ignore[arg-type]
        else:
            kind, field = BY_KIND[name]
            by_kind.setdefault(kind, {})[field] = number(name, value, least=0)

    for kind, given in by_kind.items():
        present = [index for index, source in enumerate(result) if isinstance(source, kind)]
        if len(present) > 1:
            raise InputError(
                f"the model has several {kind.__name__} sources; name them, or pass mutations="
            )
        if present:
            for name in changes.keys() & named.keys():
                if named[name] in [(present[0], field) for field in given]:
                    raise InputError(
                        f"{name} is set twice, since its source is also the model's only "
                        f"{kind.__name__}; give it under that name alone"
                    )
            result[present[0]] = attrs.evolve(result[present[0]], **given)  # type: ignore[arg-type]
            continue
        lacking = [
            name
            for name, (owner, field) in BY_KIND.items()
            if owner is kind
            and field not in given
            and attrs.fields_dict(kind)[field].default is attrs.NOTHING
        ]
        if lacking:
            raise InputError(
                f"the model has no {kind.__name__.lower()} mutations during growth; "
                f"to add them, give {lacking[0]} too"
            )
        result.append(kind(**given))  # type: ignore[arg-type]
    return result
