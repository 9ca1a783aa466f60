"""Which rows of a table of arcs are toll arcs."""

from collections.abc import Mapping, Sequence

from maxtoll.errors import InputError
from maxtoll.formats.tabular import columns
from maxtoll.formats.tabular.conditions import Condition
from maxtoll.formats.tabular.context import Reading
from maxtoll.formats.tabular.naming import arcs_named
from maxtoll.formats.tabular.table import Table, is_blank, members
from maxtoll.messages import option
from maxtoll.model.values import Node, as_flag
from maxtoll.text import shown


def tolled_rows(
    table: Table,
    found: Mapping[str, int],
    names: tuple[Sequence[tuple[Node, Node]], Sequence[Node | None]],
    reading: Reading,
) -> list[bool]:
    """`found` holds the columns whose roles are known, and `names` the arcs' ends and link ids."""
    options, understood = reading.options, reading.understood
    if (listed := reading.toll_arcs()) is not None:
        understood.toll_rule = "a list"
        if (amounts := columns.first_of(listed.names, columns.TOLL["toll"])) is not None:
            text = (
                f"every row of {option('toll_arcs')} is a toll arc, and its column "
                f"{shown(listed.names[amounts])} "
                f"was not read. To use those amounts, give the file as {option('start')} too."
            )
            reading.warn("toll_amounts_unread", text)
        chosen = {arc for arcs in arcs_named(listed, *names) for arc in arcs}
        return [row in chosen for row in range(len(table.rows))]
    if not options.toll_where:
        columns.refuse_misspellings(table.names, {"toll": columns.ARC["toll"]}, found)
        columns.refuse_misspellings(table.names, {"max_toll": columns.ARC["max_toll"]}, found)
        if "toll" in found:
            _refuse_rivals(table, found["toll"])
        elif reading.inspecting or reading.untolled:
            return [False] * len(table.rows)
        else:
            raise InputError(
                f"no column says which arcs are tolled among {columns.listed(table.names)}; add a toll "
                f"column, or pick them with {option('toll_where', 'COLUMN OP VALUE')} "
                f"or {option('toll_arcs', 'FILE')}"
            )
    if rule := options.toll_where or table.toll_rule:
        understood.toll_rule = shown(rule)
        condition = Condition.parse(rule)
        picked = condition.rows_of(table, options.decimal)
        tested = [columns.position_of(name, table.names, "") for name in condition.columns]
        understood.use("toll arcs", table, *tested)
        if not any(picked):
            values = dict.fromkeys(str(cell) for cell in table.column(tested[0]) if not is_blank(cell))
            understood.tested = f"{shown(table.names[tested[0]])} holds {columns.listed(sorted(values))}"
        return picked
    understood.use("toll arcs", table, found["toll"])
    name = table.names[found["toll"]].strip()
    understood.toll_rule = f"the column {shown(name)}"
    # Nobody can drive a road that was merged from a tolled and a free way without paying.
    return table.each(
        table.column(found["toll"]),
        lambda cell: not is_blank(cell) and any(as_flag(each, name) for each in members(cell)),
    )


def _refuse_rivals(table: Table, toll: int) -> None:
    """No second column may say which arcs are tolled, and no arc may give something like `toll` instead."""
    for position, name in enumerate(table.names):
        if position == toll or not columns.resembles(name, columns.ARC["toll"]):
            continue
        if columns.simplified(name) in columns.ARC["toll"]:
            raise InputError(
                f"both {shown(table.names[toll])} and {shown(name)} could say which arcs are tolled; "
                f"name one with {option('toll_where', 'COLUMN>0')}",
                kind="ambiguous",
            )
        if any(columns.simplified(name) in aliases for aliases in columns.ARC.values()):
            continue
        for row, (rival, stated) in enumerate(zip(table.column(position), table.column(toll), strict=True)):
            if rival is not None and stated is None:
                raise InputError(
                    f"{shown(name)} is not known; did you mean {shown(table.names[toll])}?", table.place(row)
                )
