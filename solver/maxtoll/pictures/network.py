"""The network, with its priced arcs and the routes that travellers take."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from maxtoll.model.answer import Solution
from maxtoll.model.network import Network
from maxtoll.model.numbers import Floats, Ints
from maxtoll.model.routes import traffic_on
from maxtoll.pictures import svg
from maxtoll.pictures.layout import positions
from maxtoll.wording import exactly, figure

WIDTH, TALLEST, MARGIN, LEGEND = 900, 560, 44, 30
# Up to this many nodes, each is named and each arc has an arrow and its cost.
DETAILED_NODES = 36
# Past this many, the arcs nearest the picture's middle are drawn and the others are left out.
MOST_ARCS = 60_000
MOST_LABELS = 14


def network_svg(result: Solution, flows: Sequence[float] | None = None) -> str:
    """`flows` is the traffic on each arc, for a result that does not hold all its routes."""
    network = result.instance.network
    in_line = _in_line(result)
    arched = in_line is not None
    detailed = len(network.nodes) <= DETAILED_NODES // (1 + arched) and len(network) <= 3 * DETAILED_NODES
    points, height = (in_line, 290.0) if in_line is not None else _fitted(result)
    if flows is None:
        flows = traffic_on(result.routes, len(network))
    traffic = {toll.arc: float(toll.traffic) for toll in result.tolls}
    traffic |= {arc: flow for arc, flow in enumerate(flows) if flow}
    parts = (_in_detail if detailed else _in_outline)(result, points, traffic, arched=arched)
    key = [
        ("route", svg.BLUE, None),
        ("priced arc", svg.ORANGE, None),
        ("unused toll arc", svg.PALE_ORANGE, "5 3" if detailed else None),
        ("toll-free", svg.FAINT, None),
    ]
    band = svg.element("rect", y=float(height), width=WIDTH, height=LEGEND, fill=svg.PAPER)
    return svg.picture(
        WIDTH,
        height + LEGEND,
        f"The network of {result.name}, with {len(result.tolls)} priced arcs and the routes taken",
        [svg.element("g", *parts, class_="map"), band, svg.legend(12, height + 19, key)],
    )


def _in_line(result: Solution) -> Floats | None:
    """The paper's own way to draw a network whose nodes all lie on the first path."""
    network = result.instance.network
    if network.positions or len(result.instance.commodities) > 1 or not result.trace:
        return None
    path = list(result.trace[0].path)
    if not path or len(path) + 1 != len(network.nodes):
        return None
    points = np.full((len(network.nodes), 2), 240.0)
    points[[network.tail[path[0]], *network.head[path]], 0] = np.linspace(
        MARGIN, WIDTH - MARGIN, len(path) + 1
    )
    return points


def _fitted(result: Solution) -> tuple[Floats, float]:
    """Positions in the picture, and its height. On a large network, a lone route fills the view."""
    network = result.instance.network
    points = positions(network) * [1, -1]
    origin, destination, _ = result.instance.commodities[0]
    if not network.positions and len(result.instance.commodities) == 1:
        run, rise = points[network.index[destination]] - points[network.index[origin]]
        angle = math.atan2(rise, run)
        points = points @ [[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]]
    low, high = np.nanmin(points, 0), np.nanmax(points, 0)
    if (
        len(network) > 1500
        and len(result.instance.commodities) == len(result.routes) == 1
        and result.routes[0].arcs
    ):
        on_route = points[[network.index[origin], *network.head[list(result.routes[0].arcs)]]]
        if not np.isnan(on_route).any():
            room = max((high - low).max() / 25, np.ptp(on_route, axis=0).max() / 5)
            low, high = on_route.min(0) - room, on_route.max(0) + room
    span = np.maximum(high - low, max((high - low).max(), 1e-9) / 100)
    scale = min((WIDTH - 2 * MARGIN) / span[0], (TALLEST - 2 * MARGIN) / span[1])
    height = max(240.0, float(span[1] * scale + 2 * MARGIN))
    return (points - (low + high) / 2) * scale + [WIDTH / 2, height / 2], height


def _toll_tip(result: Solution, position: int) -> str:
    toll = result.tolls[position]
    return (
        f"arc {toll.arc}, {toll.tail} to {toll.head}: toll {exactly(toll.toll)}, "
        f"traffic {figure(toll.traffic)}, revenue {figure(toll.revenue)}{_at_limit(result, toll.arc)}"
    )


def _at_limit(result: Solution, arc: int) -> str:
    return ", at its limit" * any(each.arc == arc for each in result.binding_limits)


def _in_detail(result: Solution, points: Floats, traffic: dict[int, float], *, arched: bool) -> list[str]:
    network = result.instance.network
    priced = {toll.arc: position for position, toll in enumerate(result.tolls)}
    between = Counter(
        frozenset(ends) for ends in zip(network.tail.tolist(), network.head.tolist(), strict=True)
    )
    drawn: Counter[tuple[int, int]] = Counter()
    straight = set(result.trace[0].path) if arched else set()
    lines, texts = [], []
    for arc in sorted(range(len(network)), key=lambda arc: arc in traffic):
        tail, head = int(network.tail[arc]), int(network.head[arc])
        length, nth = float(np.hypot(*(points[head] - points[tail]))), drawn[tail, head]
        if tail == head or not length > 0:
            continue
        if arched:
            bend = (
                0.0
                if arc in straight
                else (_arch(length) + 44 * nth) * (1 if points[head, 0] > points[tail, 0] else 0.35)
            )
        else:
            bend = 0.0 if between[frozenset((tail, head))] == 1 else 20.0 + 34 * nth
        drawn[tail, head] += arc not in straight
        colour, width, dashes = svg.FAINT, 1.5, None
        if arc in traffic:
            colour, width = svg.ORANGE if arc in priced else svg.BLUE, 3.0
        elif network.tolled[arc]:
            colour, dashes = svg.PALE_ORANGE, "5 3"
        cost = network.amount(int(network.cost[arc]))
        tip = (
            _toll_tip(result, priced[arc])
            if arc in priced
            else "arc {}, {} to {}".format(arc, *network.ends(arc))
        )
        outline, arrow, (x, y) = _curve(points[tail], points[head], bend)
        lines += [
            svg.stroke(
                outline,
                colour,
                width,
                stroke_dasharray=dashes,
                vector_effect="non-scaling-stroke",
                tooltip=f"{tip}; cost {figure(cost)}",
            ),
            svg.element("path", d=arrow, fill=colour),
        ]
        if arc in priced:
            text = f"{figure(cost)} + " * bool(cost) + f"toll {figure(result.tolls[priced[arc]].toll)}"
            text += _at_limit(result, arc)
            texts.append(svg.label(x, y - 7, text, svg.ORANGE, font_weight="bold"))
        elif cost:
            texts.append(svg.label(x, y + 4, figure(cost), svg.MUTED))
    ends = {node for commodity in result.instance.commodities for node in commodity[:2]}
    for node, (x, y) in zip(network.nodes, points.tolist(), strict=True):
        if not math.isnan(x):
            fill = svg.INK if node in ends else svg.PAPER
            texts += [
                svg.element("circle", cx=x, cy=y, r=6, fill=fill, stroke=svg.INK, tooltip=node),
                svg.label(x, y + 21, svg.short(node)),
            ]
    return [*lines, *texts]


def _curve(start: Floats, end: Floats, bend: float) -> tuple[str, str, tuple[float, float]]:
    """An arc that bows to its left: its outline, its arrowhead, and its middle."""
    along = (end - start) / np.hypot(*(end - start))
    control = (start + end) / 2 + bend * np.array([along[1], -along[0]])
    heading = (end - control) / np.hypot(*(end - control))
    tip, base, side = end - 7 * heading, end - 16 * heading, 4.5 * np.array([heading[1], -heading[0]])
    middle = (start + 2 * control + end) / 4
    return (
        "M{:.1f} {:.1f}Q{:.1f} {:.1f} {:.1f} {:.1f}".format(*start, *control, *base),
        "M{:.1f} {:.1f}L{:.1f} {:.1f} {:.1f} {:.1f}Z".format(*tip, *(base + side), *(base - side)),
        (float(middle[0]), float(middle[1])),
    )


def _segments(network: Network, points: Floats, arcs: Ints, *, bowed: bool) -> str:
    """One outline for many arcs, with a two-way road drawn once."""
    ends = np.sort(np.column_stack([network.tail[arcs], network.head[arcs]]), axis=1)
    lines = points[np.unique(ends, axis=0)].reshape(-1, 4)
    lines = lines[~np.isnan(lines).any(1)]
    if len(lines) > MOST_ARCS:
        away = np.hypot(lines[:, 0] - WIDTH / 2, lines[:, 1] - TALLEST / 2)
        lines = lines[np.argsort(away)[:MOST_ARCS]]
    if bowed:
        return "".join(
            f"M{x:.1f} {y:.1f}Q{(x + to) / 2:.1f} {y - _arch(abs(to - x)):.1f} {to:.1f} {y:.1f}"
            for x, y, to, _ in lines.tolist()
        )
    return "".join("M{:.1f} {:.1f} {:.1f} {:.1f}".format(*line) for line in lines.tolist())


def _arch(length: float) -> float:
    """How far the control point of an arc stands above a line of nodes."""
    return min(30, length) + 0.44 * length


def _in_outline(result: Solution, points: Floats, traffic: dict[int, float], *, arched: bool) -> list[str]:
    network = result.instance.network
    bowed = np.full(len(network), arched)
    bowed[list(result.trace[0].path) if arched else []] = False

    def lines(arcs: object, colour: str, width: float, tooltip: str | None = None) -> str:
        ids = np.flatnonzero(arcs) if isinstance(arcs, np.ndarray) else np.array(arcs)
        outline = "".join(
            _segments(network, points, ids[bowed[ids] == bow], bowed=bow) for bow in (False, True)
        )
        return svg.stroke(
            outline, colour, width, tooltip=tooltip,
            stroke_linecap="round", vector_effect="non-scaling-stroke",
        )  # fmt: skip

    thin = 0.7 if len(network) > 5000 else 1.1
    parts = [lines(~network.tolled, svg.FAINT, thin), lines(network.tolled, svg.PALE_ORANGE, 2 * thin)]
    heaviest = max(traffic.values(), default=0) or 1
    level = {arc: math.ceil(4 * math.sqrt(flow / heaviest)) for arc, flow in traffic.items()}
    for step in sorted(set(level.values())):
        parts.append(lines([arc for arc in level if level[arc] == step], svg.BLUE, 0.2 + 0.8 * step))
    by_revenue = sorted(range(len(result.tolls)), key=lambda at: -result.tolls[at].revenue)
    texts, taken = [], list[Floats]()
    if len(result.instance.commodities) == 1:
        for word, node in zip(("from", "to"), result.instance.commodities[0][:2], strict=True):
            x, y = points[network.index[node]].tolist()
            if not math.isnan(x):
                baseline = y + 22 if arched else y - 11
                taken.append(np.array([x, baseline + 6]))
                texts += [
                    svg.element("circle", cx=x, cy=y, r=5, fill=svg.INK),
                    svg.label(x, baseline, f"{word} {svg.short(node)}", font_weight="bold"),
                ]
    for position in by_revenue[:2000]:
        toll = result.tolls[position]
        parts.append(
            lines([toll.arc], svg.ORANGE, 1.4 + 0.8 * level.get(toll.arc, 0), _toll_tip(result, position))
        )
        middle = (points[network.tail[toll.arc]] + points[network.head[toll.arc]]) / 2
        middle[1] -= bowed[toll.arc] * _arch(abs(middle[0] - points[network.tail[toll.arc], 0]) * 2) / 2
        if (
            toll.toll
            and len(taken) < MOST_LABELS
            and all((abs(middle - other) > [56, 18]).any() for other in taken)
            and not np.isnan(middle).any()
        ):
            taken.append(middle)
            x, y = middle.tolist()
            texts.append(
                svg.label(
                    x,
                    y - 6,
                    f"{toll.toll:.3g}" if toll.toll < 100 else f"{toll.toll:,.0f}",
                    svg.ORANGE,
                    font_weight="bold",
                )
            )
    return [*parts, *texts]
