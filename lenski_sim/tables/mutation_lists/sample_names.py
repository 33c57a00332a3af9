"""What a sample's name, and the names of a table's columns, say about the sample."""

import re

from lenski_sim.tables.layout.time_labels import TimeLabel, find_time_label, is_date
from lenski_sim.tables.usual_names import CLONE, POPULATION, TIME, TREATMENT, has_word

#: Columns that name the population, in a list of mutations. Earlier patterns take priority.
POPULATION_COLUMNS = (*POPULATION[:3], "populations|lines", *POPULATION[3:])
#: Columns that name the sample, likewise.
NAME_COLUMNS = (CLONE[1], r"file(name)?", CLONE[0])
#: Every column that tells samples apart.
SAMPLE_COLUMNS = "|".join(
    [
        *POPULATION_COLUMNS,
        *NAME_COLUMNS,
        *TIME,
        TREATMENT,
        r"(well|flask|tube|vial|culture|chemostat|colony|strain|treatment)(id|name|number|no)?",
        r"sampletype|experiment|exp|ale",
    ]
)
_MIXED = "mix(ed)?|pool(ed)?|metagenom(e|ic)"
_CLONAL = "clon(e|al)|isolate"
#: ALEdb names a sample by its experiment, population, flask, isolate and technical replicate.
_ALEDB = re.compile(r"(.*\bA\d+) F(\d{1,9}) I(\d+) R\d+")


def time_in_name(name: str) -> TimeLabel | None:
    """The time in a name like A_500gen or A_2K. A bare number, as in REL606, is not one."""
    if found := _ALEDB.fullmatch(name):
        return TimeLabel(found[2], found[1], unit="transfers", has_unit_word=True)
    label = find_time_label(name)
    return label if label and label.is_marked and not is_date(name) else None


def is_mixed_by_name(name: str) -> bool | None:
    """Whether the name is that of a whole population or of a clone; None if it does not say."""
    if found := _ALEDB.fullmatch(name):
        return int(found[3]) == 0
    return True if has_word(name, _MIXED) else False if has_word(name, _CLONAL) else None


def is_mixed_by_label(label: str) -> bool:
    """Whether a cell under `clone` or `sample type` stands for a whole population."""
    return has_word(label, f"{_MIXED}|population|pop") and not has_word(label, _CLONAL)
