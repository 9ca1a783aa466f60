"""Whether trips name zones or nodes, and which node stands for each zone."""

from collections.abc import Collection, Mapping

from maxtoll.errors import InputError
from maxtoll.formats.tabular import columns
from maxtoll.formats.tabular.context import Draft, Reading
from maxtoll.messages import option
from maxtoll.model.numbers import total
from maxtoll.model.values import Amount, Node
from maxtoll.text import shown
from maxtoll.wording import figure, some_of

Trip = tuple[Node, Node, Amount]


def nodes_of_zones(
    header: str, trips: list[Trip], draft: Draft, reading: Reading
) -> tuple[Mapping[Node, Node], Collection[Node]]:
    """The node of each zone, and the zones that have none. Both are empty if the trips name nodes.

    The trips' header says which they name, unless their numbers rule that out.
    """
    by, network, word = reading.options.trips_by, draft.network, columns.simplified(header)
    if by == "zone" and not draft.zone_nodes:
        raise InputError(f"{option('trips_by', 'zone')} needs a table of nodes with the column 'zone_id'")
    if by == "node" or (not by and "node" in word):
        return {}, ()
    if not draft.zone_nodes:
        if "zoneid" in word and reading.understood.format == "GMNS":
            _warn_of_nodes(f"no node has a 'zone_id' (a table of nodes goes in {option('nodes')})", reading)
        return {}, ()
    named = dict.fromkeys(end for trip in trips for end in trip[:2])
    zones = [end for end in named if end in draft.zone_nodes]
    unplaced = dict.fromkeys(end for end in named if end not in draft.zone_nodes)
    all_nodes, says_zones = all(end in network.index for end in named), by or "zone" in word or "taz" in word
    if unplaced:
        # Modellers often give a zone's centroid the zone's own number.
        numbered_alike = 2 * sum(zone in draft.zone_nodes[zone] for zone in zones) > len(zones)
        are_zones = says_zones and len(zones) > len(unplaced)
        if all_nodes and not by and (numbered_alike or not are_zones):
            cause = f"{len(unplaced):,} of their ends are no 'zone_id'"
            reading.understood.trips = f"by node, as {cause}"
            if not numbered_alike and (says_zones or len(zones) >= len(unplaced)):
                _warn_of_nodes(cause, reading)
            return {}, ()
        if not are_zones:
            raise InputError(f"no node has the zone_id {shown(next(iter(unplaced)))}, which the trips name")
        lost = total(demand for *ends, demand in trips if not unplaced.keys().isdisjoint(ends))
        text = (
            f"no node has the zone_id {some_of(list(map(shown, unplaced)))}, so {figure(lost)} trips were "
            f"left out. If the trips name nodes, say {option('trips_by', 'node')}."
        )
        reading.warn("zones_without_node", text)
    node_of = _centroids(zones, draft)
    if all_nodes and not says_zones and any(zone != node for zone, node in node_of.items()):
        raise InputError(
            f"the trips could name zones or nodes; say which with {option('trips_by', 'zone')} "
            f"or {option('trips_by', 'node')}",
            kind="ambiguous",
        )
    reading.understood.trips = "by 'zone_id'"
    return node_of, unplaced


def _warn_of_nodes(cause: str, reading: Reading) -> None:
    text = (
        f"the trips were read as naming nodes, since {cause}. If they do, say {option('trips_by', 'node')}."
    )
    reading.warn("trips_by_node", text)


def _centroids(zones: list[Node], draft: Draft) -> dict[Node, Node]:
    centroids, node_of = {draft.network.nodes[zone] for zone in draft.network.zones}, {}
    for zone in zones:
        nodes = [node for node in draft.zone_nodes[zone] if node in centroids] or draft.zone_nodes[zone]
        if len(nodes) > 1:
            raise InputError(
                f"zone {shown(zone)} has {len(nodes):,} nodes; mark its centroid with "
                f"{option('zones_where')}, or if the trips name nodes, say {option('trips_by', 'node')}",
                kind="ambiguous",
            )
        node_of[zone] = nodes[0]
    return node_of
