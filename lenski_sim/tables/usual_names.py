"""The usual names of columns, as patterns for `name_key`. Earlier patterns take priority."""

import re

from lenski_sim.tables.cells import name_key, words

UNITS = {
    "generations": r"(time(in)?)?(generation|gen|doubling)s?(number|no)?",
    "transfers": r"(time(in)?)?(transfer|passage|cycle)s?(number|no)?",
    "days": r"(time(in)?)?days?(number|no)?|timed",
}
TIME = (*UNITS.values(), r"time(point)?|t")

POPULATION = (
    r"(evolved)?(population|pop)(id|name)?",
    r"(evolved)?line(age)?",
    r"(evolved)?line(id|name|number|no)",
    r"replicate|rep",
    r"strain",
)
#: These name populations only where the values show that each is followed through time.
VESSEL = (
    r"(well|flask|tube|vial|culture|chemostat|reactor|microcosm|sample|population|pop|line(age)?"
    r"|strain)(id|name|number|no)?|id|name"
)
#: Words for what tells repeated measurements of one population apart.
REPEAT = r"rep(licate|eat)?|assay|block|batch|trial|measurement|person|operator|date|clone|isolate"
TREATMENT = r"treatment|condition|regime|environment|env|medium|media|temperature|temp"

TREATMENT_COLUMN = r"treatment(id|name)?"
CLONE = (r"(clone|isolate)(id|name)?", r"title|sample(id|name)?")

#: Columns of a list of mutations: those that name a mutation outright, and its position.
MUTATION_NAME = r"(mutation|variant|trajectory|mut)(id|name)?"
POSITION = r"(genom(e|ic)|start|mutation|ref(erence)?)?(pos(ition)?|coordinate)(start|bp)?"

MUTATIONS = (
    r"(total|n|num|no|numberof|noof)?(mutations|muts)(total|count|perclone|pergenome)?"
    r"|mutation(count|number)s?",
    r"total",
)
#: Words that make a number beside them, in a column's name, the time of a measurement.
MEASURE = r"w|s|x|fitness|fit|selection|ratio|freq(uency)?|fraction|mutations"

MEAN = r"(grand)?(total|mean)s?|sum|average|avg|median|stdev|stderr"
#: Summaries that are also the names of media and of strains.
SHORT_SUMMARY = r"sd|std|se|sem|ci(95)?|min|max"
SUMMARY = re.compile(rf"({MEAN}|{SHORT_SUMMARY}):*", re.IGNORECASE)
BOUNDS = r"(ci)?(95)?(low(er)?|high(er)?|upper|lo|hi|lwr|upr)(95)?(ci|cl|bound|limit)?(95)?"
ERROR = rf"{SHORT_SUMMARY}|{BOUNDS}|stdev|stderr|err(or)?|var(iance)?|range"

ANCESTOR = r"anc(estor|estral)?|ref(erence)?|control|ctrl|wt|wildtype|parent(al)?|progenitor"
TESTED = r"evolved|evol?|test(ed)?|mutant|mut|focal|derived"


def has_word(name: str, pattern: str) -> bool:
    return any(re.fullmatch(pattern, word) for word in words(name))


def unit_in_name(name: str) -> str | None:
    """The unit of time that a column's name gives, if it gives exactly one."""
    keys = [name_key(name), *words(name)]
    units = [unit for unit, pattern in UNITS.items() if any(re.fullmatch(pattern, k) for k in keys)]
    return units[0] if len(units) == 1 else None
