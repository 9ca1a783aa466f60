"""Choosing the jobs for the next message.

Jobs are offered only when a worker has a free slot, so the choice is always fresh. Owners take turns. Of an
owner's batches, that of the highest priority goes first, and among equals the one that has had least of the
slots lately. So a huge batch never stands in the broker ahead of a small one.
"""

import random
from collections.abc import Iterator
from typing import NamedTuple

from sqlalchemy import Connection, func, or_, select, update

from maxtoll.jobs.records import Queue
from maxtoll_db.bulk import among
from maxtoll_db.database import AnyRow, Now
from maxtoll_db.queries.waiting import waiting_batches, waiting_jobs
from maxtoll_db.schema.tables import batches, jobs, leases, workers
from maxtoll_db.transitions.usage import OWNER, add_usage, owners_in_turn

# Enough to spread a message's three commits thinly, and few enough to be a fraction of a second.
MOST_JOBS = {"approx": 1000, "exact": 200}
# A job that is still queued so long after it was offered, with the broker empty, lost its message.
LOST_AFTER_SECONDS = 3.0


class Offer(NamedTuple):
    batch: int
    jobs: list[int]


def _batches_in_turn(connection: Connection, queue: Queue) -> Iterator[AnyRow]:
    held = (
        select(func.count())
        .where(leases.c.batch_id == batches.c.id, leases.c.queue == queue)
        .scalar_subquery()
    )
    # Approximations end within a second, so taking turns is fair enough for them.
    turn = (
        (held, batches.c.yields_until, batches.c.touched_at) if queue == "exact" else (batches.c.touched_at,)
    )
    fair = waiting_batches(queue).add_columns(batches.c.done).order_by(batches.c.priority.desc(), *turn)
    for owner in owners_in_turn(connection, queue):
        yield from connection.execute(fair.where(OWNER.in_([owner])).limit(100)).all()


def offer(connection: Connection, queue: Queue) -> Offer | None:
    live = select(func.sum(workers.c.concurrency)).where(
        workers.c.expires_at > Now(), workers.c.queues.contains(queue)
    )
    slots = connection.scalar(live) or 1
    for batch, depth, done in _batches_in_turn(connection, queue):
        # Messages shrink toward a batch's end, so that its slots finish together. Approximations stop at a
        # hundredth of what a slot has done, but a few proofs may outlast all the jobs that needed none.
        share = max(-(-depth // (2 * slots)), done // (100 * slots) if queue == "approx" else 0)
        # Messages of one size would end together, and their workers queue up to commit.
        size = min(round(MOST_JOBS[queue] * random.uniform(0.6, 1)), share)
        unoffered = or_(jobs.c.offered_at.is_(None), jobs.c.offered_at < Now() - LOST_AFTER_SECONDS)
        query = waiting_jobs(batch, queue).add_columns(jobs.c.most_per_message).where(unoffered).limit(size)
        chosen: list[int] = []
        for job, most in connection.execute(query.with_for_update(skip_locked=True, key_share=True)):
            size = min(size, most or size)
            if len(chosen) >= size:
                break
            chosen.append(job)
        if chosen:
            connection.execute(update(jobs).where(among(jobs.c.id, chosen)).values(offered_at=Now()))
            connection.execute(update(batches).where(batches.c.id == batch).values(touched_at=Now()))
            add_usage(connection, batch, queue)
            return Offer(batch, chosen)
    return None
