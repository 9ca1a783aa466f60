"""A short cut for native JSON that is spelt exactly as documented, as programs write it.

It only ever gives what the full reader would give. At anything unusual or faulty it gives up, and the full
reader takes over and words the error.
"""

from decimal import Decimal
from typing import Annotated, Any

import msgspec

from maxtoll.errors import InputError
from maxtoll.formats.tabular.context import Draft
from maxtoll.model import limits
from maxtoll.model.columns import NetworkBuilder
from maxtoll.model.instance import as_commodity
from maxtoll.model.network import Network
from maxtoll.model.values import Node, as_amount, as_node

_Node = Annotated[int, msgspec.Meta(ge=0, lt=limits.LARGEST_NUMBER)] | str


class _Arc(msgspec.Struct, forbid_unknown_fields=True, gc=False, rename={"tail": "from", "head": "to"}):
    tail: _Node
    head: _Node
    cost: Any
    toll: bool | None = None


class _Commodity(msgspec.Struct, forbid_unknown_fields=True, gc=False):
    origin: _Node
    destination: _Node
    demand: Any = None


class _Instance(msgspec.Struct, forbid_unknown_fields=True):
    arcs: list[_Arc]
    commodities: list[_Commodity] | None = None
    name: str | None = None
    tags: dict[str, Any] | None = None


_DECODER = msgspec.json.Decoder(_Instance, float_hook=Decimal)


def plain_draft(text: str) -> Draft | None:
    try:
        plain = _DECODER.decode(text)
        arcs, trips = plain.arcs, plain.commodities or []
        tolls, costs = [arc.toll for arc in arcs], [arc.cost for arc in arcs]
        optional = [plain.name, plain.tags, plain.commodities, *(trip.demand for trip in trips), *tolls]
        keys = (
            1 + 3 * len(arcs) + 2 * len(trips) + len(plain.tags or ()) + len(optional) - optional.count(None)
        )
        # A key that is given twice, or as null, makes the text hold more than that.
        if keys != text.count('":') or '" :' in text or not 0 < len(arcs) <= limits.ARCS:
            return None
        if not (set(map(type, costs)) == {int} and min(costs) >= 0 and max(costs) < limits.LARGEST_NUMBER):
            costs = [as_amount(cost, "") for cost in costs]
        ends = [end for arc in arcs for end in (arc.tail, arc.head)]
        names: dict[Node, Node] = {end: as_node(end, "") for end in set(ends) if type(end) is str}
        builder = NetworkBuilder()
        builder.add_plain([names.get(end, end) for end in ends] if names else ends, costs, map(bool, tolls))
        network = Network.from_columns(builder.build())
        commodities = [
            as_commodity(network, trip.origin, trip.destination, 1 if trip.demand is None else trip.demand)
            for trip in trips
        ]
    except (msgspec.MsgspecError, InputError, RecursionError, ArithmeticError, UnicodeError):
        return None
    return Draft(
        network, None if plain.commodities is None else lambda: commodities, plain.name, plain.tags or {}
    )
