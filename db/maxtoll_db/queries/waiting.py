"""Which jobs wait on a queue, and how many slots are at work."""

import json

from sqlalchemy import Connection, func, select

from maxtoll.jobs.records import QUEUES, Queue
from maxtoll_db.database import AnySelect, Now
from maxtoll_db.schema.rows import in_state
from maxtoll_db.schema.tables import batches, jobs, leases, workers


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


def methods_of_workers(connection: Connection) -> set[str]:
    """The own methods of the live workers that serve the queue on which those run."""
    query = select(workers.c.methods).where(workers.c.expires_at > Now(), workers.c.queues.contains("exact"))
    return {method for text in connection.scalars(query) for method in json.loads(text or "[]")}
