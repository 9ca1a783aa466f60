import signal

import psutil
import pytest

from maxtoll_api.service import Service
from maxtoll_worker.settings import Settings
from tests.support.batches import as_lines, assert_done_once_and_right, hard, small, submit
from tests.support.commands import Installation, are_gone, tree_of
from tests.support.servers import wait_until


@pytest.fixture
def home(tmp_path):
    """Deeper than a socket's path may be, and with characters that mean something in a URL."""
    folder = tmp_path / ("deep " * 25) / "100% sure?#"
    with Installation(folder) as cli:
        cli.afresh = True
        cli.service = Service(Settings.at(folder))
        yield cli
        cli.service.close()


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_an_interrupted_run_leaves_no_process_and_the_next_goes_on(home, stop):
    service = home.service
    submit(service, [hard()], time_limit=3000)
    run = home.start("run")
    seen = wait_until(lambda: (job := service.job(1)).missed and job)
    processes = tree_of(run)
    (broker,) = (process for process in processes if "valkey" in process.name())
    assert [each for each in broker.net_connections("inet") if each.status == psutil.CONN_LISTEN] == []
    run.send_signal(stop)
    assert run.wait(60) != 0
    assert stop == signal.SIGKILL or are_gone(processes)
    wait_until(lambda: are_gone(processes))
    assert "Traceback" not in run.log.read_text()
    assert (service.job(1).state, service.job(1).revenue >= seen.revenue) == ("queued", True)
    if stop == signal.SIGINT:
        service.cancel(1)
        service.retry(1, time_limit=0.01)
        home("run")
        assert (service.job(1).state, service.job(1).revenue >= seen.revenue) == ("done", True)


def test_two_runs_on_one_home_folder_work_together(home, tmp_path):
    file = tmp_path / "jobs.jsonl"
    file.write_bytes(as_lines(small(500)))
    runs = [home.start("run", file, "--concurrency", 1) for _ in range(2)]
    assert [run.wait(200) for run in runs] == [0, 0]
    for batch in (1, 2):
        assert_done_once_and_right(home.service, batch, small(500))
