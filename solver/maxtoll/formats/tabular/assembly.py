"""From tables of arcs, trips and nodes to a network and its commodities, for every format alike."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from maxtoll.errors import InputError
from maxtoll.formats.tabular import columns
from maxtoll.formats.tabular.columns import Condition
from maxtoll.formats.tabular.table import Table
from maxtoll.messages import option
from maxtoll.model.instance import Commodity, as_commodity
from maxtoll.model.network import Network, NetworkBuilder, Point
from maxtoll.model.values import Node, as_amount, as_flag, as_node, as_number
from maxtoll.options import ReadOptions
from maxtoll.text import shown

_INFINITY = {"inf", "+inf", "infinity", "+infinity", "∞", "1.#inf"}


@dataclass
class Draft:
    """An instance as a file gives it. Options and files beside it may supply the commodities.

    Where a file holds several, `place` says which this is, and `default_name` tells them apart.
    """

    network: Network
    commodities: Callable[[], list[Commodity]] | None = None
    name: object = None
    tags: Mapping[str, object] = field(default_factory=dict)
    place: str = ""
    default_name: str | None = None


def holds_arcs(table: Table) -> bool:
    """A trip table has ends too, but they go by other names, or come with a demand and no cost."""
    names = {columns.simplified(name) for name in table.names}

    def has(aliases: tuple[str, ...]) -> bool:
        return not names.isdisjoint(aliases)

    if not (has(columns.ARC["from"]) or has(columns.ARC["to"])):
        return False
    return has(columns.ARC["cost"]) or has(columns.ARC["toll"]) or not holds_trips(table)


def holds_trips(table: Table) -> bool:
    found = columns.assign(table.names, columns.DEMAND)
    named_so = "origin" in found and columns.simplified(table.names[found["origin"]]) == "origin"
    return {"origin", "destination"} <= found.keys() and ("demand" in found or named_so)


def arcs_from(
    table: Table, options: ReadOptions, toll_arcs: Table | None, default_toll: str | None = None
) -> NetworkBuilder:
    """`toll_arcs` lists the tolled arcs, and `default_toll` is a format's own rule for them."""
    settled = {"cost": options.cost_column, "toll": options.toll_where or toll_arcs}
    found = columns.assign(
        table.names, {role: names for role, names in columns.ARC.items() if not settled.get(role)}
    )
    if options.cost_column:
        found["cost"] = columns.position_of(options.cost_column, table.names, option("cost_column"))
    elif "cost" in found:
        _refuse_rival_costs(table.names, found)
    for role, remedy in (("from", ""), ("to", ""), ("cost", f"; name it with {option('cost_column')}")):
        if role not in found:
            raise InputError(f"no column gives '{role}' among {columns.listed(table.names)}{remedy}")
    condition = _toll_rule(table, found, options, toll_arcs, default_toll)
    numeric = [found[role] for role in ("cost", "max_toll") if role in found]
    if condition and condition.is_numeric:
        numeric.append(found["toll"])
    numbers = table.numbers(numeric, options.decimal)
    tails, heads = table.column(found["from"]), table.column(found["to"])
    if toll_arcs is None:
        tolls = numbers.get(found["toll"]) or table.column(found["toll"])
    else:
        tolls = _listed_arcs(toll_arcs, tails, heads)
    caps = numbers[found["max_toll"]] if "max_toll" in found else [None] * len(tails)
    toll_name = table.names[found["toll"]].strip() if "toll" in found else "toll"
    builder = NetworkBuilder(options.max_toll)
    rows = zip(tails, heads, numbers[found["cost"]], tolls, caps, strict=True)
    for row, (tail, head, cost, toll, cap) in enumerate(rows):
        try:
            if _is_infinite(cost):
                if options.infinite_cost is None:
                    raise InputError(
                        f"{table.names[found['cost']]} is {shown(cost)}, which may mean closed or "
                        f"free; say which with {option('infinite_cost', 'closed')} or "
                        f"{option('infinite_cost', 'free')}, "
                        f"or take the costs from another column with {option('cost_column')}",
                        kind="ambiguous",
                    )
                if options.infinite_cost == "closed":
                    builder.add_nodes(tail, head)
                    continue
                cost = 0
            tolled = condition.holds(toll) if condition else as_flag(toll, toll_name)
            # A column of caps is often filled all the way down, or picked over by --toll-where.
            builder.add(tail, head, cost, tolled, cap if tolled else None)
        except InputError as error:
            raise error.at(table.place(row)) from None
    return builder


def warnings_about(table: Table, network: Network, options: ReadOptions) -> Iterator[tuple[str, str]]:
    """What is legal in a table of arcs, but often a slip that changes the answer."""
    picked = [options.cost_column, options.toll_where and Condition.parse(options.toll_where).column]
    roles = {role: names for role, names in columns.ARC.items() if role != "cost" or not options.cost_column}
    known = {alias for aliases in roles.values() for alias in aliases} | columns.LABELS
    known |= {columns.simplified(name) for name in picked if name}
    unread = [name for name in table.names if name and columns.simplified(name) not in known]
    if unread:
        yield "unread_columns", f"these columns were not read: {columns.listed(unread)}."
    spellings: dict[str, str] = {}
    for node in network.nodes:
        if isinstance(node, str) and (other := spellings.setdefault(node.casefold(), node)) != node:
            yield "similar_nodes", f"{shown(other)} and {shown(node)} were read as two different nodes."
            return


def _toll_rule(
    table: Table,
    found: dict[str, int],
    options: ReadOptions,
    toll_arcs: Table | None,
    default: str | None,
) -> Condition | None:
    """The condition that picks toll arcs, if there is one. Sets `found["toll"]` to its column."""
    if toll_arcs is not None:
        return None
    if options.toll_where:
        condition = Condition.parse(options.toll_where)
        found["toll"] = columns.position_of(condition.column, table.names, option("toll_where"))
        return condition
    columns.refuse_misspellings(table.names, columns.ARC, found)
    if "toll" not in found:
        raise InputError(
            f"no column says which arcs are tolled among {columns.listed(table.names)}; add a toll "
            f"column, or pick them with {option('toll_where', 'COLUMN OP VALUE')} "
            f"or {option('toll_arcs', 'FILE')}"
        )
    _refuse_rival_tolls(table, found["toll"])
    return Condition.parse(default) if default else None


def _refuse_rival_costs(names: Sequence[str], found: Mapping[str, int]) -> None:
    """Only a column called cost, or TNTP's time, is sure to be meant when there are others like it."""
    if columns.simplified(names[found["cost"]]) in columns.ARC["cost"][:4]:
        return
    rivals = [
        name for name in names if re.search("cost|time|minutes|length|distance|weight", name.casefold())
    ]
    if len(rivals) > 1:
        raise InputError(
            f"the cost could be any of {columns.listed(rivals)}; name it with {option('cost_column')}",
            kind="ambiguous",
        )


def _refuse_rival_tolls(table: Table, toll: int) -> None:
    """No second column may say which arcs are tolled, and no arc may give something like `toll` instead."""
    for position, name in enumerate(table.names):
        if position == toll or not columns.resembles(name, columns.ARC["toll"]):
            continue
        rows = zip(table.column(position), table.column(toll), strict=True)
        for row, (rival, stated) in enumerate(rows):
            if (
                rival is not None
                and stated is None
                and columns.simplified(name) not in columns.ARC["max_toll"]
            ):
                raise InputError(
                    f"{shown(name)} is not known; did you mean {shown(table.names[toll])}?", table.place(row)
                )
        if columns.simplified(name) in columns.ARC["toll"]:
            raise InputError(
                f"both {shown(table.names[toll])} and {shown(name)} could say which arcs are tolled; "
                f"name one with {option('toll_where', 'COLUMN>0')}",
                kind="ambiguous",
            )


def _is_infinite(cost: object) -> bool:
    if type(cost) is str:
        return not cost[-1:].isdigit() and cost.strip().lower() in _INFINITY
    return type(cost) is not int and str(cost).lower() in _INFINITY


def _listed_arcs(listed: Table, tails: Sequence[Any], heads: Sequence[Any]) -> list[bool]:
    tolled = [False] * len(tails)
    for arcs in arcs_named(listed, list(zip(tails, heads, strict=True))):
        for arc in arcs:
            tolled[arc] = True
    return tolled


def arcs_named(table: Table, ends: Sequence[tuple[Any, Any]]) -> list[list[int]]:
    """For each row, the arc whose id it gives, or else all the arcs between its two nodes."""
    found = columns.assign(table.names, columns.TOLL)
    between: dict[tuple[Node, Node], list[int]] = {}
    if "arc" not in found:
        if not {"from", "to"} <= found.keys():
            raise InputError("it needs a column 'arc', or the columns 'from' and 'to'", table.place(0))
        for arc, (tail, head) in enumerate(ends):
            if tail not in (None, "") and head not in (None, ""):
                between.setdefault((as_node(tail, "from"), as_node(head, "to")), []).append(arc)
    cells = {role: table.column(position) for role, position in found.items()}
    named = []
    for row in range(len(table.rows)):
        try:
            if "arc" in found:
                number = as_number(cells["arc"][row], "arc")
                if number != int(number) or not 0 <= number < len(ends):
                    raise InputError(f"there is no arc {number}; ids run from 0 to {len(ends) - 1}")
                for role, end in zip(("from", "to"), ends[int(number)], strict=True):
                    if role in cells and as_node(cells[role][row], role) != as_node(end, role):
                        raise InputError(
                            f"arc {number} does not join these nodes; ids are positions from 0, "
                            "so if yours are not, remove their column"
                        )
                named.append([int(number)])
                continue
            pair = as_node(cells["from"][row], "from"), as_node(cells["to"][row], "to")
            if pair not in between:
                raise InputError(f"no arc runs from {shown(pair[0])} to {shown(pair[1])}")
            named.append(between[pair])
        except InputError as error:
            raise error.at(table.place(row)) from None
    return named


def commodities_from(table: Table, network: Network, options: ReadOptions) -> list[Commodity]:
    """A trip table's pairs, less those with no demand or with the same node at both ends."""
    found = columns.assign(table.names, columns.DEMAND)
    for role in ("origin", "destination"):
        if role not in found:
            raise InputError(f"no column gives '{role}' among {columns.listed(table.names)}")
    if "demand" in found:
        demands = table.numbers([found["demand"]], options.decimal)[found["demand"]]
    elif sum(map(bool, table.names)) > 2:
        raise InputError(f"no column gives 'demand' among {columns.listed(table.names)}; rename one")
    else:
        demands = [1] * len(table.rows)
    commodities = []
    rows = zip(table.column(found["origin"]), table.column(found["destination"]), demands, strict=True)
    for row, (origin, destination, demand) in enumerate(rows):
        try:
            if amount := as_amount(demand, "demand"):
                commodity = as_commodity(network, origin, destination, amount)
                if commodity.origin != commodity.destination:
                    commodities.append(commodity)
        except InputError as error:
            raise error.at(table.place(row)) from None
    return commodities


def coordinates_from(table: Table, options: ReadOptions) -> dict[Node, Point]:
    """The positions of the nodes that have both an x and a y."""
    found = columns.assign(table.names, columns.NODE)
    if len(found) < len(columns.NODE):
        return {}
    numbers = table.numbers([found["x"], found["y"]], options.decimal)
    rows = zip(table.column(found["node"]), numbers[found["x"]], numbers[found["y"]], strict=True)
    points = {}
    for row, (node, x, y) in enumerate(rows):
        try:
            if x not in (None, "") and y not in (None, ""):
                points[as_node(node, "node")] = _coordinate(x, "x"), _coordinate(y, "y")
        except InputError as error:
            raise error.at(table.place(row)) from None
    return points


def _coordinate(value: Any, what: str) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not abs(number) < 1e100:
        raise InputError(f"{what} is {shown(value)}; it must be a finite number")
    return number
