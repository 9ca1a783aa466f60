"""Writing thousands of rows at once. SQLAlchemy's work for each row would cost more than the solving."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import Column, ColumnElement, Connection, Table

Rows = Sequence[tuple[Any, ...]]


def among(column: Column[int], ids: Sequence[int]) -> ColumnElement[bool]:
    """`column IN ids`, for different ids. They mostly form a run, which needs only two parameters."""
    if ids and max(ids) - min(ids) == len(ids) - 1:
        return column.between(min(ids), max(ids))
    return column.in_(ids)


def insert_rows(
    connection: Connection, table: Table, names: Sequence[str], rows: Rows, conflict: str = ""
) -> None:
    """`conflict` is what follows ON CONFLICT."""
    if not rows:
        return
    if connection.dialect.name == "sqlite":
        source, parameters = f"VALUES ({', '.join('?' * len(names))})", list(rows)
    else:
        source, parameters = f"SELECT * FROM {_unnest(connection, table, names)}", [_columns(rows)]
    ending = f" ON CONFLICT {conflict}" if conflict else ""
    connection.exec_driver_sql(f"INSERT INTO {table.name} ({', '.join(names)}) {source}{ending}", parameters)


def update_rows(
    connection: Connection, table: Table, names: Sequence[str], rows: Rows, also: str = ""
) -> None:
    """Set `names` in each row, whose last value is its id. `also` holds more assignments, in SQL."""
    if not rows:
        return
    if connection.dialect.name == "sqlite":
        changes = ", ".join([*(f"{name} = ?" for name in names), *filter(None, [also])])
        connection.exec_driver_sql(f"UPDATE {table.name} SET {changes} WHERE id = ?", list(rows))
        return
    changes = ", ".join([*(f"{name} = source.{name}" for name in names), *filter(None, [also])])
    new = f"{_unnest(connection, table, [*names, 'id'])} AS source({', '.join([*names, 'id'])})"
    columns = _columns(rows)
    # The ids are given twice so that the planner looks them up, however small it thinks the table is.
    connection.exec_driver_sql(
        f"UPDATE {table.name} AS target SET {changes} FROM {new} "
        "WHERE target.id = source.id AND target.id = ANY(%s)",
        [(*columns, columns[-1])],
    )


def _unnest(connection: Connection, table: Table, names: Sequence[str]) -> str:
    arrays = (f"%b::{table.c[name].type.compile(connection.dialect)}[]" for name in names)
    return f"unnest({', '.join(arrays)})"


def _columns(rows: Rows) -> tuple[list[Any], ...]:
    return tuple(map(list, zip(*rows, strict=True)))
