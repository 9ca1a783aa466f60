"""Still maps of a network of any size, with their legends apart so that a page can wrap them."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from maxtoll.model.network import Network
from maxtoll.model.numbers import Floats
from maxtoll.pictures import svg
from maxtoll.pictures.layout import lines_of
from maxtoll.wording import figure

# Points are whole numbers in a square of this side, which is drawn at half that many pixels.
SIDE, MARGIN, WIDEST = 1400, 50, 14
NAMED_NODES = 40
ROAD, TOLL_FREE, TOLL_COLOURS = "#a9b6c3", svg.MUTED, ("#e8b100", "#e2571e", "#7d1046")


class Layer(NamedTuple):
    """`widths` is by arc."""

    name: str
    colour: str
    widths: Mapping[int, float]


class StillMap(NamedTuple):
    svg: str
    legend: list[tuple[str, str]]
    caption: str


def toll_arcs_map(network: Network) -> StillMap:
    widths = dict.fromkeys(np.flatnonzero(network.tolled).tolist(), 5.0)
    return _drawn(network, "The toll arcs", "toll-free", [Layer("toll arc", svg.ORANGE, widths)], "")


def traffic_map(network: Network, traffic: Sequence[float], tolls: Mapping[int, float]) -> StillMap:
    """Colour shows which third of the tolls in use an arc's toll is in."""
    widths, caption = _widths(dict(enumerate(traffic)), "traffic")
    ordered = sorted(tolls.values())
    floors = sorted({ordered[len(ordered) * third // 3] for third in range(3)}) if ordered else []
    layers = [
        Layer("toll-free", TOLL_FREE, {arc: width for arc, width in widths.items() if arc not in tolls})
    ]
    for band, (floor, colour) in enumerate(zip(floors, TOLL_COLOURS[-len(floors) :], strict=False), 1):
        arcs = [arc for arc, toll in tolls.items() if bisect_right(floors, toll) == band]
        layers.append(
            Layer(
                f"toll from {figure(float(f'{floor:.2g}'))}",
                colour,
                {arc: widths.get(arc, 2) for arc in arcs},
            )
        )
    return _drawn(network, "The tolls and the traffic", "little or no traffic", layers, caption)


def change_map(network: Network, changes: Mapping[int, float]) -> StillMap:
    widths, caption = _widths(changes, "the change in traffic")
    layers = [
        Layer(name, colour, {arc: width for arc, width in widths.items() if (changes[arc] > 0) == rises})
        for name, colour, rises in (("less traffic", svg.BLUE, False), ("more traffic", svg.ORANGE, True))
    ]
    return _drawn(network, "The change in traffic", "little or no change", layers, caption)


def _widths(amounts: Mapping[int, float], what: str) -> tuple[dict[int, float], str]:
    most = max(map(abs, amounts.values()), default=0)
    widths = {arc: 1.5 + WIDEST * abs(each) / most for arc, each in amounts.items() if abs(each) > most / 100}
    return widths, f"Width shows {what}, up to {figure(most)} travellers." * bool(most)


def _drawn(network: Network, description: str, rest: str, layers: list[Layer], caption: str) -> StillMap:
    points, start = lines_of(network)
    points = points * SIDE + MARGIN
    lines = [points[first:after] for first, after in pairwise(start)]
    is_small = len(network.nodes) <= NAMED_NODES
    parts = [svg.stroke("".join(dict.fromkeys(map(_outline, lines))), ROAD, 4 if is_small else 1.5)]
    for layer in layers:
        by_width = defaultdict(list)
        for arc, width in layer.widths.items():
            by_width[round(width)].append(_outline(_to_the_right(lines[arc], width / 2)))
        parts += [svg.stroke("".join(each), layer.colour, width) for width, each in sorted(by_width.items())]
    if is_small:
        places = {
            network.ends(arc)[end]: line[-end]
            for arc, line in enumerate(lines)
            if len(line)
            for end in (0, 1)
        }
        parts += [svg.label(x, y + 10, svg.short(node), font_size=34) for node, (x, y) in places.items()]
    width, height = (points.max(axis=0) + MARGIN).tolist()
    drawing = svg.element("g", *parts, transform="scale(0.5)", stroke_linejoin="round")
    legend = [*((each.name, each.colour) for each in layers if each.widths), (rest, ROAD)]
    return StillMap(svg.picture(width / 2, height / 2, description, [drawing]), legend, caption)


def _to_the_right(line: Floats, distance: float) -> Floats:
    """This keeps the two directions of a road apart."""
    if not len(line):
        return line
    across, down = line[-1] - line[0]
    return np.asarray(line + np.array([-down, across]) * distance / (np.hypot(across, down) or 1))


def _outline(line: Floats) -> str:
    """The same for both directions."""
    points = [f"{x} {y}" for x, y in np.rint(line).astype(int).tolist()]
    kept = [point for point, before in zip(points, ["", *points], strict=False) if point != before]
    return "M" + " ".join(min(kept, kept[::-1])) if len(kept) > 1 else ""
