"""The arrays that the kernel and its Python owner share. Importing this loads no Numba."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

#: One element of a structured array, whose fields compiled code reads as attributes.
Record: TypeAlias = Any
Records: TypeAlias = NDArray[Any]

#: For a literal 0 as an argument, Numba would compile the function a second time.
ZERO: Any = np.int64(0)

# Each mutation founds a class of identical cells. A class is one column of the table below and
# one LINEAGE record, in order of arrival, so that parents come before their children.

# Rows of the table that persist from day to day. The epistasis factor is the gain in rate per unit
# of beneficial effect: η(r) for additive effects. A class's carriers are its own cells and those of
# all its descendants.
CELLS, RATE, MUTATOR, EPISTASIS_FACTOR, CARRIERS = range(5)
PERSISTENT_ROWS = 5
# Scratch rows. Names that share a row are needed in different phases of a day or step.
GROWTH = EXPOSURE = AGE = BIRTH = 5
GROWN = CHILDREN = SPARE = PEAK = PREVIEWED_CARRIERS = 6
SAMPLED = 7
#: A long step uses this row as scratch. The carriers are counted again after each draw, whether
#: or not it is kept.
WEIGHT = CARRIERS
#: In an environment, today's rate × factor. Without one, RATE is read in its place; see
#: ``effective_rate_row``.
EFFECTIVE_RATE = 8
#: In a long step, which has no environment: how many of a class's cells leave descendants.
ANCESTORS = EFFECTIVE_RATE
ROWS = 9

# Rows of a second table, which exists once an environment has given `Conditions`. The first are
# its fields. A class starts after its lag, and a mutant at its birth.
GROWTH_FACTOR, DEATH, START, YIELD, SURVIVAL = range(5)
GIVEN_ROWS = 5
# The column's cells at its start, and those ÷ its yield; its births less its deaths; when it stops
# growing; its number of mutants, if that is known; and whether it is a first hit in a gene.
FIRST_SIZE, RESOURCE, NET_RATE, END_TIME, MUTANTS, IS_NEW_HIT = range(5, 11)
CONDITIONS_ROWS = 11

#: The shape of the scratch space for vectorised batches, small enough for the fastest caches.
#: Its width decides the order of the random draws.
LANES = (9, 520)

CATEGORIES = ("beneficial", "neutral", "deleterious", "mutator", "founder", "immigrant", "trait")
BENEFICIAL, NEUTRAL, DELETERIOUS, MUTATOR_ALLELE, FOUNDING, IMMIGRANT, TRAIT = range(7)

#: Genes and named sources of mutation are numbered from 1, those of a landscape first.
UNNAMED_SOURCE, MAX_NAMES = 0, 32_767
#: A mutant's label packs two numbers into one: category + LABELS_PER_SOURCE × source.
LABELS_PER_SOURCE = 8
#: Used in place of a root's id for the trunk of the genealogy: the ancestors that have left the
#: table, and from which its other top classes descend.
TRUNK = -1

# A mutation's status. It is NEW until it is known to be among a day's founders.
NEW, RARE, CONTENDING, ESTABLISHED, FOUNDER = range(5)
NO_PARENT = -1
#: The id of a class that has not been given one.
NO_ID = -2

LINEAGE = np.dtype(
    [
        ("id", "i8"),
        ("parent_id", "i8"),
        ("effect", "f8"),
        ("parent", "i4"),  # the parent's column
        ("arrival_day", "i4"),
        ("mutations", "i4"),
        ("marker", "i4"),
        ("threshold", "f4"),  # the size at which it becomes a contender
        ("category", "i1"),
        ("status", "i1"),
        ("source", "i2"),
    ],
    align=True,
)

# The kinds of event. RETIRED is not public: it says that a class has left the table, because all
# cells descend from it and it has no cells of its own.
MUTATION, DRIFT_LOSS, CONTENDER, KILL, ESTABLISHMENT, RETIRED = range(6)
EVENT_KINDS = 6
#: The most events of one class on one day: mutation, contender, establishment and retirement.
EVENTS_PER_CLASS = 4

EVENT = np.dtype(
    [
        ("kind", "i1"),
        ("killer_is_later", "?"),
        ("killer_source", "i2"),
        ("day", "i4"),
        ("id", "i8"),
        ("parent_id", "i8"),
        ("effect", "f8"),
        ("category", "i2"),
        ("source", "i2"),
        ("arrival_day", "i4"),
        ("killer", "i8"),
        ("killer_effect", "f8"),
        ("rate", "f8"),
        ("mutator", "f8"),  # only of a class that retires
        ("mutations", "i4"),
        ("marker", "i4"),
    ],
    align=True,
)

#: A class or one of its retired ancestors, as a look at the population lists them.
GENOTYPE = np.dtype(
    [
        *((name, "i8") for name in ("id", "parent_id")),
        *((name, "f8") for name in ("effect", "rate", "mutator", "cells", "carriers")),
        ("parent", "i4"),  # the parent's row in the list
        ("column", "i4"),  # the class's column in the table, or −1 if it has retired
        *((name, "i4") for name in ("arrival_day", "mutations", "marker")),
        ("source", "i2"),
        ("category", "i1"),
    ],
    align=True,
)

#: A series of censuses: its threshold, and how many rows of each of its arrays are in use.
CENSUS = np.dtype(
    [
        ("threshold", "f8"),
        *((name, "i8") for name in ("statistics", "counts", "genealogy", "fixed", "keys")),
        ("followed", "i8"),  # the mutations that the last census followed
    ]
)
CENSUS_STATISTICS = (
    *("day", "fitness", "cells", "genotypes", "shannon"),
    *(f"{name}_{moment}" for name in ("rate", "mutations") for moment in ("mean", "sd", "max")),
)
#: A census counts cells in rows of four: one of these, the day, a marker or an id, and the cells.
OF_MARKER, OF_MUTATION = range(2)

# What is asked of the neutral overlay: the mutations that a census may follow; the cells of each
# class by their number of mutations; or the whole genealogy, with the cells of each genotype.
FOLLOW, COUNT, EXPAND = range(3)
#: Overlaid mutations have random ids of 15 digits, which any reader of JSON or CSV keeps exactly.
FIRST_OVERLAID_ID = 10**14
#: Rows of the overlay's clocks, which have a column for each day: the generations and the growing
#: time so far, and the lowest fitness from then until today.
GENERATIONS, TIME, LEAST_FITNESS = range(3)
#: In place of a genotype's column, this says that its tree has no splits.
SINGLE_LINE = -2
OVERLAY = np.dtype(
    [
        ("key", "u8"),
        ("rate", "f8"),  # per unit of growing time, along a line of the ancestor's rate
        ("weight_factor", "f8"),  # 1, or huge to split every tree at once
        ("loss", "f8"),  # the share of its growth that a class loses to simulated mutations
        ("most_daily_growth", "f8"),  # of the flask, in e-folds
        ("least", "f8"),  # a branch with fewer carriers is not resolved
        *((name, "i8") for name in ("mode", "day", "rows", "new_keys", "spare_keys")),
        *((name, "i8") for name in ("fewest", "most")),  # the part of the histogram in use
    ]
)
#: What a class inherits of the overlay, and where its children are listed.
TREE = np.dtype(
    [
        ("expected", "f8"),  # the mean number of further mutations, on branches not resolved
        *((name, "i4") for name in ("first", "last", "row", "mutations")),
        ("is_reached", "?"),
    ],
    align=True,
)
#: A line of descent within a class, from one split to the next.
BRANCH = np.dtype(
    [
        ("key", "u8"),
        ("growth", "f8"),  # the factor by which the class had grown at its start
        ("weight", "f8"),  # its expected splits for each unit of that factor
        ("cells", "f8"),
        # Its first day, its children, the row of its last mutation, and its overlaid mutations.
        *((name, "i8") for name in ("start", "first", "last", "row", "mutations")),
    ]
)

#: Marks an empty row of a hash table.
NO_KEY = -1

#: Effects come from Python in blocks of this many, so that any law works.
EFFECT_BLOCK = 4096

#: The laws whose blocks are drawn by compiled code.
EXPONENTIAL_LAW, UNIFORM_LAW, PARETO_LAW = range(3)

TYPICAL_EFFECTS = 8

#: A channel is a source of mutations of one category, or a slice of that source's effects. Channel
#: 0 is the paper's mutation, at the transfer.
CHANNEL = np.dtype(
    [
        ("category", "i8"),
        ("label", "i8"),
        ("is_constant", "?"),  # every effect is the size itself
        ("rate", "f8"),
        ("daily", "f8"),  # in a long step, the rate per founder of the paper's mutation
        ("size", "f8"),  # the mean effect, or a mutator's factor
        ("largest", "f8"),  # no effect X of this channel exceeds it
        ("largest_gain", "f8"),  # on a landscape, the most that it adds, as a share of the rate
        ("best", "f8"),  # the largest of beneficial effects, and the smallest of others
        ("likely_largest", "f8"),  # of a tail, the largest effect that is likely early in a step
        ("is_gene", "?"),
        ("is_tail", "?"),  # it has no largest effect
        ("typical", "f8", TYPICAL_EFFECTS),  # its effects X at evenly spaced quantiles
        ("changes", "f8", TYPICAL_EFFECTS),  # of a gene, what a hit adds to typical cells' rates
        ("drawn", "i8"),
        ("drawn_before", "i8"),
        ("block", "i8"),  # the block of effects that is loaded
    ],
    align=True,
)

#: Columns of the daily output: the fitness, the flask's growth ÷ γ, and the cells that passed.
FITNESS, RELATIVE_GROWTH, SIZE = range(3)
DAILY_COLUMNS = 3

MAX_STEP_DAYS = 128
#: Rows of a step's forecast, which has a column for each day from its start: the time that the
#: cells have had to grow, the logarithm of the dilution so far, and the founders' mean rate.
GROWING_TIME, LOG_DILUTION, MEAN_RATE = range(3)
FORECAST = (3, MAX_STEP_DAYS + 2)
STEP_LANES = (14, 264)
#: The mode of a call for long steps: continue, end the step today, or draw today's population
#: without keeping it.
CONTINUE, END, PREVIEW = range(3)

POWER_LAW, MULTIPLICATIVE, PYTHON_FUNCTION = range(3)
#: Days are counted by how many classes hold at least a fifth of the founders: 0 to 3, or more.
POLYMORPHISM_BINS = 5

#: Everything that is not per class.
FLASK = np.dtype(
    [
        # The model.
        ("founders", "f8"),
        ("dilution", "f8"),
        ("mu", "f8"),
        ("mutation_rate", "f8"),
        ("newborn_value", "f8"),  # a newborn's descendants ÷ those of a cell of average age
        ("fixed_time", "f8"),  # 0 to grow until the flask is full
        ("time_limit", "f8"),  # of a transfer by volume, and otherwise 0
        ("yule", "?"),
        ("exact_transfer", "?"),
        ("mean_as_fitness", "?"),
        ("epistasis", "i8"),
        ("epistasis_strength", "f8"),
        ("eta_callback", "i8"),
        ("effects_callback", "i8"),
        ("daily_callback", "i8"),
        ("mutants_callback", "i8"),
        ("census_callback", "i8"),
        ("draws_version", "i8"),  # see lenski_sim.engine.randomness
        ("has_environment", "?"),
        ("has_genes", "?"),
        ("has_traits", "?"),
        ("effective_rate_row", "i8"),  # the row that has the rates at which classes grow today
        ("draws_arrivals", "?"),  # takes no mutations from the arrivals process
        ("tolerance", "f8"),  # of a long step
        ("step_deadline", "i8"),  # while this day lies ahead, no long step passes it
        # State that persists from day to day.
        ("day", "i8"),
        ("days_into_step", "i8"),  # the table still holds the step's first day
        ("classes", "i8"),
        ("next_id", "i8"),
        ("last_sigma", "f8"),  # the solver's start, kept so that solving twice gives the same bits
        ("intended_cells", "f8"),  # today's founders, but for the chance in a binomial transfer
        ("counts", "i8", EVENT_KINDS),
        ("polymorphism", "i8", POLYMORPHISM_BINS),
        # Derived from today's founders.
        ("cells", "f8"),
        ("sigma", "f8"),
        ("expected_cells", "f8"),
        ("fitness", "f8"),
        ("has_conditions", "?"),  # today the environment gave more than factors
        ("survivors", "f8"),  # on such a day, the cells that are expected to live to the transfer
        ("has_new_hits", "?"),  # mutants in genes are waiting for their conditions
        ("top_mutator", "f8"),
        ("top_rate", "f8"),
        ("top_epistasis_factor", "f8"),
        ("top_effective_rate", "f8"),
        ("top_factor", "f8"),
        ("largest_clone", "f8"),  # the flask, as large as it can get today
        ("common_classes", "i8"),
        ("step_days", "i8"),  # 0 until a long step has been forecast
        # Per unit of growing time, a class loses to mutation: loss + loss_per_rate × its rate.
        ("loss", "f8"),
        ("loss_per_rate", "f8"),
        # What a day's own mutants add to its log growth. σ and the fitness leave that out.
        ("mutant_growth", "f8"),
        (
            "top_advantage",
            "f8",
        ),  # the daily advantage of the fastest class, alive or likely to arise
        # Set for one call of the kernel. The first two are bit masks over the kinds of event.
        ("recorded_kinds", "i8"),
        ("awaited_kinds", "i8"),
        ("interrupted", "?"),
        ("changed_from_outside", "?"),  # an action has changed the founders
        ("continuity_correction", "f8"),  # for peaks of a clade within a long step
        ("events", "i8"),
        ("arrivals_used", "i8"),
        ("next_census", "i8"),  # the day on which Python is next called for a census
        ("bridged", "i8"),  # in a preview, the classes that the end of the step has too
        ("reserved_ids", "i8"),  # the ids that a preview has given to the step's mutants
        ("previewed", "i8"),  # the classes of the last preview
        ("end", "i8"),  # one past today's newest mutant
    ],
    align=True,
)

# Why the kernel returned.
RUNNING, NEEDS_ROOM, EXTINCT, OVERFLOWED, NEEDS_EXACT_DAYS, NEEDS_CONDITIONS = range(6)
