"""What is legal in an input, but is often a slip that changes the answer. Each yields kinds and texts."""

import re
from collections.abc import Iterator
from decimal import Decimal
from difflib import get_close_matches
from itertools import islice

import numpy as np

from maxtoll.formats.tabular import columns
from maxtoll.formats.tabular.context import Understanding
from maxtoll.formats.tabular.table import Table
from maxtoll.messages import option
from maxtoll.model.instance import Instance
from maxtoll.model.network import Network
from maxtoll.text import shown

Doubts = Iterator[tuple[str, str]]
# The search for a misspelt node compares at most 10 suspect names with 2,000 others.
_SUSPECTS, _OTHERS = 10, 2000
# Nobody is surprised when one of these columns plays no part.
_KNOWN = (
    columns.LABELS
    | {
        alias
        for roles in (columns.ARC, columns.LINK, columns.TRAFFIC)
        for names in roles.values()
        for alias in names
    }
    | {"link", "directed", "oneway"}
)
# R writes the number 100000 as 1e+05.
_WITH_EXPONENT = re.compile(r"\d(?:\.\d+)?[eE]\+?\d\d?")


def about_table(table: Table, network: Network, understood: Understanding) -> Doubts:
    """A modeller's table has many columns that say nothing of prices, so only a plain one's are named."""
    if columns.first_of(table.names, ("linkid", "geometry", "osmid")) is None:
        used = {name for names in understood.used.values() for name in names}
        pairs = columns.one_way_pairs(table.names)
        used |= {table.names[at] for name, pair in pairs.items() if name in used for at in pair}
        if unread := [
            name
            for name in table.names
            if name and name not in used and columns.simplified(name) not in _KNOWN
        ]:
            yield "unread_columns", f"these columns were not read: {columns.listed(unread)}."
    if twins := _similar_nodes(network):
        yield "similar_nodes", f"{shown(twins[0])} and {shown(twins[1])} were read as two different nodes."


def _similar_nodes(network: Network) -> tuple[str, str] | None:
    """Names that differ only in case or in the form of a number, or a rare one that is nearly another."""
    spellings: dict[str, str] = {}
    for node in network.nodes:
        if isinstance(node, str) and (other := spellings.setdefault(node.casefold(), node)) != node:
            return other, node
        if isinstance(node, str) and _WITH_EXPONENT.fullmatch(node) and Decimal(node) in network.index:
            return str(int(Decimal(node))), node
    words = [name for name in islice(spellings.values(), _OTHERS) if len(name) > 3]
    uses = np.bincount(np.concatenate([network.tail, network.head]), minlength=len(network.nodes))
    for suspect in islice((name for name in words if uses[network.index[name]] == 1), _SUSPECTS):
        letters = re.sub(r"\d", "", suspect)
        others = [name for name in words if re.sub(r"\d", "", name) != letters]
        for near in get_close_matches(suspect, others, 1, 0.82):
            return near, suspect
    return None


def about_instance(instance: Instance, understood: Understanding) -> Doubts:
    network = instance.network
    if not network.toll_arc_count:
        picked = f"{understood.toll_rule} picks none" if understood.toll_rule else "nothing marks one"
        picked += f" ({understood.tested})" * bool(understood.tested)
        yield "no_toll_arc", f"there is no toll arc, as {picked}; choose some with {option('toll_where')}."
    if not network.rounded and not np.count_nonzero(network.cost):
        yield "zero_costs", f"every cost is 0; name another column with {option('cost_column')}."
    if understood.format == "GMNS" and not network.zones and (below := _centroids_below(instance)):
        condition = option("zones_where", f"node_id<{below}")
        yield (
            "unmarked_centroids",
            (
                f"every trip starts and ends at a node below {below}, and routes may pass through those; "
                f"if they are centroids, give {condition}."
            ),
        )


def _centroids_below(instance: Instance) -> int | None:
    """Modellers number the centroids first, and often start the other nodes at a round number."""
    ends = {end for commodity in instance.commodities for end in commodity[:2]}
    numbers = [node for node in instance.network.nodes if isinstance(node, int)]
    if len(ends) < 5 or len(numbers) < len(instance.network.nodes):
        return None
    last = max(map(int, ends))
    for bound in (10 ** len(str(last)), last + 1):
        if sum(number < bound for number in numbers) <= min(1.25 * len(ends), len(numbers) / 2):
            return bound
    return None
