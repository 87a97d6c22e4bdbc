"""What a track tells of each path, besides its states, random parameters and watched quantities."""

from rtes.engine.code.words import setting
from rtes.expressions.graph import Expr

DIVISOR = setting("divisor")  # by which the method slowed the last step taken
# Steps that could not be taken, cuts into pieces, and steps at which a root's argument was below 0.
FAILED, CUTS, CLAMPED = map(setting, ("failed", "cuts", "clamped"))
# Why a step in pieces failed, and when. Source i has 2 + 2i for a negative rate, and 3 + 2i for a huge one.
FAULT, FAULT_TIME, ENDLESS_EVENTS = setting("fault"), setting("when"), 1
COUNTS = FAILED, CUTS, CLAMPED, FAULT, FAULT_TIME


def event_count(name: str) -> Expr:
    return Expr("event_count", value=name)


def event_last(name: str) -> Expr:
    """How long after the start it last fired. A track has this and the next only if a quantity reads them."""
    return Expr("event_last", value=name)


def event_gaps(name: str) -> Expr:
    """The sum of the squares of the intervals up to then."""
    return Expr("event_gaps", value=name)


def event_time(name: str) -> Expr:
    """When it first fired."""
    return Expr("event_time", value=name)
