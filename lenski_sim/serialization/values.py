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
from lenski_sim.serialization.fingerprint import describe

_CLASSES = {
    kind.__name__: kind
    for module in (effects, epistasis, growth, landscape, mutations, sample, transfer)
    for kind in (*vars(module).values(), Model, UserCode)
    if isinstance(kind, type) and attrs.has(kind)
}
#: Fields that are left out while empty, so that a model without them is stored as it always was.
_SELDOM = {
    "Model": ("environment",),
    "Genotype": ("genes", "gains"),
    **dict.fromkeys(("Beneficial", "Neutral", "Deleterious", "Mutator"), ("name",)),
}
_LATER_PARTS = ("Gene", "Landscape", "VolumeTransfer")


def serialize(value: Any) -> Any:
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
        for name in _SELDOM.get(kind, ()):
            if fields[name] in (None, (), {}):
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


def user_code_in(plain: Any) -> list[UserCode]:
    """All the user code that the plain value refers to."""
    if isinstance(plain, dict):
        if plain.get("type") == UserCode.__name__ and "digest" in plain:
            return [UserCode(plain["name"], plain["digest"])]
        plain = list(plain.values())
    return [code for item in plain for code in user_code_in(item)] if type(plain) is list else []


def has_later_parts(plain: Any) -> bool:
    """Whether it has genes, names, an environment or a transfer by volume: run format 3."""
    if isinstance(plain, dict):
        kind = str(plain.get("type"))
        if kind in _LATER_PARTS or plain.keys() & _SELDOM.get(kind, ()):
            return True
        plain = list(plain.values())
    return type(plain) is list and any(map(has_later_parts, plain))


def _scipy_family(name: str) -> Any:
    from scipy import stats

    family = vars(stats).get(name)
    return family if isinstance(family, stats.rv_continuous | stats.rv_discrete) else None
