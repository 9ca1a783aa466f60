"""What solving returns: an answer that can also draw itself."""

from decimal import Decimal
from typing import Any

from maxtoll.model.answer import (
    Answer,
    Approximation,
    Evaluation,
    Pair,
    Progress,
    RatioPoint,
    Size,
    Solution,
    Subpath,
    Timings,
    Toll,
    TraceNode,
)
from maxtoll.model.routes import Route

# Results that were pickled name their parts by this module.
__all__ = [
    "Answer", "Approximation", "Evaluation", "Pair", "Progress", "RatioPoint", "Result", "Route", "Size",
    "Subpath", "Timings", "Toll", "TraceNode",
]  # fmt: skip


class Result(Solution, frozen=True, kw_only=True):
    """The answer to an instance. A notebook draws it.

    It has the fields that the page on results lists, but for those of the job system. A toll's `from` and
    `to` are `tail` and `head` here.

    Attributes:
        instance: What was solved.
        trace: Each call of the paper's recursion, in the order made.
        history: The best revenue and bound over time.
        missed: Whether more revenue was found than the approximation earns.

    >>> import maxtoll
    >>> result = maxtoll.solve(maxtoll.generators.worked_example())
    >>> [(toll.tail, toll.head, int(toll.toll)) for toll in result.tolls]
    [('v1', 'v2', 1), ('v3', 'v4', 8)]
    """

    def to_json(self) -> str:
        """The result as JSON with exact decimals, without its instance, trace and history.

        >>> import json, maxtoll
        >>> json.loads(maxtoll.solve(maxtoll.generators.worked_example()).to_json())["revenue"]
        9
        """
        return super().to_json()

    def prices(self) -> dict[int, Decimal]:
        """The complete price list: a toll for every toll arc, which `evaluate` takes as it is.

        >>> import maxtoll
        >>> example = maxtoll.generators.worked_example()
        >>> int(maxtoll.evaluate(example, maxtoll.solve(example).prices()).revenue)
        9
        """
        from maxtoll.pricing.price_list import price_list

        return {row["arc"]: row["toll"] for row in price_list(self.instance, self)}

    def to_networkx(self) -> Any:
        """The network as a MultiDiGraph, with `price`, `traffic` and `revenue` on the toll arcs in use.

        >>> import maxtoll
        >>> graph = maxtoll.solve(maxtoll.generators.worked_example()).to_networkx()
        >>> graph.edges["v3", "v4", 3]["price"]
        Decimal('8')
        """
        from maxtoll.formats.graphs import to_networkx  # NetworkX is slow to import.

        return to_networkx(self.instance, self)

    def to_svg(self, picture: str = "network", *, node: int = 0, commodity: int = 0) -> str:
        """Draw the result.

        Args:
            picture: `network`, `tree` (the recursion), `arches` (one call's cover), `history`, or `scale`
                (the revenue when all tolls move).
            node: The call whose arches are drawn.
            commodity: The position of the commodity whose recursion is drawn.

        Raises:
            InputError: If there is no such picture.
            NotFoundError: If the trace has no such commodity or call.

        >>> import maxtoll
        >>> maxtoll.solve(maxtoll.generators.worked_example()).to_svg("tree")[:4]
        '<svg'
        """
        from maxtoll.pictures import draw

        return draw(self, picture, node=node, commodity=commodity)

    def _repr_html_(self) -> str:
        from maxtoll.pictures import notebook_html

        return notebook_html(self)

    def __repr__(self) -> str:
        return (
            f"<Result {self.name!r}: {self.outcome}, revenue {self.revenue}, upper bound {self.upper_bound}>"
        )
