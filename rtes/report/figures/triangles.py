"""Slope triangles on log-log axes, each beside the lines of its order and clear of all else."""

from collections.abc import Mapping, Sequence
from fractions import Fraction

import numpy as np
from matplotlib.axes import Axes

from rtes.report.figures.scales import Array, drawable
from rtes.report.figures.style import grey

# As shares of the panel.
_WIDTH, _TALLEST, _GAPS, _LABEL = 0.17, 0.25, (0.05, 0.09, 0.14), 0.09
_ROOM = 0.035  # a triangle gains nothing from being further than this from any line


def draw_triangles(axes: Axes, lines_by_order: Mapping[float, Sequence[tuple[Array, Array]]]) -> None:
    """Call it once the axes have their limits."""
    corner, far = np.log10([axes.get_xlim(), axes.get_ylim()]).T

    def on_panel(x: Array, y: Array) -> Array:
        return (np.log10(np.column_stack([x, y])[drawable(y)]) - corner) / (far - corner)

    series = [
        line for line in axes.lines if line.get_transform() == axes.transData and line.get_marker() != "_"
    ]
    taken = [_traced(on_panel(*(np.asarray(v, float) for v in line.get_data()))) for line in series]
    for order, lines in sorted(lines_by_order.items()):
        slope = order * (far - corner)[0] / (far - corner)[1]
        places = [place for line in lines for place in _places(on_panel(*line), slope)]
        obstacles = np.concatenate(taken)
        corners, label = max(places, key=lambda place: _merit(place[0], place[1], obstacles))
        taken.append(_outline(corners, label))
        axes.plot(
            *(10 ** (corner + corners * (far - corner))).T, color=grey(), lw=0.7, solid_joinstyle="miter"
        )
        is_right = label[0] > corners[:, 0].mean()
        axes.annotate(
            str(fraction)
            if (fraction := Fraction(order).limit_denominator(100)).denominator < 5
            else f"{order:.2g}",
            (corners[:, 0].max() if is_right else corners[:, 0].min(), label[1]),
            xycoords="axes fraction",
            xytext=(2 if is_right else -2, 0),
            textcoords="offset points",
            ha="left" if is_right else "right",
            va="center",
            size="small",
        )


def _traced(points: Array) -> Array:
    """With points along the lines between them."""
    return np.concatenate([points, *np.linspace(points[:-1], points[1:], 12)])


def _places(line: Array, slope: float) -> list[tuple[Array, Array]]:
    """Corners, and the far end of the label: first below the line, from its middle outwards."""
    x, y = line[np.argsort(line[:, 0])].T
    width = min(_WIDTH, _TALLEST / slope)
    size, places = np.array([width, width * slope]), []
    for gap in _GAPS:
        for side in (-1, 1):
            for share in (0.4, 0.55, 0.25, 0.7, 0.1, 0.85):
                left = x[0] + share * (x[-1] - x[0] - width)
                heights = np.interp([left, left + width], x, y) - [0, size[1]]
                start = np.array([left, side * (max(side * heights) + gap)])
                square = start + size * ([1, 0] if side < 0 else [0, 1])
                label = np.array([square[0] - side * _LABEL, start[1] + size[1] / 2])
                places.append((np.array([start, start + size, square, start]), label))
    return places


def _outline(corners: Array, label: Array) -> Array:
    return np.concatenate([_traced(corners), _traced(np.array([corners[:3].mean(axis=0), label]))])


def _merit(corners: Array, label: Array, obstacles: Array) -> float:
    outline = _outline(corners, label)
    to_lines = np.linalg.norm(outline[:, None] - obstacles, axis=-1).min()
    return float(min(to_lines, 2 * outline.min(), 2 * (1 - outline.max()), _ROOM))
