"""Which jobs wait on a queue, and how many slots are at work."""

import json

from sqlalchemy import ColumnElement, Connection, func, select

from maxtoll.jobs.records import QUEUES, Queue
from maxtoll_db.database import AnySelect, Now
from maxtoll_db.schema.rows import in_state
from maxtoll_db.schema.tables import batches, jobs, leases, workers

# A hidden batch is still being stored if a part of it came this recently.
STORING_SECONDS = 3


def may_run(queue: Queue) -> ColumnElement[bool]:
    """Approximations start while their batch is being stored, so that reading and solving overlap."""
    is_being_stored = batches.c.queued_at > Now() - STORING_SECONDS
    return batches.c.ready | is_being_stored if queue == "approx" else batches.c.ready


def waiting_batches(queue: Queue) -> AnySelect:
    depth = batches.c[f"queued_{queue}"]
    return select(batches.c.id, depth).where(batches.c.finished_at.is_(None), may_run(queue), depth > 0)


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


def busy_cores(connection: Connection, machine: str, cores: set[int]) -> int:
    """The slots of the workers on these cores that hold jobs, or are about to take jobs that wait."""
    alive = select(workers).where(workers.c.machine == machine, workers.c.expires_at > Now())
    here, busy = [each for each in connection.execute(alive) if cores & set(json.loads(each.cores))], 0
    for queue in QUEUES:
        slots = {each.name: each.concurrency for each in here if queue in each.queues}
        waiting = sum(depth for _, depth in connection.execute(waiting_batches(queue)))
        busy += min(sum(slots.values()), waiting + sum(busy_slots(connection, name, queue) for name in slots))
    return busy


def methods_of_workers(connection: Connection) -> set[str]:
    """The own methods of the live workers that serve the queue on which those run."""
    query = select(workers.c.methods).where(workers.c.expires_at > Now(), workers.c.queues.contains("exact"))
    return {method for text in connection.scalars(query) for method in json.loads(text or "[]")}


def has_waiting_jobs(connection: Connection, queue: Queue) -> bool:
    return connection.execute(waiting_batches(queue).limit(1)).first() is not None
