"""The recursion tree, as SVG and as Graphviz DOT."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Sequence

from maxtoll.model.answer import TraceNode
from maxtoll.pictures import svg
from maxtoll.wording import counted, figure, why_it_ended

BOX_WIDTH, BOX_HEIGHT, ACROSS, DOWN, MARGIN = 150, 38, 176, 46, 8
# Around a chosen node, about this many more are opened. The rest stay folded.
OPENED = 14


def tree_svg(
    nodes: Sequence[TraceNode], *, chosen: int | None = None, link: Callable[[int], str] | None = None
) -> str:
    """One commodity's calls, the first at the left. With a `chosen` node, a large tree is folded."""
    children: dict[int, list[int]] = defaultdict(list)
    below = [0] * len(nodes)
    for node in reversed(nodes):
        if node.parent is not None:
            children[node.parent].insert(0, node.node)
            below[node.parent] += 1 + below[node.node]
    opened = set(children) if chosen is None else _opened(nodes, children, chosen)
    visible = [node for node in nodes if node.parent is None or node.parent in opened]
    # Calls come in preorder, so the ends of branches are met from top to bottom.
    tips = [node.node for node in visible if node.node not in opened]
    row = {node: float(at) for at, node in enumerate(tips)}
    for node in reversed(visible):
        if node.node in opened:
            row[node.node] = (row[children[node.node][0]] + row[children[node.node][-1]]) / 2
    lines, boxes = [], []
    for node in visible:
        x, y = float(MARGIN + node.depth * ACROSS), MARGIN + row[node.node] * DOWN
        if node.parent is not None:
            start = MARGIN + row[node.parent] * DOWN + BOX_HEIGHT / 2
            gap = (ACROSS - BOX_WIDTH) / 2
            lines.append(svg.stroke(f"M{x - 2 * gap} {start}h{gap}V{y + BOX_HEIGHT / 2}h{gap}", svg.FAINT))
        box = _box(node, x, y, node.node == chosen, 0 if node.node in opened else below[node.node])
        current = "true" if node.node == chosen else None
        boxes.append(
            svg.element("a", box, href=link(node.node), data_node=node.node, aria_current=current)
            if link
            else box
        )
    width = 2 * MARGIN + max(node.depth for node in visible) * ACROSS + BOX_WIDTH + 50
    height = 2 * MARGIN + (len(tips) - 1) * DOWN + BOX_HEIGHT
    description = f"The recursion tree, of {counted(len(nodes), 'call')}"
    return svg.picture(width, height, description, [*lines, *boxes], role="group" if link else "img")


def _opened(nodes: Sequence[TraceNode], children: dict[int, list[int]], chosen: int) -> set[int]:
    """The ancestors of the chosen node and of the winner, and the first levels under the chosen one."""
    if len(nodes) <= 2 * OPENED + 3:
        return set(children)
    opened, queue = set[int](), deque([chosen])
    while queue and len(opened) < OPENED // 2:
        if (node := queue.popleft()) in children:
            opened.add(node)
            queue += children[node]
    for start in (nodes[chosen], next(node for node in nodes if node.won)):
        while start.parent is not None:
            opened.add(start.parent)
            start = nodes[start.parent]
    return opened


def _box(node: TraceNode, x: float, y: float, chosen: bool, folded: int) -> str:
    colour = svg.GREEN if node.won else svg.MUTED
    heading = f"#{node.node}: {counted(len(node.toll_arcs), 'toll arc')}" + ", best" * node.won
    sign = "<" if node.reason == "split" else "="
    figures = f"V {node.revenue:.5g} {sign} B {node.bound:.5g}"
    parts = [
        svg.element(
            "rect", x=x, y=y, width=BOX_WIDTH, height=BOX_HEIGHT, rx=5,
            fill="#e3effb" if chosen else svg.PAPER, stroke=svg.BLUE if chosen else colour,
            stroke_width=2 if chosen or node.won else 1,
        ),
        svg.label(x + 8, y + 15, heading, colour, "start", stroke=None, font_size=11),
        svg.label(x + 8, y + 31, figures, anchor="start", stroke=None),
    ]  # fmt: skip
    if folded:
        parts.append(svg.label(x + BOX_WIDTH + 5, y + 23, f"+{folded:,}", svg.BLUE, "start"))
    return svg.element("g", *parts, tooltip=f"Call {node.node}: {why_it_ended(node)}")


def tree_dot(nodes: Iterable[TraceNode]) -> Iterator[str]:
    """The lines of a Graphviz graph. It holds numbers only, and none of the user's text."""
    yield "digraph trace {\n  node [shape=box];\n"
    for node in nodes:
        name = f"c{node.commodity}n{node.node}"
        tolls = ", ".join(
            f"{arc}: {figure(toll)}" for arc, toll in list(zip(node.toll_arcs, node.tolls, strict=True))[:8]
        )
        cover = " ".join(f"({subpath.i},{subpath.j})" for subpath in node.cover[:8])
        more = ", ..." if len(node.tolls) > 8 else ""
        figures = f"V = {figure(node.revenue)}, B = {figure(node.bound)}"
        text = "\\n".join([figures, f"tolls {tolls}{more}", f"cover {cover}", node.reason])
        yield f'  {name} [label="{text}"{", penwidth=3" * node.won}];\n'
        if node.parent is not None:
            yield f"  c{node.commodity}n{node.parent} -> {name};\n"
    yield "}\n"
