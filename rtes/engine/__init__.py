"""Simulating paths. The rest of rtes sees these names, and nothing behind them."""

from rtes.engine.cache import while_compiling
from rtes.engine.engine import Engine, Grid
from rtes.engine.kernels.events import entry_rows
from rtes.engine.kernels.watch import stands_still
from rtes.engine.layout import LANES
from rtes.engine.noise import Noise
from rtes.engine.outputs import (
    CLAMPED,
    CUTS,
    DIVISOR,
    ENDLESS_EVENTS,
    FAILED,
    FAULT,
    FAULT_TIME,
    event_count,
    event_gaps,
    event_last,
    event_time,
)
from rtes.engine.plan import STREAM_VERSION, Control, Paths, Plan, Stopped
from rtes.engine.statistics import moments
from rtes.engine.stiffness import stiffness as stiffness_of
