from types import SimpleNamespace

import pytest

from maxtoll_api.service import Service
from maxtoll_worker.settings import Settings
from tests.support.commands import Installation
from tests.support.servers import Redis, wait_until


@pytest.fixture
def cluster(database_url, tmp_path):
    """A database and a broker, with short leases. `worker()` starts one and waits until it is alive."""
    with Redis() as broker:
        service = Service(Settings(tmp_path, database_url, broker.url))
        with Installation(tmp_path, database_url=database_url, broker_url=broker.url, lease_seconds=3) as cli:

            def worker(*arguments, **settings):
                process = cli.start("worker", "--concurrency", 1, *arguments, **settings)
                wait_until(lambda: any(f"-{process.pid}-" in each.name for each in service.status().workers))
                return process

            yield SimpleNamespace(cli=cli, broker=broker, service=service, worker=worker)
        service.close()
