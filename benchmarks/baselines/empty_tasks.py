"""Celery tasks that do nothing, with Celery's default settings."""

import os
import subprocess
import sys
import time

from celery import Celery

from tests.support.commands import ROOT, kill_tree
from tests.support.servers import wait_until

app = Celery("empty", broker=os.environ.get("EMPTY_TASKS_BROKER"))


@app.task(name="empty", ignore_result=True)
def empty(last):
    if last:
        with app.connection_for_write() as connection:
            connection.default_channel.client.incr("finished")


def rate(broker, count, concurrency):
    """Tasks a second, from the first one published to the last one run. The worker is up beforehand."""
    command = [sys.executable, "-m", "celery", "-A", __name__, "worker", "--concurrency", str(concurrency)]
    environment = {**os.environ, "EMPTY_TASKS_BROKER": broker.url}
    worker = subprocess.Popen(
        command, env=environment, cwd=ROOT, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    publisher, client = Celery("publisher", broker=broker.url), broker.connect()
    client.delete("finished")
    try:
        publisher.send_task("empty", (True,))
        wait_until(lambda: client.get("finished") == b"1")
        started = time.perf_counter()
        for number in range(1, count + 1):
            publisher.send_task("empty", (number == count,))
        wait_until(lambda: client.get("finished") == b"2", 600)
        return count / (time.perf_counter() - started)
    finally:
        kill_tree(worker)
