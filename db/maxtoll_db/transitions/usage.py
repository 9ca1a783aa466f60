"""What each owner has had of each queue, from which owners' turns and the metrics' counters follow."""

from sqlalchemy import Connection, func, select, text

from maxtoll.jobs.records import Queue
from maxtoll_db.database import Now
from maxtoll_db.queries.waiting import waiting_batches
from maxtoll_db.schema.tables import batches, leases, queue_usage

OWNER = func.coalesce(batches.c.owner, "")


def owners_in_turn(connection: Connection, queue: Queue) -> list[str]:
    """Of those whose jobs wait, first the ones who hold fewest slots, and then who have had least lately."""
    waiting = connection.scalars(waiting_batches(queue).with_only_columns(OWNER).distinct()).all()
    if len(waiting) < 2:
        return list(waiting)
    held = connection.scalars(
        select(OWNER)
        .join_from(leases, batches, leases.c.batch_id == batches.c.id)
        .where(leases.c.queue == queue)
    ).all()
    yielding = select(queue_usage.c.owner, queue_usage.c.yields_until).where(queue_usage.c.queue == queue)
    until = dict(connection.execute(yielding).all())
    return sorted(waiting, key=lambda owner: (held.count(owner), until.get(owner, 0.0)))


def add_usage(
    connection: Connection,
    batch: int,
    queue: Queue,
    *,
    held_since: float | None = None,
    ended: int = 0,
    lost: int = 0,
) -> None:
    """The batch's owner goes to the back of the line, and further if they give up a slot `held_since` then.

    Call it last in a transaction, since all of that owner's jobs share the row.
    """
    now = Now().compile(connection)
    statement = f"""
        INSERT INTO queue_usage (owner, queue, yields_until, jobs_ended, attempts_lost)
        SELECT coalesce(owner, ''), :queue, 2 * {now} - coalesce(:since, {now}), :ended, :lost
        FROM batches WHERE id = :batch
        ON CONFLICT (owner, queue) DO UPDATE SET
            yields_until = {"max" if connection.dialect.name == "sqlite" else "greatest"}(
                queue_usage.yields_until, excluded.yields_until),
            jobs_ended = queue_usage.jobs_ended + excluded.jobs_ended,
            attempts_lost = queue_usage.attempts_lost + excluded.attempts_lost"""
    values = {"batch": batch, "queue": queue, "since": held_since, "ended": ended, "lost": lost}
    connection.execute(text(statement), values)
