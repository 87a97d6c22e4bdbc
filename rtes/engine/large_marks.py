"""The mark of a jump above a Lévy measure's cutoff, as a formula in one uniform draw."""

from rtes.engine.code.words import TABLES, smallest
from rtes.engine.tables import Tables
from rtes.expressions.graph import Expr, call, where
from rtes.model import levy


def large_mark(split: levy.Split, draw: Expr, tables: Tables) -> Expr:
    if isinstance(split, levy.StableSplit):
        is_up, log_rarity = _side(draw, tables.number(split.measure.share(1, split.values)))
        size = call("exp", log_rarity * tables.number(-1 / split.measure.shape(split.values).index))
        return where(is_up, tables.number(split.cutoff), tables.number(-split.cutoff)) * size
    (rate_up, table_up), (_, table_down) = split.sides
    is_up, log_rarity = _side(draw, tables.number(rate_up / split.rate if split.rate else 1))
    depth = call("sqrt", abs(log_rarity))
    position = smallest(depth * ((levy.TABLE_LENGTH - 1) / levy.TABLE_END), levy.TABLE_LENGTH - 2)
    cell = call("floor", position)
    at = where(is_up, tables.add(table_up), tables.add(table_down)) + cell
    low, high = TABLES.number(at), TABLES.number(at + 1)
    return low + (high - low) * (position - cell)


def _side(draw: Expr, p_up: Expr) -> tuple[Expr, Expr]:
    """Whether the jump goes up, and the logarithm of the share of that side's jumps that are larger."""
    is_up = draw <= p_up
    within_side = where(is_up, draw * (1 / p_up), (draw - p_up) * (1 / (1 - p_up)))
    return is_up, call("log_of_positive", within_side)
