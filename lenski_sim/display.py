"""Results as a titled list of facts, at the prompt and in a notebook."""

import html
from collections.abc import Mapping


class Facts:
    """A base class that prints as the name of the class, and a labelled line for each fact."""

    __slots__ = ()

    def _facts(self) -> Mapping[str, object]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return as_text(type(self).__name__, self._facts())

    def _repr_html_(self) -> str:
        return as_html(type(self).__name__, self._facts())


def facts_of(result: Facts) -> Mapping[str, object]:
    return result._facts()  # noqa: SLF001


def with_interval(estimate: float, interval: tuple[float, float]) -> str:
    return "{:.4g} ({:.4g} to {:.4g})".format(estimate, *interval)


def as_text(title: str, facts: Mapping[str, object]) -> str:
    width = max(map(len, facts), default=0)
    return "\n".join([title, *(f"  {name:<{width}}  {value}" for name, value in facts.items())])


def as_html(title: str, facts: Mapping[str, object]) -> str:
    cell = '<{0} style="text-align:left">{1}</{0}>'.format
    rows = "".join(
        f"<tr>{cell('th', html.escape(name))}{cell('td', html.escape(str(value)))}</tr>"
        for name, value in facts.items()
    )
    return f"<table><caption>{html.escape(title)}</caption>{rows}</table>"
