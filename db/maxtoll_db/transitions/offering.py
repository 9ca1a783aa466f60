"""Choosing the jobs for the next message.

Jobs are offered only when a worker has a free slot, so the choice is always fresh: the batch of the
highest priority, and among equals the one that was served longest ago. A huge batch therefore never
stands in the broker ahead of a small one.
"""

import random
from typing import NamedTuple

from sqlalchemy import Connection, func, or_, select, update

from maxtoll_db.bulk import among
from maxtoll_db.database import AnySelect, Now
from maxtoll_db.records import QUEUES, Queue
from maxtoll_db.schema.rows import in_state
from maxtoll_db.schema.tables import batches, jobs, leases, workers

# Enough to spread a message's three commits thinly, and few enough to be a fraction of a second.
MOST_JOBS = {"approx": 1000, "exact": 200}
# A job that is still queued so long after it was offered, with the broker empty, lost its message.
LOST_AFTER_SECONDS = 3.0


class Offer(NamedTuple):
    batch: int
    jobs: list[int]


def waiting_batches(queue: Queue) -> AnySelect:
    depth = batches.c[f"queued_{queue}"]
    return select(batches.c.id, depth).where(batches.c.finished_at.is_(None), batches.c.ready, depth > 0)


def waiting_jobs(batch: int, queue: Queue) -> AnySelect:
    """In order of id.

    The queue is given as a range so that it stays in the ordering, which then only the index of waiting jobs
    can supply. By any other index, the database would walk past every job that is done.
    """
    its = jobs.c.batch_id == batch, jobs.c.queue.between(queue, queue)
    return select(jobs.c.id).where(in_state("queued"), *its).order_by(jobs.c.queue, jobs.c.id)


def busy_slots(connection: Connection, worker: str, queue: Queue) -> int:
    held = select(func.count()).where(leases.c.worker == worker, leases.c.queue == queue)
    return connection.execute(held).scalar_one()


def busy_cores(connection: Connection, host: str) -> int:
    """The slots of the workers on a host that hold jobs, or are about to take jobs that wait."""
    here = workers.c.name.startswith(f"{host}-", autoescape=True), workers.c.expires_at > Now()
    busy = 0
    for queue in QUEUES:
        serving = select(workers.c.name, workers.c.concurrency).where(*here, workers.c.queues.contains(queue))
        slots = dict(connection.execute(serving).all())
        waiting = sum(depth for _, depth in connection.execute(waiting_batches(queue)))
        busy += min(sum(slots.values()), waiting + sum(busy_slots(connection, name, queue) for name in slots))
    return busy


def offer(connection: Connection, queue: Queue) -> Offer | None:
    live = select(func.sum(workers.c.concurrency)).where(
        workers.c.expires_at > Now(), workers.c.queues.contains(queue)
    )
    slots = connection.scalar(live) or 1
    fair = waiting_batches(queue).order_by(batches.c.priority.desc(), batches.c.touched_at).limit(100)
    for batch, depth, done in connection.execute(fair.add_columns(batches.c.done)).all():
        # Messages shrink toward a batch's end, so that its slots finish together. Approximations stop at a
        # hundredth of what a slot has done, but a few proofs may outlast all the jobs that needed none.
        share = max(-(-depth // (2 * slots)), done // (100 * slots) if queue == "approx" else 0)
        # Messages of one size would end together, and their workers queue up to commit.
        size = min(round(MOST_JOBS[queue] * random.uniform(0.6, 1)), share)
        unoffered = or_(jobs.c.offered_at.is_(None), jobs.c.offered_at < Now() - LOST_AFTER_SECONDS)
        query = waiting_jobs(batch, queue).add_columns(jobs.c.crowd).where(unoffered).limit(size)
        chosen: list[int] = []
        for job, crowd in connection.execute(query.with_for_update(skip_locked=True, key_share=True)):
            size = min(size, crowd or size)
            if len(chosen) >= size:
                break
            chosen.append(job)
        if chosen:
            connection.execute(update(jobs).where(among(jobs.c.id, chosen)).values(offered_at=Now()))
            connection.execute(update(batches).where(batches.c.id == batch).values(touched_at=Now()))
            return Offer(batch, chosen)
    return None
