import networkx as nx
import pytest

import maxtoll
from maxtoll import InputError, NotFoundError, ServiceError, generators
from maxtoll_api import Client
from tests.support.batches import hard
from tests.support.commands import EXAMPLES, Installation
from tests.support.servers import free_port


@pytest.fixture
def client(up):
    with Client(up.url) as opened:
        yield opened


def test_instances_graphs_and_paths_go_in_and_a_frame_comes_out(client):
    graph = nx.MultiDiGraph(
        [("s", "t", {"cost": 0.1, "toll": True}), ("s", "t", {"cost": 0.4})], name="a\u2028b"
    )
    what = [generators.tight(4, shortcut=True), graph, EXAMPLES / "ring-road.csv"]
    batch = client.wait(client.submit(what, commodities=[("s", "t", 10)], name="mixed"))
    assert (batch.name, batch.counts.done) == ("mixed", 3)
    assert [(job.name, job.revenue) for job in client.results(batch)][:2] == [
        ("z4-shortcut", 3),
        ("a\u2028b", 3),
    ]
    frame = client.frame(batch, missed=True, sort="revenue")
    assert (list(frame["name"]), frame["tag_k"][0], str(frame["revenue"].dtype)) == (
        ["z4-shortcut", "ring-road"],
        4,
        "float64",
    )
    assert client.frame(batch, part="tolls")["revenue"].sum() == batch.summary.revenue
    result = client.result(next(client.results(batch)))
    assert (result.instance, len(result.trace)) == (what[0], 7)
    assert "<svg" in result._repr_html_()
    with pytest.raises(InputError, match="give it as job="):
        client.delete(next(client.results(batch)))


def test_waiting_can_time_out_and_control_works(client):
    batch = client.submit(hard())
    with pytest.raises(TimeoutError):
        client.wait(batch, timeout=0.1, progress=False)
    assert (client.cancel(batch), client.retry(batch, time_limit=0.1), client.delete(batch)) == (1, 1, 1)
    with pytest.raises(NotFoundError):
        client.batch(batch)


def test_errors_are_the_librarys_own(client, guarded):
    with pytest.raises(InputError, match=r"destination 'x' is not a node"):
        client.submit(EXAMPLES / "bridge.json", origin="s", destination="x")
    with pytest.raises(InputError, match="no option 'timelimit'"):
        client.submit(maxtoll.read(EXAMPLES / "bridge.json"), timelimit=1)
    with Client(guarded.url) as stranger, pytest.raises(InputError, match="set MAXTOLL_TOKEN"):
        stranger.status()
    with Client(f"127.0.0.1:{free_port()}") as lost, pytest.raises(ServiceError, match="cannot be used"):
        lost.status()


def test_the_commands_work_through_a_server_as_they_do_locally(up, tmp_path):
    with Installation(tmp_path, server=up.url) as remote, Installation(up.log.parent) as local:
        batch = remote.json("run", EXAMPLES)
        assert (batch["name"], batch["summary"]["optimal"]) == ("examples", 6)
        job = remote.json("results", batch["id"], "--name", "ring")[0]["job"]
        for arguments in (
            ["results", batch["id"], "--sort", "-ratio"],
            ["results", batch["id"], "--group-by", "family", "--format", "csv"],
            ["show", job],
            ["trace", job],
            ["export", job, "--format", "graphml"],
            ["verify", batch["id"]],
        ):
            assert remote(*arguments).stdout == local(*arguments).stdout
    assert not (tmp_path / "maxtoll.db").exists()
