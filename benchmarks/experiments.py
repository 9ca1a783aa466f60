"""Comparing a million jobs, and zooming a city's map: `python -m benchmarks.experiments`."""

import statistics
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from benchmarks.cities import made_up_trips
from benchmarks.harness import reference, report, run_chosen, timed
from maxtoll.jobs.comparing import Question
from maxtoll.jobs.records import Selection
from maxtoll_api.service import Service
from maxtoll_db.transitions.tallies import recount
from maxtoll_worker.settings import Settings
from tests.support.batches import change, rows, small, submit
from tests.support.browser import CHROMIUM, QUIET
from tests.support.commands import Installation
from tests.support.servers import PostgreSQL

COUNT, VARIANTS = 1_000_000, 4
# From a turn of the wheel to the frame after the one that it caused.
_ZOOM = """async (deltaY) => {
    const canvas = document.querySelector("canvas"), box = canvas.getBoundingClientRect(), started = performance.now();
    canvas.dispatchEvent(new WheelEvent("wheel", {deltaY, bubbles: true, clientX: box.left + box.width / 2, clientY: box.top + box.height / 2}));
    await new Promise(requestAnimationFrame);
    canvas.getContext("2d").getImageData(0, 0, 1, 1);
    return performance.now() - started;
}"""  # noqa: E501


def _compare(settings):
    """The jobs' rows are made in SQL, with made-up revenues. The baseline sums one column over them."""
    service = Service(settings)
    batch = submit(service, small(1))
    change(
        service,
        f"""WITH RECURSIVE numbers(n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM numbers WHERE n < {COUNT - 1})
        INSERT INTO jobs (batch_id, name, network, commodities, tags, toll_arcs, state, outcome, revenue, gap, seconds)
        SELECT batch_id, 'recursive-8-s' || (n / {VARIANTS}), network, commodities,
               '{{"family":"recursive","seed":' || (n - n / {VARIANTS} * {VARIANTS}) || '}}', toll_arcs,
               'done', 'feasible', 100 + n - n / 97 * 97, 0.01, 0.5
        FROM numbers, jobs""",  # noqa: E501
    )
    change(service, "DELETE FROM jobs WHERE id = 1")
    change(service, "ANALYZE")
    service.database.write(lambda connection: recount(connection, batch))
    actions = {
        "baseline": lambda: rows(service, "SELECT sum(seconds) FROM jobs"),
        "compare": lambda: service.compare(Question([batch], "seed")),
        "page": lambda: service.page(Selection(batch=batch, sort="-revenue"), 50),
    }
    baseline, compared, page = (min(timed(action)[0] for _ in range(2)) for action in actions.values())
    report(
        f"compare: {compared:.1f} s, {compared / baseline:.0f} times a sum; "
        f"a page by revenue: {1000 * page:.0f} ms",
        compared < 3,
    )
    service.close()


def sqlite():
    with tempfile.TemporaryDirectory() as folder:
        _compare(Settings.at(Path(folder)))


def postgresql():
    with tempfile.TemporaryDirectory() as folder, PostgreSQL() as server:
        _compare(Settings(Path(folder), server.new_database()))


def zoom():
    with (
        tempfile.TemporaryDirectory() as folder,
        Installation(folder) as cli,
        sync_playwright() as playwright,
    ):
        made_up_trips(trips := Path(folder, "trips.csv"), 100)
        network = reference("data", "tntp", "ChicagoRegional_net.tntp")
        cli("run", network, "--demand", trips, "--skip-captive", "--time-limit", 5)
        page = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET).new_page()
        page.goto(f"{cli.serve('serve').url}/jobs/1")
        page.locator("canvas[data-zoomed]").scroll_into_view_if_needed()
        times = [page.evaluate(_ZOOM, turn) for turn in [-120] * 10 + [120] * 10]
    report(f"a zoom: median {statistics.median(times):.0f} ms, slowest {max(times):.0f} ms", max(times) < 100)


if __name__ == "__main__":
    run_chosen([sqlite, postgresql, zoom])
