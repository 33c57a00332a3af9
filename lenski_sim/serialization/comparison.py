"""Whether stored settings are those of a new call, the user's code among them."""

import math
import warnings
from typing import Any

import attrs

from lenski_sim.errors import LenskiWarning
from lenski_sim.messages import argument
from lenski_sim.model.user_code import UserCode
from lenski_sim.serialization.fingerprint import Fingerprint
from lenski_sim.serialization.values import serialize, user_code_in

#: Settings whose keys are the user's own words, of which "type" is one like any other.
KEYED_BY_USER = ("models", "strategies", "grid", "vary", "statistics", "priors", "data")
#: A computed value, such as a draw from a prior or a point of a logarithmic grid, differs in its
#: last bits between processors. Numbers that are closer than this share are the same setting.
_ROUNDING = 1e-13


@attrs.define
class Comparison:
    """Each list has a phrase for each finding."""

    changed_values: list[str] = attrs.field(factory=list)
    changed_code: list[str] = attrs.field(factory=list)
    #: Code that shows no change, but that could have changed unnoticed.
    unchecked_code: list[str] = attrs.field(factory=list)
    #: False if the hashes of an earlier release are known to be of another kind, or Python.
    compares_old_hashes: bool = True

    @classmethod
    def of(cls, stored: Any, wanted: Any, name: str) -> "Comparison":
        """Compare two serialized values."""
        (found := cls()).add(stored, wanted, name)
        return found

    @classmethod
    def of_code(cls, stored: Any, wanted: Any) -> "Comparison":
        """Compare only the user's code within two serialized values."""
        old, new = (serialize(user_code_in(value)) for value in (stored, wanted))
        return cls.of(old, new, "the code") if len(old) == len(new) else cls(["it has other parts"])

    def objections(self, assume_same_code: bool) -> list[str]:
        """Why the stored results cannot serve the new call. Empty if they can."""
        if self.changed_values or assume_same_code:
            return self.changed_values
        advice = f" (if that cannot change the results, ask for {argument('assume_same_code')})"
        return [self.changed_code[0] + advice] if self.changed_code else []

    def warn_of_unchecked_code(self, assume_same_code: bool) -> None:
        if self.unchecked_code and not assume_same_code:
            warnings.warn(
                f"{self.unchecked_code[0]}. The stored results are used all the same; to confirm "
                f"that nothing has changed, ask for {argument('assume_same_code')}",
                LenskiWarning,
                stacklevel=3,
            )

    def warn_unless_same(self, given: str, stored: str) -> None:
        """For code that the user passes in the place of stored code, and is free to change."""
        if changes := [*self.changed_values, *self.changed_code]:
            message = f"{given} is not the code that {stored}: {changes[0]}"
        elif self.unchecked_code:
            message = f"{given} may not be the code that {stored}: {self.unchecked_code[0]}"
        else:
            return
        warnings.warn(message, LenskiWarning, stacklevel=4)

    def add(self, old: Any, new: Any, name: str) -> None:
        if isinstance(old, dict) and isinstance(new, dict):
            kind = old.get("type")
            if name not in KEYED_BY_USER and kind and kind == new.get("type"):
                if kind == UserCode.__name__:
                    self._add_code(old, new)
                    return
                # A field that is empty may have been left out.
                old, new = (dict.fromkeys(old | new) | part for part in (old, new))
            if list(old) == list(new) and (name in KEYED_BY_USER or kind == new.get("type")):
                for key in new:
                    self.add(old[key], new[key], key)
                return
        elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
            for pair in zip(old, new, strict=True):
                self.add(*pair, name)
            return
        are_floats = isinstance(old, float) and isinstance(new, float)
        if not (math.isclose(old, new, rel_tol=_ROUNDING) if are_floats else old == new):
            self.changed_values.append(f"{name} was {_brief(old)} and is now {_brief(new)}")

    def _add_code(self, old: dict[str, Any], new: dict[str, Any]) -> None:
        then, now = (Fingerprint.of(UserCode(code["name"], code["digest"])) for code in (old, new))
        name, is_comparable = new["name"], then.method == now.method != ""
        if is_comparable:
            has_changed = then.hash != now.hash
        elif self.compares_old_hashes and not then.method:
            has_changed = then.old_hash != now.old_hash
        else:
            has_changed = old["name"] != name
        if has_changed:
            self.changed_code.append(f"the code of {name}, or a value that it reads, has changed")
        elif not is_comparable:
            self.unchecked_code.append(
                f"{name} was stored under another Python or release, so a change in its code or "
                "its values may go unnoticed"
            )
        elif now.unseen:
            self.unchecked_code.append(
                f"{name} uses {now.unseen}, so a change in what it reads would go unnoticed"
            )
        if then.method:  # The first releases stored no parameters.
            before, after = (code.get("parameters", {}) for code in (old, new))
            for key in before | after:
                self.add(before.get(key, "its default"), after.get(key, "its default"), key)


def _brief(value: Any) -> str:
    if isinstance(value, dict) and "type" in value:
        value = value.get("name", value["type"])
    text = str(value)
    return text if len(text) < 60 else f"{text[:57]}..."
