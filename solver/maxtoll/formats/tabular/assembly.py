"""From a table of links, and what is known of their nodes, to a network, for every format alike."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import dist
from typing import Any

from maxtoll.errors import InputError
from maxtoll.formats.tabular import columns
from maxtoll.formats.tabular.capacities import traffic_cells
from maxtoll.formats.tabular.context import Draft, Reading
from maxtoll.formats.tabular.costs import costs_of, lengths_in
from maxtoll.formats.tabular.geometry import points_of
from maxtoll.formats.tabular.modes import UseGroups, open_links
from maxtoll.formats.tabular.nodes import Nodes
from maxtoll.formats.tabular.table import Table, is_blank, members
from maxtoll.formats.tabular.tolled import tolled_rows
from maxtoll.formats.tabular.trips import holds_trips
from maxtoll.formats.tabular.units import Measures
from maxtoll.formats.tabular.ways import one_way_arcs
from maxtoll.messages import option
from maxtoll.model.columns import NetworkBuilder
from maxtoll.model.links import Links, Point
from maxtoll.model.network import Network
from maxtoll.model.values import Node, as_node
from maxtoll.options import ReadOptions
from maxtoll.text import NAME_LENGTH, printable, shown

_INFINITY = {"inf", "+inf", "infinity", "+infinity", "∞", "1.#inf"}
# A column with so few different values may be the one that picks the toll arcs.
_FEW_VALUES = 40


@dataclass
class Surroundings:
    """What comes with a table of links. `config` is GMNS's, and `shapes` holds geometries by their id.

    `isolated` nodes are kept though no arc touches them. `one_way` says that each row is one arc for sure.
    """

    nodes: Nodes = field(default_factory=Nodes)
    isolated: Sequence[Node] = ()
    config: Mapping[str, str] = field(default_factory=dict)
    use_groups: UseGroups = field(default_factory=dict)
    shapes: Mapping[Node, Any] = field(default_factory=dict)
    one_way: bool = False


def holds_arcs(table: Table, options: ReadOptions) -> bool:
    """A trip table has ends too, but they go by other names, or come with a demand and no cost."""
    names = {columns.simplified(name) for name in table.names}

    def has(aliases: tuple[str, ...]) -> bool:
        return not names.isdisjoint(aliases)

    if has(tuple(columns.simplified(name) for name in (options.from_column, options.to_column) if name)):
        return True
    if not (has(columns.ARC["from"]) or has(columns.ARC["to"])):
        return any(names.issuperset(pair) for pair in columns.END_PAIRS)
    return has(columns.ARC["cost"]) or has(columns.ARC["toll"]) or not holds_trips(table)


def draft_of(links: Table, reading: Reading, around: Surroundings) -> Draft:
    options, nodes = reading.options, around.nodes
    found = columns.ends_among(links.names, options)
    for role in ("from", "to"):
        if role not in found:
            raise InputError(
                f"no column gives '{role}' among {columns.listed(links.names)}; "
                f"name it with {option(f'{role}_column')}"
            )
        reading.understood.use(role, links, found[role])
    if found["from"] == found["to"]:
        raise InputError(f"{shown(links.names[found['to']])} cannot give both ends of a link")
    if not links.rows:
        raise InputError("the network has no arcs")
    for named in reading.nodes():
        nodes.add(named, reading)
    table, closed = open_links(links, reading, around.use_groups)
    if not around.one_way:
        table = one_way_arcs(table, (found["from"], found["to"]), reading)
    settled = ("cost", "toll") if options.toll_where or reading.toll_arcs() else ("cost",)
    found |= columns.assign(
        table.names, {k: v for k, v in columns.ARC.items() if k not in (*settled, *found)}
    )
    ends = _ends(table, found)
    ids, roads, shapes = _labels(table, around)
    _join_shapes(ends, shapes, nodes.points)
    placed = [
        (nodes.points[a], nodes.points[b]) if a in nodes.points and b in nodes.points else None
        for a, b in ends
    ]
    measures = Measures(around.config, placed)
    name, costs = costs_of(table, reading, measures)
    tolled = tolled_rows(table, found, (ends, ids), reading)
    builder = NetworkBuilder(options.max_toll, options.min_toll)
    rules = _rule_columns(table, found, costs, reading, measures)
    kept = _add_arcs(builder, table, rules, (name, costs), ends, tolled, reading)
    builder.add_nodes(
        *around.isolated, *nodes.zones, *(node for each in nodes.zone_nodes.values() for node in each)
    )
    for row in closed:  # A trip to a place that only a footway reaches is unreachable, and no error.
        builder.add_nodes(
            *(cell for at in (found["from"], found["to"]) for cell in links.rows[row][at : at + 1] if cell)
        )
    if options.zones_where and not nodes.names:
        names = list(builder.nodes())
        nodes.mark_zones(Table(["node_id"], [[node] for node in names], lambda at: "a node"), names, reading)
    if reading.inspecting:
        reading.understood.values = _few_values(table)
    if len(kept) < len(ends):
        ids, roads = (ids and [ids[row] for row in kept]), (roads and [roads[row] for row in kept])
        shapes = shapes and [shapes[row] for row in kept]
    described = Links.of(ids, roads, shapes, around.config.get("crs") or links.crs)
    network = Network.from_columns(
        builder.build(
            nodes.zones, nodes.points, described, lambda arc: reading.place_in(table.place(kept[arc]))
        )
    )
    return Draft(network, zone_nodes=nodes.zone_nodes)


def _ends(table: Table, found: Mapping[str, int]) -> list[tuple[Node, Node]]:
    cells = zip(table.column(found["from"]), table.column(found["to"]), strict=True)
    return table.each(cells, lambda pair: (as_node(pair[0], "from"), as_node(pair[1], "to")))


def _add_arcs(
    builder: NetworkBuilder,
    table: Table,
    rules: list[list[Any]],
    costs: tuple[str, list[Any]],
    ends: list[tuple[Node, Node]],
    tolled: list[bool],
    reading: Reading,
) -> list[int]:
    """Returns the rows that became arcs."""
    options, kept = reading.options, list[int]()
    traffic = traffic_cells(table, reading, builder.capacities)

    def add(row: int) -> None:
        cost = costs[1][row]
        if _is_infinite(cost):
            if options.infinite_cost is None:
                raise InputError(
                    f"{costs[0]} is {shown(cost)}, which may mean closed or free; say which with "
                    f"{option('infinite_cost', 'closed')} or {option('infinite_cost', 'free')}, "
                    f"or take the costs from another column with {option('cost_column')}",
                    kind="ambiguous",
                )
            if options.infinite_cost == "closed":
                builder.add_nodes(*ends[row])
                reading.understood.left_out["their cost is infinite"] += 1
                return
            cost = 0
        # A column of caps is often filled all the way down, or picked over by a condition.
        given = [
            cells[row] if tolled[row] and cells and not is_blank(cells[row]) else None for cells in rules
        ]
        if tolled[row] and options.toll_per and given[-1] is None:
            raise InputError(f"{options.toll_per} is missing, and {option('toll_per')} needs it")
        builder.add(*ends[row], cost, tolled[row], *given, *traffic[row])
        kept.append(row)

    table.each(range(len(ends)), add)
    return kept


def _rule_columns(
    table: Table, found: Mapping[str, int], costs: list[Any], reading: Reading, measures: Measures
) -> list[list[Any]]:
    """The caps, floors, groups and weights. Each is empty where neither a column nor an option gives it."""
    options, positions = reading.options, dict(found)
    named = {"toll_group": options.toll_group, "toll_per": options.toll_per}
    filled = {"toll_group": ["all"] * len(costs)} if options.toll_group == "all" else {}
    if options.toll_per == "cost":
        filled["toll_weight"] = costs
    elif options.toll_per in ("km", "mile") and options.toll_per not in map(columns.simplified, table.names):
        filled["toll_weight"] = lengths_in(options.toll_per, table, reading, measures)
    for role, name in (("toll_group", "toll_group"), ("toll_weight", "toll_per")):
        if (column := named[name]) and role not in filled:
            positions[role] = columns.position_of(column, table.names, option(name))
    for role in ("max_toll", "min_toll", "toll_group", "toll_weight"):
        reading.understood.use(role.replace("_", " "), table, None if role in filled else positions.get(role))
    amounts = {positions[role] for role in ("max_toll", "min_toll", "toll_weight") if role in positions}
    cells = table.numbers(amounts, options.decimal)
    return [
        filled.get(role) or ([] if (at := positions.get(role)) is None else cells.get(at) or table.column(at))
        for role in ("max_toll", "min_toll", "toll_group", "toll_weight")
    ]


def _is_infinite(cost: object) -> bool:
    if type(cost) is str:
        return not cost[-1:].isdigit() and cost.strip().lower() in _INFINITY
    return type(cost) is not int and str(cost).lower() in _INFINITY


def _labels(
    table: Table, around: Surroundings
) -> tuple[list[Node | None], list[str | None], list[list[Point]]]:
    """The link ids, road names and shapes. Each list is empty where the table has no such column."""
    ids, roads, shapes, shape_ids = (
        [] if (at := columns.first_of(table.names, names)) is None else table.column(at)
        for names in (*columns.LINK.values(), ("geometryid",))
    )
    if around.shapes and shape_ids:
        shared = [around.shapes.get(link_id(each) or "") for each in shape_ids]
        shapes = [
            other if is_blank(own) else own for own, other in zip(shapes or shared, shared, strict=True)
        ]
    return list(map(link_id, ids)), list(map(road_name, roads)), list(map(points_of, shapes))


def road_name(cell: object) -> str | None:
    if is_blank(cell):
        return None
    return printable(" / ".join(str(each).strip() for each in members(cell)))[:NAME_LENGTH] or None


def link_id(cell: object) -> Node | None:
    if type(cell) is int and abs(cell) < 10**18:
        return cell
    return as_node(text, "link_id") if (text := road_name(cell)) and text.strip() else None


def _join_shapes(ends: list[tuple[Node, Node]], shapes: list[list[Point]], points: dict[Node, Point]) -> None:
    """Turn each shape to start at its arc's tail, and place the nodes that have no position of their own."""
    for (tail, head), shape in zip(ends, shapes, strict=False):
        if shape:
            start, end = points.get(tail), points.get(head)
            if (start and dist(start, shape[-1]) < dist(start, shape[0])) or (
                not start and end and dist(end, shape[0]) < dist(end, shape[-1])
            ):
                shape.reverse()
            points.setdefault(tail, shape[0])
            points.setdefault(head, shape[-1])


def _few_values(table: Table) -> dict[str, Counter[str]]:
    """Every column that is not empty, with the number of arcs for each of its values if those are few."""
    described = {}
    for position, name in enumerate(table.names):
        cells = (cell for cell in table.column(position) if not is_blank(cell))
        counts = Counter[str]()
        for cell in cells:
            counts.update(str(each).strip() for each in members(cell))
            if len(counts) > _FEW_VALUES:
                break
        if name and counts:
            described[name] = counts if len(counts) <= _FEW_VALUES else Counter()
    return described
