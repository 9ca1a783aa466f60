"""Which arcs the rows of a user's list name: by arc id, by link id, or by their two nodes."""

from collections.abc import Sequence
from typing import Any

from maxtoll.errors import InputError
from maxtoll.formats.tabular import columns
from maxtoll.formats.tabular.table import Table, is_blank
from maxtoll.model.values import Node, as_node, as_number
from maxtoll.text import shown


def arcs_named(
    table: Table, ends: Sequence[tuple[Node, Node]], links: Sequence[Node | None]
) -> list[list[int]]:
    """For each row, the arcs that agree with all that it says. `links` holds any link ids."""
    found = columns.assign(table.names, columns.TOLL)
    cells = {role: table.column(position) for role, position in found.items()}
    has_ends = {"from", "to"} <= found.keys()
    if "link_id" in found and not links and "arc" not in found and not has_ends:
        raise InputError("it names links by 'link_id', but the network has no such column", table.place(0))
    if not has_ends and found.keys().isdisjoint(("arc", "link_id")):
        raise InputError(
            "it needs a column 'arc' or 'link_id', or the columns 'from' and 'to'", table.place(0)
        )
    index: dict[Any, list[int]] = {}
    by_link = "link_id" in found and bool(links)
    if "arc" not in found:
        for arc, key in enumerate(links if by_link else ends):
            index.setdefault(key, []).append(arc)

    def named(row: int) -> list[int]:
        pair = (as_node(cells["from"][row], "from"), as_node(cells["to"][row], "to")) if has_ends else None
        if "arc" in found:
            return [_by_id(cells["arc"][row], ends, pair)]
        if not by_link:
            assert pair
            if pair not in index:
                raise InputError(f"no arc runs from {shown(pair[0])} to {shown(pair[1])}")
            return index[pair]
        link = None if is_blank(cells["link_id"][row]) else as_node(cells["link_id"][row], "link_id")
        if link is None or link not in index:
            raise InputError(f"no open link has the link_id {shown(link or '')}")
        if arcs := [arc for arc in index[link] if pair in (None, ends[arc])]:
            return arcs
        raise InputError(f"link {shown(link)} does not run between these nodes")

    return table.each(range(len(table.rows)), named)


def _by_id(cell: object, ends: Sequence[tuple[Node, Node]], pair: tuple[Node, Node] | None) -> int:
    number = as_number(cell, "arc")
    if number != int(number) or not 0 <= number < len(ends):
        raise InputError(f"there is no arc {number}; ids run from 0 to {len(ends) - 1}")
    if pair not in (None, ends[int(number)]):
        raise InputError(
            f"arc {number} does not join these nodes; ids are positions from 0, "
            "so if yours are not, remove their column"
        )
    return int(number)
