"""The state of the queues and the workers. Nothing here takes longer as jobs pile up."""

import json
import math
from collections import defaultdict

from sqlalchemy import Connection, func, select

from maxtoll.jobs.records import (
    QUEUES,
    Batch,
    Counts,
    Failure,
    Health,
    Holding,
    Queue,
    QueueStatus,
    Status,
    Worker,
    moment,
)
from maxtoll_db.database import AnySelect, Now
from maxtoll_db.queries.batches import find_batch, latest_batches, unfinished_batches, visible
from maxtoll_db.queries.waiting import waiting_batches, waiting_jobs
from maxtoll_db.schema.rows import in_state
from maxtoll_db.schema.tables import activity, batches, jobs, leases, queue_usage, workers

LATEST_BATCHES = 20
RECENT_FAILURES = 5
WINDOW_SECONDS = 60


def status_of(connection: Connection, batch: int | None, owner: str | None = None) -> Status:
    """`batch` narrows the batches, counts, throughput and failures. Queues and workers are shared.

    `owner` narrows the batches and counts. Reading cannot show whether work can be done, so the caller fills
    in the health.
    """
    now = connection.execute(select(Now())).scalar_one()
    if batch is None:
        listed = {each.id: each for each in unfinished_batches(connection, owner)[:LATEST_BATCHES]}
        listed |= {each.id: each for each in latest_batches(connection, LATEST_BATCHES, owner=owner)}
        shown = sorted(listed.values(), key=lambda each: -each.id)
        states = (
            batches.c.queued_approx + batches.c.queued_exact,
            *batches.c["running", "done", "failed", "cancelled"],
        )
        sums = connection.execute(select(*map(func.sum, states)).where(visible(owner))).one()
        counts = Counts(*(int(each or 0) for each in sums))
    else:
        shown = [find_batch(connection, batch)]
        counts = shown[0].counts
    alive = live_workers(connection)
    rate, unfinished = (
        _throughput(connection, batch, now),
        unfinished_batches(connection) if batch is None else shown,
    )
    return Status(
        shown,
        counts,
        [_queue(connection, queue, alive, now) for queue in QUEUES],
        alive,
        round(rate, 3),
        _seconds_left(connection, unfinished, now) if alive else None,
        _failures(connection, batch) if counts.failed else [],
        Health("ok", "ok"),
    )


def live_workers(connection: Connection) -> list[Worker]:
    its_jobs = select(func.count()).where(jobs.c.lease == leases.c.token).scalar_subquery()
    # The + 0 keeps PostgreSQL from looking for the least id along the primary key.
    first_job = select(func.min(jobs.c.id + 0)).where(jobs.c.lease == leases.c.token).scalar_subquery()
    held: AnySelect = select(
        *leases.c["worker", "queue", "batch_id"], its_jobs, first_job, Now() - leases.c.started_at
    )
    holdings = defaultdict(list)
    for worker, queue, batch, count, first, seconds in connection.execute(held.order_by(leases.c.started_at)):
        if count:
            holdings[worker].append(Holding(queue, batch, count, first, round(seconds, 1)))
    alive = select(workers).where(workers.c.expires_at > Now()).order_by(workers.c.name)
    return [
        Worker(
            row.name,
            row.queues.split(","),
            row.concurrency,
            moment(row.started_at),
            holdings[row.name],
            row.version,
            json.loads(row.methods or "[]"),
        )
        for row in connection.execute(alive)
    ]


def _queue(connection: Connection, queue: Queue, alive: list[Worker], now: float) -> QueueStatus:
    query = (
        waiting_batches(queue)
        .where(batches.c.ready)
        .add_columns(batches.c.queued_at)
        .order_by(batches.c.queued_at)
    )
    waiting = connection.execute(query).all()
    return QueueStatus(
        queue,
        sum(depth for _, depth, *_ in waiting),
        sum(held.jobs for worker in alive for held in worker.holding if held.queue == queue),
        sum(worker.concurrency for worker in alive if queue in worker.queues),
        connection.scalar(waiting_jobs(waiting[0].id, queue).limit(1)) if waiting else None,
        round(max(0, now - waiting[0].queued_at), 1) if waiting else None,
    )


def _throughput(connection: Connection, batch: int | None, now: float) -> float:
    query = select(func.sum(activity.c.jobs), func.min(activity.c.started_at))
    query = query.where(activity.c.ended_at > now - WINDOW_SECONDS)
    ended, since = connection.execute(
        query if batch is None else query.where(activity.c.batch_id == batch)
    ).one()
    return float(ended / max(now - since, 0.1)) if ended else 0.0


def _seconds_left(connection: Connection, listed: list[Batch], now: float) -> float | None:
    """Each batch goes by the pace of its own jobs, so nothing is known until each has ended one."""
    query = select(activity.c.batch_id, func.sum(activity.c.jobs), func.min(activity.c.started_at))
    recent = connection.execute(
        query.where(activity.c.ended_at > now - WINDOW_SECONDS).group_by(activity.c.batch_id)
    )
    seconds_each = {batch: max(now - since, 0.1) / int(ended) for batch, ended, since in recent if ended}
    left = [each.unfinished * seconds_each.get(each.id, math.inf) for each in listed if each.unfinished]
    return round(max(left), 1) if left and max(left) < math.inf else None


def _failures(connection: Connection, batch: int | None) -> list[Failure]:
    failing = select(batches.c.id).where(batches.c.ready, batches.c.failed > 0)
    query = select(jobs.c.id, jobs.c.name, jobs.c.error).where(
        in_state("failed"), jobs.c.batch_id.in_(failing) if batch is None else jobs.c.batch_id == batch
    )
    latest = query.order_by(jobs.c.finished_at.desc()).limit(RECENT_FAILURES)
    return [Failure(*row) for row in connection.execute(latest)]


def totals_by_queue(connection: Connection) -> dict[Queue, tuple[int, int]]:
    """The jobs that have ended and the attempts that were lost. Deleting a batch lowers neither."""
    query = select(
        queue_usage.c.queue, func.sum(queue_usage.c.jobs_ended), func.sum(queue_usage.c.attempts_lost)
    )
    found = connection.execute(query.group_by(queue_usage.c.queue))
    return dict.fromkeys(QUEUES, (0, 0)) | {queue: (int(ended), int(lost)) for queue, ended, lost in found}
