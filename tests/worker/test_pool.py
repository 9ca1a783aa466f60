import subprocess
import sys

from tests.support.commands import clean_environment, kill_tree, tree_of
from tests.support.servers import Redis, wait_until

# Its clearing up takes long enough for Celery to notice that the children are gone.
_POOL = """
import os, sys, time, psutil
from billiard.connection import Connection
from maxtoll_worker.running import pool
from maxtoll_worker.running.context import Identity

def clear_up(folder):
    time.sleep(1)
    print(len(psutil.Process().children()), "left", flush=True)

pool.clear_up = clear_up
Identity(["approx"], 2).pass_on()
pool.run_pool("approx", Connection(0), open(os.devnull))
"""


def test_a_pool_that_is_ending_does_not_replace_its_children(tmp_path):
    with Redis() as broker:
        pool = subprocess.Popen(
            [sys.executable, "-c", _POOL], env=clean_environment(home=tmp_path, broker_url=broker.url),
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True,
        )  # fmt: skip
        try:
            client = broker.connect()
            wait_until(lambda: any(each["cmd"] == "brpop" for each in client.client_list()))
            assert len(tree_of(pool)) == 3
            assert pool.communicate(timeout=60)[0] == "0 left\n"
        finally:
            kill_tree(pool)
