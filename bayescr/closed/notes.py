"""What a user must know about a closed model's estimate, in words that do not depend on the data."""

from bayescr.notes import info, option, warning

USE_ML = f"Use {option('method', 'ml')}"
NO_DECLINE = "First captures do not decline over the occasions, so these data set no upper limit to N."
ON_BOUNDARY = warning(
    "boundary",
    "The estimate is on the boundary: no unit appears to have been missed, and the standard error "
    f"means nothing there. Quote the profile interval of {option('method', 'ml')}, or the posterior.",
)
SATURATED = info(
    "saturated",
    "The model has as many parameters as the table has cells, so it fits any data. Its good fit is no "
    "evidence for its N: compare other models.",
)
LOWER_BOUND = info(
    "lower-bound", "Chao's estimate is a lower bound: N may be larger, and the interval is one for the bound."
)
TWO_LISTS = info(
    "two-lists",
    "Two lists cannot show whether they are independent, which N assumes. If they attract "
    "the same units, N is too low.",
)
REMOVAL_ONLY = warning(
    "no-recaptures",
    "No unit was seen twice. This N holds only for a removal study, with the same effort on "
    "every occasion. Otherwise check that the records were matched.",
)
EQUAL_EFFORT = info(
    "equal-effort",
    "N rests on the decline of first captures alone, so effort must be the same on every occasion.",
)
NEGATIVE_HETEROGENEITY = info(
    "negative-heterogeneity",
    "The heterogeneity term is negative, which no mixture of units gives, and it lowers N. "
    "Compare a model without it.",
)
