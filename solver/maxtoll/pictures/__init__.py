"""Pictures as SVG text, the same for the dashboard, the command line and notebooks."""

from collections.abc import Sequence
from decimal import Decimal
from html import escape

from maxtoll.errors import InputError, NotFoundError
from maxtoll.model.answer import Solution
from maxtoll.pictures.arches import arches_svg
from maxtoll.pictures.network import network_svg
from maxtoll.pictures.plots import history_svg, revenue_svg
from maxtoll.pictures.tree import tree_svg
from maxtoll.text import printable, shown
from maxtoll.wording import in_words

PICTURES = ("network", "tree", "arches", "history", "scale")
_FACTORS = [Decimal(percent) / 100 for percent in (50, 70, 80, 90, 95, 99, 100, 101, 105, 110, 120, 130, 150)]


def draw(
    result: Solution, picture: str, *, node: int = 0, commodity: int = 0, flows: Sequence[float] | None = None
) -> str:
    if picture == "network":
        return network_svg(result, flows)
    if picture == "history":
        return history_svg(result.history)
    if picture == "scale":
        from maxtoll.pricing.evaluation import revenues_at

        if result.revenue is None:
            raise NotFoundError("there are no tolls to scale")
        revenues = revenues_at(result.instance, result, _FACTORS)
        return revenue_svg(
            "the factor on all tolls", list(map(float, _FACTORS)), list(map(float, revenues)), 1
        )
    if picture not in PICTURES:
        raise InputError(f"{shown(picture)} is not one of the pictures {', '.join(PICTURES)}")
    nodes = [each for each in result.trace if each.commodity == commodity]
    if not nodes:
        raise NotFoundError(f"there is no trace for commodity {commodity}")
    if picture == "tree":
        return tree_svg(nodes)
    if not 0 <= node < len(nodes):
        raise NotFoundError(f"there is no node {node}; this trace has nodes 0 to {len(nodes) - 1}")
    return arches_svg(result.instance, nodes[node])


def notebook_html(result: Solution) -> str:
    parts = [
        f"<p><b>{escape(printable(result.name))}</b>: {escape(' '.join(in_words(result)))}</p>",
        network_svg(result),
    ]
    if len(result.instance.commodities) == 1 and len(result.trace) > 1:
        parts += [arches_svg(result.instance, result.trace[0]), tree_svg(result.trace, chosen=0)]
    return "".join(f'<div style="overflow-x:auto">{part}</div>' for part in parts)
