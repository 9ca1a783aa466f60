"""One call of the recursion: its path, its tolls, and the covering subpaths as arches over it."""

from itertools import groupby

from maxtoll.model.answer import TraceNode
from maxtoll.model.instance import Instance
from maxtoll.pictures import svg
from maxtoll.wording import figure

STEP, TOLL_LENGTH, MARGIN, BASE, HEIGHT = 96, 48, 40, 140, 224
# On a path with more toll arcs, each run of them at 0 is drawn as one.
UNFOLDED = 10


def arches_svg(instance: Instance, node: TraceNode) -> str:
    """Toll arcs are numbered from 1 as in the paper. Odd arches go to P1, and even ones to P2."""
    count = len(node.toll_arcs)
    anchors = {end for subpath in node.cover for end in (subpath.i, subpath.j)}

    def stands_alone(k: int) -> bool:
        return count <= UNFOLDED or k in anchors or bool(node.tolls[k - 1])

    slots = [list(run) for _, run in groupby(range(1, count + 1), lambda k: k * stands_alone(k))]
    step = max(STEP, 520 / (len(slots) + 1))
    end = float(MARGIN + step * (len(slots) + 1))
    leaves, reaches = {0: float(MARGIN)}, {count + 1: end}
    parts = [svg.stroke(f"M{MARGIN} {BASE}H{end}", svg.MUTED)]
    for position, run in enumerate(slots, 1):
        x, k = float(MARGIN + step * position), run[0]
        reaches[k], leaves[k] = x - TOLL_LENGTH / 2, x + TOLL_LENGTH / 2
        alone, arc = len(run) == 1, node.toll_arcs[k - 1]
        tail, head = instance.network.ends(arc)
        price = f"t{k} = {figure(node.tolls[k - 1])}" if alone else f"t{k}…t{run[-1]} = 0"
        ends = f"{svg.short(tail, 7)} → {svg.short(head, 7)}" if alone else f"{len(run):,} toll arcs"
        parts += [
            svg.stroke(
                f"M{reaches[k]} {BASE}h{TOLL_LENGTH}", svg.ORANGE if alone else svg.PALE_ORANGE, 5,
                tooltip=f"arc {arc}, {tail} to {head}" if alone else None,
            ),
            svg.label(x, BASE + 20, price, svg.ORANGE, font_weight="bold"),
            svg.label(x, BASE + 36, ends, svg.MUTED, font_size=11),
        ]  # fmt: skip
    texts = []
    for position, subpath in enumerate(node.cover):
        left, right = leaves[subpath.i], reaches[subpath.j]
        colour, rise = (svg.BLUE, 110) if position % 2 == 0 else (svg.GREEN, 68)
        outline = f"M{left} {BASE}C{left} {BASE - rise / 0.75} {right} {BASE - rise / 0.75} {right} {BASE}"
        parts.append(svg.stroke(outline, colour, 2, tooltip=f"toll-free arcs {list(subpath.arcs[:40])}"))
        text = f"U({subpath.i},{subpath.j}) = {figure(subpath.cost)}"
        texts.append(svg.label((left + right) / 2, BASE - rise - 6, text, colour))
    origin, destination, _ = instance.commodities[node.commodity]
    for x, name in ((float(MARGIN), origin), (end, destination)):
        texts += [
            svg.element("circle", cx=x, cy=BASE, r=6, fill=svg.INK),
            svg.label(x, BASE + 22, svg.short(name, 10)),
        ]
    key = [("toll arc", svg.ORANGE, None), ("toll-free subpath", svg.BLUE, None)]
    if node.reason == "split":
        key[1:] = [("toll-free, taken by P1", svg.BLUE, None), ("toll-free, taken by P2", svg.GREEN, None)]
    description = f"The path of call {node.node}, its tolls, and the toll-free subpaths that limit them"
    return svg.picture(end + MARGIN, HEIGHT, description, [*parts, *texts, svg.legend(12, HEIGHT - 14, key)])
