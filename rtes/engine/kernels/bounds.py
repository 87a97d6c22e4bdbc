"""Keeping states within their bounds. Absorption is an event, and a kept bound is in the coefficients."""

from rtes.engine.kernels.track import Track
from rtes.expressions.graph import Expr, state


class Bounds:
    def __init__(self, track: Track) -> None:
        self.track = track
        self.walls = {name: bound for name, bound in track.model.bounds.items() if bound.kind != "keep"}
        self.reflecting = {name: bound for name, bound in self.walls.items() if bound.kind == "reflect"}
        self.noisy = [name for name in self.reflecting if track.crossings.register(state(name))]

    def clipped(self, values: dict[str, Expr]) -> dict[str, Expr]:
        """After a jump or a reset. What is infinite becomes NaN, so that no wall hides a diverged path."""
        local = self.track.local
        walled = {name: (self.walls[name], x) for name, x in values.items() if name in self.walls}
        return values | {name: wall.clip(x, local) + (x - x) for name, (wall, x) in walled.items()}

    def reflected(self, ends: dict[str, Expr], time: Expr, length: Expr, mark: Expr) -> dict[str, Expr]:
        """Skorokhod's reflection: a path is pushed back by as much as its bridge went past the bound."""
        track, pushed = self.track, {}
        for name, bound in self.reflecting.items():
            x, start = state(name), track.states[name]
            end = moved = track.code.reals("free", ends[name])
            variance = track.crossings.variance_rate(x, time) * length if name in self.noisy else None
            for side, edge in (("min", bound.low), ("max", bound.high)):
                if edge and variance:
                    wall = track.local(edge)
                    moved += wall - track.crossings.extreme(side, x, (start, end), wall, variance, mark)
            pushed[name] = moved
        return ends | self.clipped(pushed)
