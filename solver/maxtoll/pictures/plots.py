"""Line plots: revenue over time and by scale, performance profiles, and ratios under the guarantee."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from maxtoll.model.answer import Progress, RatioPoint
from maxtoll.model.guarantee import alpha
from maxtoll.pictures import svg
from maxtoll.wording import figure

WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM = 520, 320, 84, 24, 36, 48
_COLOURS = (svg.BLUE, svg.ORANGE, svg.GREEN, "#7b3fb5", svg.INK, "#b8860b")


@dataclass
class _Axes:
    """Each axis runs from its first tick to its last."""

    x_ticks: Sequence[float]
    y_ticks: Sequence[float]
    warp: Callable[[float], float] = float

    def at(self, x: float, y: float) -> tuple[float, float]:
        first, last = self.warp(self.x_ticks[0]), self.warp(self.x_ticks[-1])
        across = (self.warp(x) - first) / (last - first)
        up = (y - self.y_ticks[0]) / (self.y_ticks[-1] - self.y_ticks[0])
        return LEFT + across * (WIDTH - LEFT - RIGHT), HEIGHT - BOTTOM - up * (HEIGHT - TOP - BOTTOM)

    def frame(self, x_name: str) -> list[str]:
        parts = [svg.label((LEFT + WIDTH - RIGHT) / 2, HEIGHT - 8, x_name, svg.MUTED)]
        for tick in self.y_ticks:
            y = self.at(self.x_ticks[0], tick)[1]
            parts += [
                svg.stroke(f"M{LEFT} {y:.1f}H{WIDTH - RIGHT}", "#e6ebf0", 1),
                svg.label(LEFT - 10, y + 4, figure(tick), svg.MUTED, "end"),
            ]
        for tick in self.x_ticks:
            parts.append(
                svg.label(self.at(tick, self.y_ticks[0])[0], HEIGHT - BOTTOM + 20, figure(tick), svg.MUTED)
            )
        return parts


def _ticks(low: float, high: float) -> list[float]:
    """About five round numbers that enclose the range."""
    span = max(high - low, abs(high) * 1e-4) or 1.0
    power = 10.0 ** math.floor(math.log10(span / 5))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= span / 5)
    first = math.floor(low / step + 1e-9)
    return [
        round(count * step / power) * power
        for count in range(first, max(first + 1, math.ceil(high / step)) + 1)
    ]


def history_svg(history: Sequence[Progress]) -> str:
    description = "The best revenue and the upper bound over time"
    if not history:
        return svg.picture(WIDTH, 40, description, [svg.label(12, 24, "No search was run.", anchor="start")])
    # The approximation can lie far below, and would flatten all that follows it.
    top, final = float(history[0].upper_bound), float(history[-1].revenue)
    floor = max(float(history[0].revenue), final - max(top - final, 0.1 * final))
    axes = _Axes(_ticks(0, history[-1].seconds), _ticks(floor, top))
    parts = axes.frame("seconds")
    for colour, name in ((svg.ORANGE, "upper_bound"), (svg.BLUE, "revenue")):
        known = [(step.seconds, float(getattr(step, name))) for step in history]
        points = [axes.at(*each) for each in known if each[1] >= axes.y_ticks[0]] or [axes.at(*known[-1])]
        outline = "M{:.1f} {:.1f}".format(*points[0]) + "".join(f"H{x:.1f}V{y:.1f}" for x, y in points[1:])
        parts.append(svg.stroke(outline, colour, 2))
    key = [("best revenue", svg.BLUE, None), ("upper bound", svg.ORANGE, None)]
    return svg.picture(WIDTH, HEIGHT, description, [*parts, svg.legend(LEFT, 18, key)])


def revenue_svg(
    name: str, values: Sequence[float], revenues: Sequence[float], marked: float | None = None
) -> str:
    """The revenue against what is called `name`, whose values must rise."""
    axes = _Axes(_ticks(values[0], values[-1]), _ticks(0, max(revenues)))
    points = list(map(axes.at, values, revenues))
    parts = [
        *axes.frame(name),
        svg.stroke("M" + " ".join(f"{x:.1f} {y:.1f}" for x, y in points), svg.BLUE, 2),
    ]
    parts += [
        svg.element(
            "circle",
            cx=x,
            cy=y,
            r=4,
            fill=svg.ORANGE if value == marked else svg.BLUE,
            tooltip=figure(revenue),
        )
        for (x, y), value, revenue in zip(points, values, revenues, strict=True)
    ]
    key = svg.legend(LEFT, 18, [("revenue", svg.BLUE, None)])
    return svg.picture(WIDTH, HEIGHT, f"The revenue against {name}", [*parts, key])


def profile_svg(losses: Sequence[float], variants: Sequence[tuple[object, Sequence[float]]]) -> str:
    """For each variant, the fraction of its jobs that lose no more than each of the `losses` against the
    best.
    """
    axes = _Axes([100 * 10.0**power for power in range(-6, 1)], [0, 20, 40, 60, 80, 100], math.log10)
    parts, shown = (
        axes.frame("revenue lost against the best, in percent"),
        variants[: 3 * len(_COLOURS)],
    )
    parts.append(svg.label(12, 20, "percent of the jobs that lose no more", svg.MUTED, "start"))
    for at, (name, profile) in enumerate(shown):
        colour, dashes = _COLOURS[at % len(_COLOURS)], (None, "7 4", "2 3")[at // len(_COLOURS)]
        points = [axes.at(100 * loss, 100 * part) for loss, part in zip(losses, profile, strict=True)]
        outline = "M{:.1f} {:.1f}".format(*points[0]) + "".join(f"H{x:.1f}V{y:.1f}" for x, y in points[1:])
        parts.append(svg.stroke(outline, colour, 2, stroke_dasharray=dashes, stroke_opacity=0.85))
        parts.append(
            svg.legend(
                LEFT + 205 * (at % 2),
                HEIGHT + 18 * (1 + at // 2),
                [(svg.short(name, 18), colour, dashes)],
            )
        )
    return svg.picture(WIDTH, HEIGHT + 18 * ((len(shown) + 3) // 2), "The performance profile", parts)


def ratios_svg(points: Sequence[RatioPoint]) -> str:
    """LP/APP and OPT/APP of single-commodity jobs. The paper proves that none lies above the curve."""
    doublings = max(2, math.ceil(math.log2(max((point.toll_arcs for point in points), default=1) or 1)))
    stride = -(-doublings // 10)
    x_ticks = [2.0**power for power in range(0, doublings + stride, stride)]
    axes = _Axes(x_ticks, _ticks(1, float(alpha(int(x_ticks[-1])))), math.log2)
    parts = axes.frame("toll arcs in the network")
    counts = sorted({round(x_ticks[-1] ** (step / 120)) for step in range(121)})
    curve = " ".join("{:.1f} {:.1f}".format(*axes.at(count, float(alpha(count)))) for count in counts)
    parts.append(svg.stroke(f"M{curve}", svg.INK, 1.5, stroke_dasharray="5 3"))
    for colour, name, field, radius in (
        (svg.BLUE, "LP/APP", "lp_over_app", 4.5),
        (svg.ORANGE, "OPT/APP", "opt_over_app", 2.5),
    ):
        spots = {}
        for point in points:
            if (ratio := getattr(point, field)) is not None:
                x, y = axes.at(max(1, point.toll_arcs), ratio)
                spots[round(x), round(y)] = f"job {point.job}: {name} = {ratio:.4f}"
        parts += [
            svg.element("circle", cx=x, cy=y, r=radius, fill=colour, fill_opacity=0.55, tooltip=tip)
            for (x, y), tip in spots.items()
        ]
    key = [("LP/APP", svg.BLUE, None), ("OPT/APP", svg.ORANGE, None), ("guarantee alpha", svg.INK, "5 3")]
    description = "LP/APP and OPT/APP against the number of toll arcs, under the guarantee alpha"
    return svg.picture(WIDTH, HEIGHT, description, [*parts, svg.legend(LEFT, 18, key)])
