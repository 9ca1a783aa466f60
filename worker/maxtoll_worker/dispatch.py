"""Sending messages for waiting jobs."""

from functools import partial

from maxtoll.jobs.records import Queue
from maxtoll_db.database import Database
from maxtoll_db.queries.waiting import has_waiting_jobs
from maxtoll_db.transitions.offering import offer
from maxtoll_worker.broker import Broker


def dispatch(database: Database, broker: Broker, queue: Queue, slots: int) -> None:
    """See that the queue holds a message for each of so many free slots, while jobs wait.

    Nothing remembers a message. If it is lost, the queue is short again, and its jobs are offered anew.
    """
    if slots <= 0 or not database.read(partial(has_waiting_jobs, queue=queue)):
        return
    for _ in range(slots - broker.depth(queue)):
        chosen = database.write(partial(offer, queue=queue))
        if chosen is None:
            return
        broker.publish(queue, *chosen)
