"""The arrays that the kernel and its Python owner share. Importing this loads no Numba."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

#: One element of a structured array, whose fields compiled code reads as attributes.
Record: TypeAlias = Any
Records: TypeAlias = NDArray[Any]

# Each mutation founds a class of identical cells. A class is one column of the table below and
# one LINEAGE record, in order of arrival, so that parents come before their children.

# Rows of the table that last from day to day. Leverage is the gain in rate per unit of
# beneficial effect: η(r) for additive effects. Carriers are a class's cells and its descendants'.
CELLS, RATE, MUTATOR, LEVERAGE, CARRIERS = range(5)
LASTING_ROWS = 5
# Rows that serve within a day. A step takes over a row that earlier steps are done with.
GROWTH = EXPOSURE = AGE = BIRTH = 5
GROWN = CHILDREN = SPARE = PEAK = 6
SAMPLED = 7
#: A long step borrows this row. Its review, or the Python side of a glimpse, puts it right.
WEIGHT = CARRIERS
#: In an environment, today's rate × factor. Without one, RATE serves; see ``speed_row``.
SPEED = 8
ROWS = 9

#: The shape of the working space for work in batches, small enough for the fastest cache.
LANES = (7, 520)

CATEGORIES = ("beneficial", "neutral", "deleterious", "mutator", "founder", "immigrant")
BENEFICIAL, NEUTRAL, DELETERIOUS, MUTATOR_ALLELE, FOUNDING, IMMIGRANT = range(6)

#: Genes and named sources of mutation are numbered from 1, those of a landscape first.
NAMELESS, MOST_NAMES = 0, 32_767
#: A mutant's label tells both of these in one number: category + LABELS_PER_SOURCE × source.
LABELS_PER_SOURCE = 8
#: Stands, among the ids of classes without a parent, for the retired ancestors of the others.
TRUNK = -1

# A mutation is NEW until it is known to be among a day's founders.
NEW, RARE, CONTENDING, ESTABLISHED, FOUNDER = range(5)
NO_PARENT = -1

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

# What can be noted of a mutation. RETIRED is no public event: a class that all cells descend
# from, and that has no cells of its own, leaves the table.
MUTATION, DRIFT_LOSS, CONTENDER, KILL, ESTABLISHMENT, RETIRED = range(6)
NOTE_KINDS = 6
#: A class can arrive, contend, be established and retire on one day.
NOTES_PER_CLASS = 4

NOTE = np.dtype(
    [
        ("what", "i1"),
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
        ("mutations", "i4"),
        ("marker", "i4"),
    ],
    align=True,
)

#: Effects come from Python in blocks of this many, so that any law works.
EFFECT_BLOCK = 4096

TYPICAL_EFFECTS = 8

#: A stream of mutations of one category. Channel 0 is the paper's, at the transfer.
CHANNEL = np.dtype(
    [
        ("category", "i8"),
        ("label", "i8"),
        ("is_constant", "?"),  # every effect is the size itself
        ("rate", "f8"),
        ("daily", "f8"),  # in a long step, the rate per founder of the paper's mutation
        ("size", "f8"),  # the mean effect, or a mutator's factor
        ("largest", "f8"),  # no effect X of this channel exceeds it
        ("steepest", "f8"),  # on a landscape, the most that it adds, as a share of the rate
        ("best", "f8"),  # the largest of beneficial effects, and the smallest of others
        ("record_effect", "f8"),  # of a tail, the largest that is likely early in a step
        ("is_tail", "?"),  # it has no largest effect
        ("typical", "f8", TYPICAL_EFFECTS),  # the middles of equal shares of its effects X
        ("drawn", "i8"),
        ("drawn_at_dawn", "i8"),
        ("block", "i8"),  # the block of effects that is loaded
    ],
    align=True,
)

#: What is kept of each day: its fitness, how much the flask grew ÷ γ, and the cells that passed.
FITNESS, OVERGROWTH, SIZE = range(3)
DIARY_COLUMNS = 3

LONGEST_STEP = 128
#: Rows of a step's forecast, which has a column for each day from its start: the time that the
#: cells have had to grow, the logarithm of the dilution so far, and the founders' mean rate.
GROWING_TIME, LOG_DILUTION, MEAN_RATE = range(3)
FORECAST = (3, LONGEST_STEP + 2)
STEP_LANES = (14, 264)
#: What is asked of a long step: to go on, to end today, or to show a draw for today and undo it.
GO_ON, END, SHOW = range(3)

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
        ("newborn", "f8"),  # what a newborn cell is worth, in average cells
        ("fixed_time", "f8"),  # 0 to grow until the flask is full
        ("time_limit", "f8"),  # of a transfer by volume, and otherwise 0
        ("yule", "?"),
        ("exact_transfer", "?"),
        ("mean_as_fitness", "?"),
        ("epistasis", "i8"),
        ("epistasis_strength", "f8"),
        ("eta_callback", "i8"),
        ("effects_callback", "i8"),
        ("morning_callback", "i8"),
        ("has_environment", "?"),
        ("has_genes", "?"),
        ("speed_row", "i8"),  # the row that has the rates at which classes grow today
        ("draws_arrivals", "?"),  # takes no mutations from the arrivals process
        ("tolerance", "f8"),  # of a long step
        # What lasts.
        ("day", "i8"),
        ("ahead", "i8"),  # days into a long step, which the table has yet to take
        ("classes", "i8"),
        ("next_id", "i8"),
        ("last_sigma", "f8"),  # yesterday's, so that measuring twice gives the same bits
        ("intended_cells", "f8"),  # today's founders, but for the chance in a binomial transfer
        ("counts", "i8", NOTE_KINDS),
        ("polymorphism", "i8", POLYMORPHISM_BINS),
        # What follows from today's founders.
        ("cells", "f8"),
        ("sigma", "f8"),
        ("expected_cells", "f8"),
        ("fitness", "f8"),
        ("top_mutator", "f8"),
        ("top_rate", "f8"),
        ("top_leverage", "f8"),
        ("top_speed", "f8"),
        ("top_factor", "f8"),
        ("largest_clone", "f8"),  # the flask, as large as it can get today
        ("common_classes", "i8"),
        ("step_days", "i8"),  # 0 until a long step has been forecast
        # Per unit of growing time, a class loses to mutation: loss + loss_per_rate × its rate.
        ("loss", "f8"),
        ("loss_per_rate", "f8"),
        # What a day's own mutants add to its log growth. σ and the fitness leave that out.
        ("own_gain", "f8"),
        ("pace", "f8"),  # the daily advantage of the fastest class, alive or likely to arise
        # One call's business. The first two are bit masks over the kinds of note.
        ("noted", "i8"),
        ("awaited", "i8"),
        ("interrupted", "?"),
        ("disturbed", "?"),  # the founders were changed from outside
        ("leeway", "f8"),  # added to the root of a clade's size, for a peak that went unseen
        ("notes", "i8"),
        ("arrivals_used", "i8"),
        ("end", "i8"),  # one past today's newest mutant
    ],
    align=True,
)

# Why the kernel returned.
RUNNING, NEEDS_ROOM, EXTINCT, OVERFLOWED, NEEDS_EXACT_DAYS = range(5)
