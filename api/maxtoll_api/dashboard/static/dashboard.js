// Live regions, buttons that call the API, and the walk through a trace.
import { showMap } from "./map.js";
import "./submit.js";

const notice = document.getElementById("notice");
// Each region's markup as the server last sent it, so that only what has changed is replaced.
const sent = new Map([...document.querySelectorAll("[data-live]")].map((each) => [each.id, each.outerHTML]));
let latest = 0;
// Deleting what a page shows ends its refreshes, which would only find it gone.
const leaving = new AbortController();

function tell(message) {
  notice.textContent = message;
  notice.hidden = !message;
}

async function refresh() {
  const mine = ++latest;
  const response = await fetch(location.href, { headers: { Accept: "text/html" }, signal: leaving.signal });
  if (response.redirected) return location.assign(response.url);
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  if (!response.ok) throw new Error(page.querySelector(".alert:not([hidden])")?.textContent);
  if (mine !== latest) return;
  for (const fresh of page.querySelectorAll("[data-live]")) {
    const markup = fresh.outerHTML;
    if (sent.get(fresh.id) !== markup) replace(document.getElementById(fresh.id), fresh);
    sent.set(fresh.id, markup);
  }
  showMap();
}

// Swaps a region, keeping the keyboard's place and how far its tables are scrolled.
function replace(stale, fresh) {
  const stops = (region) => [...region.querySelectorAll("a, button, input, summary, [tabindex]")];
  const focused = document.activeElement;
  const place = stops(stale).indexOf(focused);
  const scrolled = [...stale.querySelectorAll(".scroll")].map((each) => [each.scrollLeft, each.scrollTop]);
  stale.replaceWith(fresh);
  fresh.querySelectorAll(".scroll").forEach((each, at) => each.scrollTo(...(scrolled[at] ?? [0, 0])));
  if (place < 0) return;
  const href = focused.getAttribute("href");
  const twin = stops(fresh).find((each) => href && each.getAttribute("href") === href);
  (twin ?? stops(fresh)[place])?.focus({ preventScroll: true });
}

async function keepUp() {
  if (leaving.signal.aborted) return;
  const started = performance.now();
  if (document.querySelector("[data-changing]") && !document.hidden) {
    await refresh().then(
      () => notice.dataset.outage && (delete notice.dataset.outage, tell("")),
      (error) => {
        if (leaving.signal.aborted) return;
        notice.dataset.outage = "yes";
        tell(error instanceof TypeError ? "The server does not answer. Trying again." : error.message);
      },
    );
  }
  // A page that is slow to make is asked for less often.
  setTimeout(keepUp, Math.max(1000, 4 * (performance.now() - started)));
}
setTimeout(keepUp, 500);

document.addEventListener("submit", async (event) => {
  const form = event.target;
  if (!form.dataset.send) return;
  event.preventDefault();
  if (form.dataset.confirm && !confirm(form.dataset.confirm)) return;
  const [method, address] = form.dataset.send.split(" ");
  if (form.dataset.then) leaving.abort();
  try {
    const response = await fetch(`${address}?${new URLSearchParams([...new FormData(form)].filter(([, value]) => value))}`, { method });
    if (!response.ok) return tell((await response.json()).error.message);
    tell("");
    await (form.dataset.then ? location.assign(form.dataset.then) : refresh());
  } catch {
    tell("The server does not answer.");
  }
});

function showChosenCall() {
  const box = document.querySelector(".tree [aria-current]");
  if (!box) return;
  const frame = box.closest(".tree");
  const [inner, outer] = [box.getBoundingClientRect(), frame.getBoundingClientRect()];
  frame.scrollBy(inner.left - outer.left - outer.width / 3, inner.top - outer.top - outer.height / 2);
}
showChosenCall();

document.addEventListener("click", async (event) => {
  const link = event.target.closest("[data-node]");
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  history.replaceState(null, "", link.getAttribute("href"));
  await refresh().catch(() => tell("The server does not answer."));
  document.querySelector(".tree [aria-current]")?.focus({ preventScroll: true });
  showChosenCall();
});
