import csv
import os
import re
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.batches import as_lines, hard, town
from tests.support.browser import CHROMIUM, QUIET
from tests.support.commands import EXAMPLES, ROOT
from tests.support.servers import Nginx, wait_until

expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    if not CHROMIUM:
        assert not os.environ.get("CI"), "CI must have Chromium"
        pytest.skip("no Chromium on PATH; install it, or set CHROMIUM")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)


@pytest.fixture
def page(browser):
    """Every test fails if the console shows an error, or if a request leaves for another server."""
    opened, trouble, hosts = browser.new_page(), [], set()
    opened.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    opened.on("pageerror", trouble.append)
    opened.on("request", lambda request: hosts.add(request.url.split("/")[2]))
    yield opened
    opened.close()
    assert (trouble, len(hosts)) == ([], 1)


def choose(page, name, content):
    page.set_input_files("[name=files]", {"name": name, "mimeType": "text/plain", "buffer": content})


def test_an_empty_overview_offers_an_example(page, up):
    page.goto(up.url)
    page.get_by_role("button", name="Run an example").click()
    expect(page.locator("#state")).to_contain_text("Finished: 20 jobs done")
    expect(page.get_by_role("img", name="LP/APP and OPT/APP")).to_be_visible()
    page.get_by_label("Approximation missed").check()
    page.get_by_role("button", name="Filter").click()
    page.get_by_role("link", name="APP/OPT").click()
    expect(page.locator("#table tbody tr").nth(1)).to_contain_text("z16-shortcut")
    expect(page.locator("#table")).not_to_contain_text("worked-example")


def test_upload_watch_open_walk_the_trace_and_download(page, up):
    page.goto(up.url)
    page.get_by_role("link", name="Submit", exact=True).click()
    page.set_input_files("[name=files]", EXAMPLES / "worked-example.json")
    page.get_by_role("button", name="Submit").click()
    expect(page.locator("#state")).to_contain_text("Finished: 1 job done")
    with page.expect_download() as download:
        page.get_by_role("link", name="Results (CSV)").click()
    with open(download.value.path()) as file:
        assert [(row["name"], row["revenue"]) for row in csv.DictReader(file)] == [("worked-example", "9")]

    page.get_by_role("link", name="worked-example").click()
    expect(page.locator(".lead")).to_contain_text("The best revenue is 9, proved")
    expect(page.get_by_role("group", name="Arches")).to_contain_text("U(2,5) = 1")
    plot = page.get_by_alt_text("The revenue when all tolls move")
    plot.scroll_into_view_if_needed()
    expect(plot).to_have_js_property("naturalWidth", 520)
    page.locator('.tree [data-node="1"]').click()
    expect(page.locator("#call")).to_have_text("Call #1: V = 7, B = 7")
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.locator("#call")).to_have_text("Call #2: V = 9, B = 9")
    expect(page.get_by_role("group", name="Arches")).to_contain_text("t2 = 8")


def test_a_faulty_file_is_explained_in_place_and_names_stay_text(page, up):
    name = "<img src=x onerror=alert(1)>"
    page.goto(f"{up.url}/submit")
    choose(page, f"{name}.csv", f"from,to,cost,toll\n{name},t,1,2.5\n{name},t,4,0\n".encode())
    page.locator("[name=origin]").fill(name)
    page.locator("[name=destination]").fill("t")
    page.get_by_role("button", name="Submit").click()
    expect(page.locator("#outcome")).to_contain_text(f"{name}.csv, row 2: toll is '2.5', an amount")
    page.locator("[aria-invalid]").fill("toll>0")
    page.keyboard.press("Enter")
    expect(page.locator("#state")).to_contain_text("Finished")
    page.get_by_role("link", name=name).click()
    expect(page.locator("h1")).to_contain_text(name)
    expect(page.locator("img[onerror]")).to_have_count(0)


def test_a_long_run_updates_live_and_can_be_cancelled_retried_and_deleted(page, up):
    page.set_viewport_size({"width": 375, "height": 700})
    page.goto(f"{up.url}/submit")
    choose(page, "hard.json", as_lines([hard()]))
    page.get_by_role("button", name="Submit").click()
    page.get_by_role("link", name=hard().name).click()
    expect(page.get_by_role("heading", name="Revenue and bound over time")).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") == 375
    page.get_by_role("button", name="Cancel").click()
    expect(page.locator("h1 .badge")).to_have_text("cancelled")
    page.get_by_role("button", name="Retry").click()
    expect(page.locator("h1 .badge")).to_have_text("running")
    page.once("dialog", lambda dialog: dialog.accept())
    page.get_by_role("button", name="Delete").click()
    expect(page.locator("#state")).to_contain_text("Finished: 0 jobs done")


def test_a_cap_is_swept_and_compared_with_no_terminal(page, up):
    page.goto(f"{up.url}/submit")
    page.set_input_files("[name=files]", sorted((ROOT / "docs/town").iterdir()))
    page.locator("[name=vary]").first.fill("max_toll=1,2")
    page.get_by_text("More options").click()
    page.locator("[name=toll_where]").fill("facility_type=bridge")
    page.get_by_role("button", name="Submit").click()
    expect(page.locator("#state")).to_contain_text("Finished: 2 jobs done")
    first = int(page.locator("#table tbody td").first.inner_text())
    page.get_by_role("link", name="By max_toll").click()
    expect(page.locator("tbody td:nth-last-child(2)")).to_have_text(["3,250.00", "6,500.00"])
    expect(page.get_by_role("img", name="The revenue against max_toll")).to_be_visible()
    page.goto(f"{up.url}/jobs/{first}")
    page.get_by_label("Compare with job").fill(str(first + 1))
    page.get_by_role("button", name="Compare").click()
    expect(page.locator(".lead")).to_contain_text("rises from 3,250 to 6,500")
    expect(page.locator(".legend")).to_contain_text("toll up")
    expect(page.get_by_role("group", name="Roads")).to_contain_text("North Bridge")


def test_lima_goes_from_its_files_to_a_report_with_no_terminal(page, up, reference, tmp_path):
    lima, uploads = reference / "data/gmns/Lima", []
    page.goto(f"{up.url}/submit")
    page.set_input_files("[name=files]", sorted(lima.glob("*.csv")))
    page.get_by_label("freeway 161").check()
    preview = page.locator("#preview")
    expect(preview).to_contain_text("161, by 'facility_type=freeway'")
    expect(preview).to_contain_text("a typical link takes 2,226 minutes")
    expect(preview.get_by_role("img", name="The toll arcs")).to_be_visible()
    page.expose_function("sent", uploads.append)
    page.evaluate(
        "() => { const send = fetch; fetch = (to, how) => "
        "(sent(how.body.getAll('files').length), send(to, how)); }"
    )
    page.get_by_role("button", name="Set “Length unit” to foot").click()
    expect(preview).to_contain_text("'length' (foot)")
    expect(preview).not_to_contain_text("a typical link takes")
    page.get_by_role("button", name="Tick “Skip captive”").click()
    with (lima / "link.csv").open() as file:
        freeways = [row["link_id"] for row in csv.DictReader(file) if row["facility_type"] == "freeway"]
    (today := tmp_path / "today.csv").write_text("link_id,toll\n" + "".join(f"{a},0.05\n" for a in freeways))
    page.set_input_files("[name=start]", today)
    page.get_by_label("Value of time").fill("18/h")
    page.get_by_label("Time limit").fill("2")
    expect(preview).to_contain_text("Tolls and revenue are in money")
    page.get_by_role("button", name="Submit").click()
    page.get_by_role("link", name="Go to the batch").click()
    assert set(uploads) == {0}
    page.locator("#table").get_by_role("link", name="Lima").click()
    expect(page.locator("#today")).to_contain_text("Today against the proposal")
    expect(page.locator("#answer .warning")).to_contain_text("if they are centroids")
    with page.expect_download() as download:
        page.get_by_role("link", name="Download the report").click()
    revenue = page.locator("#today tbody tr").first.inner_text()
    page.set_content(Path(download.value.path()).read_text())
    assert page.locator("#today tbody tr").first.inner_text() == revenue
    expect(page.locator("#command")).to_contain_text("--length-unit foot")
    expect(page.get_by_role("img")).to_have_count(3)


def test_the_form_sends_its_files_again_if_the_server_has_lost_them(page, up):
    page.goto(f"{up.url}/submit")
    page.set_input_files("[name=files]", EXAMPLES / "bridge.json")
    expect(page.locator("#preview")).to_contain_text("Toll arcs")
    page.evaluate(
        "() => { const send = fetch; fetch = (to, how) => "
        "(how.body.get('kept') && how.body.set('kept', 'lost'), send(to, how)); }"
    )
    page.get_by_role("button", name="Submit").click()
    expect(page.locator("#state")).to_contain_text("Finished: 1 job done")


def test_a_map_zooms_by_the_wheel_names_a_road_and_lights_a_trip(page, up, api):
    batch = api.post("/batches?method=approx", files={"files": ("town.json", as_lines([town()]))}).json()[
        "id"
    ]
    wait_until(lambda: api.get(f"/batches/{batch}").json()["finished_at"], what="the batch")
    page.goto(f"{up.url}/batches/{batch}")
    page.get_by_role("link", name="town", exact=True).click()
    canvas = page.get_by_role("img", name="Map")
    expect(canvas).to_have_attribute("data-zoomed", "1")
    canvas.hover()
    expect(page.locator(".viewport output")).to_contain_text("traffic")
    page.mouse.wheel(0, -500)
    expect(canvas).not_to_have_attribute("data-zoomed", "1")
    page.locator("[data-trip]").first.click()
    expect(page.locator(".legend")).to_contain_text("its toll-free way")


def test_signing_in_leads_to_the_page_that_was_asked_for(page, guarded):
    page.goto(f"{guarded.url}/submit")
    page.get_by_label("Token").fill("open-sesame")
    page.keyboard.press("Enter")
    choose(page, "bridge.json", (EXAMPLES / "bridge.json").read_bytes())
    page.get_by_role("button", name="Submit").click()
    expect(page.locator("#summary")).to_contain_text("no worker serves it")


def test_the_form_cannot_be_sent_before_its_script_has_loaded(page, up):
    held = []
    page.route("**/submit.js", lambda route: held.append(route))
    page.goto(f"{up.url}/submit", wait_until="commit")
    button = page.locator("#send")
    expect(button).to_be_disabled()
    wait_until(lambda: page.wait_for_timeout(10) or held)  # Handlers run only during a call to the page.
    held[0].continue_()
    expect(button).to_be_enabled()


def test_two_users_and_a_reader_share_a_server_behind_the_manuals_nginx(browser, cli):
    (block,) = re.findall(r"```nginx\n(.*?)```", (ROOT / "docs/cluster.md").read_text(), re.DOTALL)
    roles = {"ann": "user", "bob": "user", "rita": "reader"}
    tokens = {name: cli("token", "create", name, "--role", role).stdout for name, role in roles.items()}
    backend = cli.serve("up", "--concurrency", 1, "--root-path", "/maxtoll").url.removesuffix("/maxtoll")
    with Nginx(backend, block.replace("http://127.0.0.1:8000", "BACKEND")) as proxy:
        url, failed = f"{proxy.url}/maxtoll", []
        ann, bob, rita = pages = [browser.new_context().new_page() for _ in roles]
        for page, (name, role) in zip(pages, roles.items(), strict=True):
            page.on("response", lambda answer: answer.status >= 400 and failed.append(answer.status))
            page.on("dialog", lambda dialog: dialog.accept())
            page.goto(url)
            page.get_by_label("Token").fill(tokens[name].strip())
            page.get_by_role("button", name="Sign in").click()
            expect(page.locator("#person")).to_have_text(f"{name}, {role}")

        ann.get_by_role("link", name="Submit", exact=True).click()
        choose(ann, "hard.json", as_lines([hard()]))
        ann.get_by_role("button", name="Submit").click()
        expect(ann.locator("#state")).to_contain_text("Submitted by ann")
        deleting = f"fetch('{url}/api/v1/batches/1', {{method: 'DELETE'}}).then((answer) => answer.status)"
        for page in (bob, rita):
            page.get_by_role("link", name="1: hard.json").click()
            page.locator("#table").get_by_role("link", name=hard().name).click()
            expect(page.locator(".legend")).not_to_be_empty()
            expect(page.get_by_role("button", name=re.compile("Cancel|Delete|Retry"))).to_have_count(0)
            assert page.evaluate(deleting) == 403
        expect(rita.get_by_role("link", name="Submit", exact=True)).to_have_count(0)
        assert rita.goto(f"{url}/submit").status == 403
        ann.get_by_role("button", name="Cancel").click()
        expect(ann.locator("#state")).to_contain_text("1 cancelled")

        bob.goto(f"{url}/submit")
        bob.set_input_files("[name=files]", EXAMPLES / "bridge.json")
        bob.get_by_role("button", name="Submit").click()
        expect(bob.locator("#state")).to_contain_text("Finished: 1 job done")
        with bob.expect_download() as download:
            bob.get_by_role("link", name="Results (CSV)").click()
        assert ",bob," in Path(download.value.path()).read_text()
        bob.get_by_role("button", name="Delete").click()
        bob.get_by_role("link", name="Only my batches").click()
        expect(bob.get_by_role("heading", level=1)).to_contain_text("the batches of bob")
        expect(bob.locator("main")).not_to_contain_text("hard.json")
        cli("token", "revoke", "bob")
        expect(bob.get_by_role("button", name="Sign in")).to_be_visible()
        assert failed == [403] * 3
        for page in pages:
            page.context.close()
