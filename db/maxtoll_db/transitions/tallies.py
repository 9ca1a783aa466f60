"""A batch's running totals."""

from collections import defaultdict
from typing import Any

from sqlalchemy import ColumnElement, Connection, case, func, select, update

from maxtoll_db.database import Now
from maxtoll_db.schema.rows import Figures
from maxtoll_db.schema.tables import COUNTED, SUMMED, batches, jobs

UNFINISHED = ("queued_approx", "queued_exact", "running")


class Tally:
    """Changes to add to a batch, last thing in a transaction so that its row is locked briefly."""

    def __init__(self) -> None:
        self.changes: dict[str, Any] = defaultdict(int)
        self.worst: float | None = None
        # Set when the batch gives up a slot of the exact queue.
        self.held_since: float | None = None

    def move(self, count: int, source: str, target: str) -> None:
        self.changes[source] -= count
        self.changes[target] += count

    def count_done(self, figures: Figures) -> None:
        changes, ratio = self.changes, figures.ratio
        changes[str(figures.outcome)] += 1
        changes["missed"] += figures.missed
        changes["revenue_sum"] += figures.revenue or 0.0
        changes["lp_bound_sum"] += figures.lp_bound or 0.0
        if ratio is not None:
            changes["ratio_sum"] += ratio
            changes["rated"] += 1
            self.worst = ratio if self.worst is None else min(self.worst, ratio)

    def apply(self, connection: Connection, batch: int) -> None:
        if not self.changes:
            return
        values: dict[str, ColumnElement[Any]] = {
            name: batches.c[name] + self.changes[name] for name in (*COUNTED, *SUMMED)
        }
        left = values["queued_approx"] + values["queued_exact"] + values["running"]
        values["finished_at"] = case(((left == 0) & batches.c.ready, Now()))
        if self.held_since is not None:
            values["yields_until"] = 2 * Now() - self.held_since
        if self.worst is not None:
            known = batches.c.worst_ratio
            values["worst_ratio"] = case((known < self.worst, known), else_=self.worst)
        connection.execute(update(batches).where(batches.c.id == batch).values(values))


def recount(connection: Connection, batch: int) -> None:
    """Count the jobs afresh.

    The batch's row is locked first. A transaction that has changed jobs but not yet the tallies is
    then not seen here, and adds its own changes afterwards.
    """
    mine = batches.c.id == batch
    finished_at = connection.scalar(select(batches.c.finished_at).where(mine).with_for_update(key_share=True))
    groups = jobs.c.state, jobs.c.queue, jobs.c.outcome, jobs.c.missed
    sums = [func.sum(column) for column in (jobs.c.ratio, jobs.c.revenue, jobs.c.lp_bound)]
    query = select(*groups, func.count(), func.count(jobs.c.ratio), func.min(jobs.c.ratio), *sums).group_by(
        *groups
    )
    values: dict[str, Any] = dict.fromkeys((*COUNTED, *SUMMED), 0)
    worst = []
    for state, queue, outcome, missed, count, rated, least, *totals in connection.execute(
        query.where(jobs.c.batch_id == batch)
    ):
        values[f"queued_{queue}" if state == "queued" else state] += count
        if state == "done":
            values[outcome] += count
            values["rated"] += rated
            values["missed"] += count * bool(missed)
            worst += [] if least is None else [least]
            for name, amount in zip(SUMMED, totals, strict=True):
                values[name] += amount or 0.0
    values["worst_ratio"] = min(worst, default=None)
    values["finished_at"] = None if any(values[name] for name in UNFINISHED) else finished_at or Now()
    connection.execute(update(batches).where(mine).values(values))
