"""The recursion tree as text, in the paper's notation."""

from collections.abc import Iterable, Iterator

from maxtoll.model.answer import TraceNode
from maxtoll.model.instance import Instance
from maxtoll.wording import figure, why_it_ended

KEY = (
    "On each path, toll arcs are t1, t2, ... and drawn =[toll]=>. v(i,j) is the shortest toll-free "
    "path from the end of ti to the start of tj; 0 is the origin, and one past the last the destination."
)
# Below this depth the indentation stops growing, and each call names its parent.
DEEPEST_INDENT = 12


def trace_lines(instance: Instance, nodes: Iterable[TraceNode]) -> Iterator[str]:
    """`nodes` come in preorder, so a call is P1 exactly when it follows its parent."""
    network, rails = instance.network, [""]
    for node in nodes:
        if node.parent is None:
            origin, destination, _ = instance.commodities[node.commodity]
            yield ""
            yield f"Commodity {node.commodity}, from {origin} to {destination}"
            title, branch, rail = "P0", "", ""
        else:
            first = node.node == node.parent + 1
            title = f"P{1 if first else 2} of #{node.parent}"
            above = rails[min(node.depth - 1, DEEPEST_INDENT)]
            branch, rail = above + ("├─ " if first else "└─ "), above + ("│  " if first else "   ")
        if node.depth <= DEEPEST_INDENT:
            rails[node.depth :] = [rail]
        won = "  <- the best" if node.won else ""
        figures = f"V = {figure(node.revenue)}, B = {figure(node.bound)}"
        yield f"{branch}#{node.node} {title}: {figures}; {why_it_ended(node)}{won}"
        rail += "│  " if node.reason == "split" else "   "
        numbers = {arc: k for k, arc in enumerate(node.toll_arcs, 1)}
        steps = (
            f" =[t{numbers[arc]}: {figure(node.tolls[numbers[arc] - 1])}]=> " if arc in numbers else " -> "
            for arc in node.path
        )
        path = "".join(f"{step}{network.ends(arc)[1]}" for step, arc in zip(steps, node.path, strict=True))
        yield f"{rail}path   {instance.commodities[node.commodity].origin}{path}"
        for subpath in node.cover:
            way = [network.ends(arc)[0] for arc in subpath.arcs[:1]] + [
                network.ends(arc)[1] for arc in subpath.arcs
            ]
            name = f"v({subpath.i},{subpath.j}), U = {figure(subpath.cost)}"
            yield f"{rail}cover  {name}: {' -> '.join(map(str, way))}"
