"""Parse the name of a column of colony counts: who was counted, when, and what was measured."""

import functools
import re
import unicodedata
from typing import NamedTuple

from lenski_sim.tables.cells import name_key
from lenski_sim.tables.usual_names import ANCESTOR, TESTED

INITIAL, FINAL = "initial", "final"

_KINDS = {
    INITIAL: "initial|init|start|starting|begin|beginning|before|pre|ti|di|i",
    FINAL: "final|fin|end|ending|after|post|last|tf|df|f",
    "day": "days?|d",
    "time": "time(point)?|tp|t",
    "hours": "hours?|hrs?|h",
    "count": "counts?|cfus?|colon(y|ies)|cells|events|number|num|no|n",
    "dilution": "dilutions?|diln?",
    "volume": "volumes?|vol",
    "filler": "of|at|the|per|on|factor|fold|plat(e|ed|ing)|[uμm]l|pop|population|strain|name|id",
}
#: Words that are followed by the competitor's number.
_NUMBERED = "competitor|comp|strain|genotype|type|colou?r|c"
_SYNONYMS = {
    "red": "red|rt?",
    "white": "white|w",
    "reference": "ref(erence)?|anc(estor|estral)?",
    "evolved": "evolved|evol?|test(ed)?",
}
# The words that can be told apart with nothing between them, as in "redinitialcount".
_RUN_TOGETHER = re.compile(
    "competitor|reference|ancestor|evolved|transfer|dilution|initial|volume|factor|mutant|parent"
    "|white|final|count|total|start|test|name|strain|population|pop|red|ref|day|cfu|end"
    "|^[rw](?=initial|final|day|pop)|(?<=initial)[rw]|(?<=final)[rw]|[uμm]l$|t$"
)


class CountName(NamedTuple):
    who: tuple[str, ...]
    #: "initial", "final", a number, or None.
    when: str | float | None
    #: "count", "dilution", "volume", or None if the name does not say.
    what: str | None
    #: The days since the start, if ``when`` may be taken for that.
    day: float | None = None

    @property
    def is_count(self) -> bool:
        return bool(self.who) and self.when is not None and self.what in ("count", None)


@functools.lru_cache(maxsize=1000)
def parse_count_name(name: str) -> CountName:
    """Parse names like ``D0.red`` and ``Evolved.final.CFU``, in any order and punctuation."""
    tokens = _tokens(name[:200])
    kinds = [next((k for k, p in _KINDS.items() if re.fullmatch(p, t)), "who") for t in tokens]
    numbers = [i for i, token in enumerate(tokens) if token.isdecimal()]
    for i in numbers:
        if i and re.fullmatch(_NUMBERED, tokens[i - 1]) and tokens[i] in "12":
            kinds[i - 1], kinds[i] = "who", "competitor"
        elif i and tokens[i - 1] == "df":  # Before a number, DF is the dilution factor.
            kinds[i - 1] = "dilution"
    what = next((kind for kind in ("dilution", "volume", "count") if kind in kinds), None)
    when: str | float | None = next((kind for kind in kinds if kind in (INITIAL, FINAL)), None)
    day = None
    if when is None and (free := [i for i in numbers if kinds[i] == "who"]):
        timed = [i for i in free if i and kinds[i - 1] in ("day", "time")]
        index = (timed or [i for i in free if not int(tokens[i])] or free)[-1]
        kinds[index], when = "when", float(tokens[index])
        day = when / 24 if "hours" in kinds else when
    who = [t for t, kind in zip(tokens, kinds, strict=True) if kind in ("who", "competitor")]
    same = [next((s for s, p in _SYNONYMS.items() if re.fullmatch(p, word)), word) for word in who]
    # The LTEE's D.0 is a total dilution, though D0.red is a count on day 0.
    if what is None and not who and when is not None and tokens[0] == "d":
        return CountName(("total",), when, "dilution", day)
    return CountName(tuple(dict.fromkeys(same)), when, what, day)


def _tokens(name: str) -> list[str]:
    text = unicodedata.normalize("NFKC", name)
    text = re.sub(r"(?<=[a-z])(?=[A-Z])(?<![uμm](?=L))|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", text)
    text = re.sub(r"(?i)(?<=competitor[12])(?=[0-9])", " ", text)
    # Ara+ and Ara- are two competitors.
    text = re.sub(
        r"(?<=\w)-(?![^\W_]| \w)|(?<=[aA]ra)-(?= )", " minus ", text.replace("+", " plus ")
    )
    tokens: list[str] = []
    for token in map(name_key, re.findall(r"[^\W\d_]+|[0-9]{1,15}", text)):
        pieces = _RUN_TOGETHER.findall(token)
        tokens += pieces if "".join(pieces) == token else [token]
    return tokens


def reference_score(who: tuple[str, ...]) -> int:
    """1 for a name like the ancestor's, -1 for one like a tested strain's, and otherwise 0."""
    text = [*who, "".join(who)]
    return sum(
        sign * any(re.fullmatch(pattern, word) for word in text)
        for sign, pattern in ((1, ANCESTOR), (-1, TESTED))
    )
