"""Models to and from values that JSON can hold. Reading builds our own classes and nothing else."""

import math
import numbers
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from lenski_sim.errors import InputError
from lenski_sim.model import effects, epistasis, growth, landscape, mutations, sample, transfer
from lenski_sim.model.model import Model
from lenski_sim.model.user_code import UserCode
from lenski_sim.serialization.fingerprint import describe, describe_environment

_CLASSES = {
    kind.__name__: kind
    for module in (effects, epistasis, growth, landscape, mutations, sample, transfer)
    for kind in (*vars(module).values(), Model, UserCode)
    if isinstance(kind, type) and attrs.has(kind)
}
#: The classes and fields that came after run format 2, each with the format that brought it. Such
#: a field is left out while it is empty, so that earlier releases can read a model without it.
_LATER_CLASSES = dict.fromkeys(("Gene", "Landscape", "VolumeTransfer"), 3)
_LATER_CLASSES |= dict.fromkeys(("Trait", "UnscaledLaw"), 5)
_LATER_FIELDS = {
    "Model": {"environment": 3, "per_generation": 4, "doubling_time": 5},
    "Genotype": {"genes": 3, "gains": 3},
    "UserCode": {"parameters": 4},
    **{source: {"name": 3} for source in ("Beneficial", "Neutral", "Deleterious", "Mutator")},
}


def serialize(value: Any) -> Any:
    """Whatever is neither data, nor ours, nor a SciPy distribution becomes a UserCode."""
    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, numbers.Real):
        if isinstance(value, numbers.Integral):
            return int(value)
        return float(value) if math.isfinite(value) else {"type": "float", "name": str(value)}
    if isinstance(value, list | tuple | range | np.ndarray):
        return [serialize(item) for item in value]
    if isinstance(value, Mapping):
        return {str(key): serialize(item) for key, item in value.items()}
    if _CLASSES.get(kind := type(value).__name__) is type(value):
        fields = {f.name: getattr(value, f.name) for f in attrs.fields(type(value)) if f.init}
        if isinstance(value, Model) and value.environment is not None:
            fields["environment"] = describe_environment(value.environment)
        for name in _LATER_FIELDS.get(kind, ()):
            if not fields[name]:
                del fields[name]
        return {"type": kind, **serialize(fields)}
    family = getattr(value, "dist", None)
    if family is not None and type(_scipy_family(getattr(family, "name", ""))) is type(family):
        return serialize(
            {"type": "scipy.stats", "name": family.name, "args": value.args, "kwds": value.kwds}
        )
    return serialize(describe(value))


def deserialize(value: Any) -> Any:
    if isinstance(value, list):
        return [deserialize(item) for item in value]
    if not isinstance(value, dict):
        return value
    fields = {key: deserialize(item) for key, item in value.items()}
    if not isinstance(fields.get("type"), str):
        return fields
    kind = fields.pop("type")
    if kind == "float":
        return float(fields["name"])
    if kind == "scipy.stats" and (family := _scipy_family(fields["name"])):
        return family(*fields["args"], **fields["kwds"])
    if kind not in _CLASSES:
        raise InputError(f"{fields.get('name', kind)!r} is no part of a model")
    return _CLASSES[kind](**fields)


def user_code_in(serialized: Any) -> list[UserCode]:
    """All the user code that the serialized value refers to."""
    if isinstance(serialized, dict):
        if serialized.get("type") == UserCode.__name__ and "digest" in serialized:
            return [deserialize(serialized)]
        serialized = list(serialized.values())
    return (
        [code for item in serialized for code in user_code_in(item)]
        if type(serialized) is list
        else []
    )


def oldest_run_format(serialized: Any) -> int:
    """The oldest version of a run directory, from 2 on, that can hold this value."""
    own = []
    if isinstance(serialized, dict):
        kind = str(serialized.get("type"))
        fields = _LATER_FIELDS.get(kind, {})
        own = [_LATER_CLASSES.get(kind, 2), *(fields.get(name, 2) for name in serialized)]
        serialized = list(serialized.values())
    parts = serialized if type(serialized) is list else []
    return max([2, *own, *map(oldest_run_format, parts)])


def _scipy_family(name: str) -> Any:
    from scipy import stats

    family = vars(stats).get(name)
    return family if isinstance(family, stats.rv_continuous | stats.rv_discrete) else None
