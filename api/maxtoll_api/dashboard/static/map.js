// The map of a city, on a canvas: colour for the toll or the load, width for the traffic, and as many labels as fit.
const TOLLS = ["#f2b705", "#f08c00", "#e0560b", "#bd1f2d", "#6d0f49"];
const CHANGES = ["#08468a", "#4d9bd8", "#8f9aa6", "#f08c00", "#bd1f2d"];
// Each band of load: its lower end and its colour.
const LOADS = [[0, "#9cc9e8"], [0.5, "#4d9bd8"], [0.8, "#f2b705"], [1, "#e0560b"], [1.5, "#8c0f2d"]];
const FULL = "#1c2733";
const ROAD = "#9fb1c2", EMPTY = "#dbe2e9", IDLE = "#f3d9b5", ROUTE = "#6a1fd0", FREE = "#0c9457";
const MORE = "#e9b98c", LESS = "#a5c8e6";
const ARROWS = { ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60] };
const number = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });
const whole = new Intl.NumberFormat("en", { maximumFractionDigits: 1 });
const pointers = new Map();
// The point in the middle, and the zoom over the whole network. Both outlast a refresh of the page.
let view, canvas, city, trip, queued, byLoad = false;

export async function showMap() {
  const fresh = document.querySelector(".viewport canvas");
  if (!fresh || fresh === canvas) return;
  canvas = fresh;
  const response = await fetch(canvas.dataset.source);
  if (!response.ok || fresh !== canvas) return;
  city = prepared(await response.json());
  if (!view) reset();
  document.querySelector("[data-loads]")?.setAttribute("aria-pressed", byLoad);
  showLegend();
  draw();
}

const NAMED_NODES = 100;

function prepared(data) {
  const most = (values) => values.reduce((best, value) => Math.max(best, Math.abs(value ?? 0)), 0);
  const arcs = data.toll.map((_, arc) => arc).filter((arc) => data.start[arc + 1] > data.start[arc]);
  const priced = arcs.filter((arc) => data.toll[arc] !== null);
  // A few very high tolls would leave all the others one colour.
  const sizes = priced.map((arc) => Math.abs(data.toll[arc])).sort((a, b) => a - b);
  const dearest = sizes[Math.floor(0.95 * sizes.length)] || sizes.at(-1) || 1;
  const heaviest = most(data.traffic) || 1;
  const styles = new Map();
  for (const arc of arcs) {
    const toll = data.toll[arc], flow = data.traffic[arc];
    const band = data.changes ? 2 + Math.sign(toll) * Math.min(2, Math.ceil((2 * Math.abs(toll)) / dearest)) : Math.floor((5 * toll) / dearest);
    const plain = !flow ? (data.tolled[arc] && !data.changes ? IDLE : EMPTY) : !data.changes ? ROAD : flow > 0 ? MORE : LESS;
    const load = data.load[arc] ?? null, loaded = load === null || !flow ? EMPTY : LOADS.findLast(([least]) => load >= least)[1];
    const colour = byLoad ? loaded : toll === null ? plain : (data.changes ? CHANGES : TOLLS)[Math.max(0, Math.min(4, band))];
    const level = Math.ceil(6 * Math.sqrt(Math.abs(flow) / heaviest));
    const key = `${Number(toll !== null)} ${level} ${colour}`;
    if (!styles.has(key)) styles.set(key, { colour, width: (toll === null ? 0.5 : 1.2) + 0.45 * level, arcs: [] });
    styles.get(key).arcs.push(arc);
  }
  const weight = (arc) => Math.abs(data.toll[arc] ?? 1) * (Math.abs(data.traffic[arc]) + 1e-9);
  const byWeight = (chosen) => chosen.sort((a, b) => weight(b) - weight(a));
  return {
    ...data, atLimit: new Set(data.full), arcs, dearest, heaviest, width: most(data.x) || 1, height: most(data.y) || 1,
    styles: [...styles.keys()].sort().map((key) => styles.get(key)),
    priced: byWeight(priced), named: byWeight(arcs.filter((arc) => data.roads[arc])),
  };
}

function showLegend() {
  const step = city.dearest / 5, half = number.format(city.dearest / 2);
  const entries = byLoad
    ? [...LOADS.map(([least, colour]) => [colour, `${least ? "" : "load "}from ${least}`]), [EMPTY, "no traffic, or no capacity"]]
    : city.changes
    ? [[CHANGES[0], `toll down over ${half}`], [CHANGES[1], "toll down"], [CHANGES[3], "toll up"], [CHANGES[4], `toll up over ${half}`], [LESS, "less traffic"], [MORE, "more traffic"]]
    : [...TOLLS.map((colour, at) => [colour, `${at ? "" : "toll "}from ${number.format(at * step)}`]), [IDLE, "unused toll arc"], [ROAD, "toll-free"]];
  if (city.full.length) entries.push([FULL, "outlined: at its limit"]);
  if (trip) entries.push([ROUTE, "the trip's route"], [FREE, "its toll-free way"]);
  canvas.closest(".card").querySelector(".legend").replaceChildren(...entries.map(([colour, textContent]) => {
    const entry = Object.assign(document.createElement("span"), { textContent });
    entry.style.setProperty("--colour", colour);
    return entry;
  }));
}

const reset = () => (view = { x: city.width / 2, y: city.height / 2, zoom: 1 });
const fitted = () => 0.94 * Math.min(canvas.clientWidth / city.width, canvas.clientHeight / city.height);

// The points' places on the screen.
function projected() {
  const scale = fitted() * view.zoom, left = canvas.clientWidth / 2 - view.x * scale, top = canvas.clientHeight / 2 - view.y * scale;
  const xs = new Float32Array(city.x.length), ys = new Float32Array(city.x.length);
  for (let at = 0; at < xs.length; at++) {
    xs[at] = left + city.x[at] * scale;
    ys[at] = top + city.y[at] * scale;
  }
  return [xs, ys];
}

function draw() {
  const width = canvas.clientWidth, height = canvas.clientHeight, pen = canvas.getContext("2d");
  const [xs, ys] = (city.screen = projected());
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  pen.scale(devicePixelRatio, devicePixelRatio);
  // A dense network needs thin lines, until it is zoomed.
  const boldness = Math.max(0.45, Math.min(2.2, Math.sqrt((view.zoom * Math.min(width, height) * 4) / city.arcs.length)));
  const stroke = (arcs, colour, thickness, outline = 0) => {
    Object.assign(pen, { strokeStyle: colour, lineWidth: thickness + outline, lineCap: thickness > 2 ? "round" : "butt" });
    // Traffic keeps to the right, so that both ways of a road show.
    const aside = thickness > 1 ? thickness / 2 + 0.2 : 0;
    pen.beginPath();
    for (const arc of arcs) {
      for (let at = city.start[arc]; at < city.start[arc + 1] - 1; at++) {
        const x = xs[at], y = ys[at], u = xs[at + 1], v = ys[at + 1];
        if ((x < 0 && u < 0) || (y < 0 && v < 0) || (x > width && u > width) || (y > height && v > height)) continue;
        const shift = aside / (Math.hypot(u - x, v - y) || 1), right = (y - v) * shift, down = (u - x) * shift;
        pen.moveTo(x + right, y + down);
        pen.lineTo(u + right, v + down);
        if (city.nodes.length <= NAMED_NODES && at === city.start[arc + 1] - 2) {
          // Half an arrowhead, on the outer side.
          const size = (7 + thickness) / (Math.hypot(u - x, v - y) || 1), tipX = x + 0.75 * (u - x) + right, tipY = y + 0.75 * (v - y) + down;
          pen.moveTo(tipX, tipY);
          pen.lineTo(tipX + (x - u + 0.5 * (y - v)) * size, tipY + (y - v + 0.5 * (u - x)) * size);
        }
      }
    }
    pen.stroke();
  };
  pen.globalAlpha = trip ? 0.4 : 1;
  for (const { arcs, colour, width } of city.styles) {
    stroke(arcs.filter((arc) => city.atLimit.has(arc)), FULL, width * boldness, 3);
    stroke(arcs, colour, width * boldness);
  }
  pen.globalAlpha = 1;
  if (trip) {
    stroke(trip.free, FREE, 4);
    stroke(trip.route, ROUTE, 4);
  }
  label(pen, width, height);
  canvas.dataset.zoomed = view.zoom;
}

// The roads that matter most go first, and a label that would touch an earlier one is left out.
function label(pen, width, height) {
  const [xs, ys] = city.screen, boxes = [], written = new Set();
  const room = Math.min(150, (width * height * Math.sqrt(view.zoom)) / 22000);
  Object.assign(pen, { textAlign: "center", textBaseline: "middle", strokeStyle: "#fff", lineWidth: 4, lineJoin: "round" });
  const write = (arc, text) => {
    const at = (city.start[arc] + city.start[arc + 1] - 2) >> 1, x = (xs[at] + xs[at + 1]) / 2, y = (ys[at] + ys[at + 1]) / 2;
    const half = 4 * text.length + 6;
    if (!(x > half && x < width - half && y > 10 && y < height - 10)) return false;
    if (boxes.some(([u, v, other]) => Math.abs(u - x) < half + other && Math.abs(v - y) < 22)) return false;
    boxes.push([x, y, half]);
    pen.strokeText(text, x, y);
    pen.fillText(text, x, y);
    return true;
  };
  Object.assign(pen, { font: "600 13px system-ui, sans-serif", fillStyle: "#1c2733" });
  for (const arc of trip ? trip.route.filter((arc) => city.toll[arc] !== null) : city.priced) {
    if (boxes.length < room && !byLoad) write(arc, signed(city.toll[arc], number));
  }
  Object.assign(pen, { font: "13px system-ui, sans-serif", fillStyle: "#44535f" });
  if (city.nodes.length <= NAMED_NODES) {
    const places = new Map(city.arcs.flatMap((arc) => [[city.tail[arc], city.start[arc]], [city.head[arc], city.start[arc + 1] - 1]]));
    for (const [node, at] of places) {
      pen.strokeText(city.nodes[node].slice(0, 12), xs[at], ys[at]);
      pen.fillText(city.nodes[node].slice(0, 12), xs[at], ys[at]);
    }
  }
  for (const arc of city.named) {
    if (boxes.length < 1.5 * room && !written.has(city.roads[arc]) && write(arc, city.roads[arc].slice(0, 28))) written.add(city.roads[arc]);
  }
}

const signed = (value, format) => (city.changes && value > 0 ? "+" : "") + format.format(value);

function redraw() {
  canvas.parentElement.querySelector("output").hidden = true;
  queued ??= requestAnimationFrame(() => {
    queued = undefined;
    draw();
  });
}

function pan(right, down) {
  view.x -= right / (fitted() * view.zoom);
  view.y -= down / (fitted() * view.zoom);
  redraw();
}

// Keeps the point that is so far from the middle in its place.
function zoom(factor, right = 0, down = 0) {
  pan(-right, -down);
  view.zoom = Math.max(0.5, Math.min(2000, view.zoom * factor));
  pan(right, down);
}

function fromMiddle({ clientX, clientY }) {
  const box = canvas.getBoundingClientRect();
  return [clientX - box.left - box.width / 2, clientY - box.top - box.height / 2];
}

function nameRoadAt(event) {
  const [right, down] = fromMiddle(event), x = right + canvas.clientWidth / 2, y = down + canvas.clientHeight / 2;
  const [xs, ys] = city.screen;
  let nearest, least = 10;
  for (const arc of city.arcs) {
    for (let at = city.start[arc]; at < city.start[arc + 1] - 1; at++) {
      const run = xs[at + 1] - xs[at], rise = ys[at + 1] - ys[at], u = x - xs[at], v = y - ys[at];
      const along = Math.max(0, Math.min(1, (u * run + v * rise) / (run * run + rise * rise || 1)));
      // Of a road's two ways, the one on the pointer's side.
      const away = Math.sqrt((u - along * run) ** 2 + (v - along * rise) ** 2) + (run * v - rise * u < 0 ? 0.1 : 0);
      if (away < least) [nearest, least] = [arc, away];
    }
  }
  const tip = canvas.parentElement.querySelector("output");
  tip.hidden = nearest === undefined;
  if (tip.hidden) return;
  const toll = city.toll[nearest], link = city.ids[nearest] ?? null;
  tip.textContent = [
    city.roads[nearest], link === null ? `arc ${nearest}` : `link ${link}`,
    `${city.nodes[city.tail[nearest]]} to ${city.nodes[city.head[nearest]]}`,
    toll !== null && `toll ${signed(toll, number)}`, `traffic ${signed(city.traffic[nearest], whole)}`,
    city.load[nearest] > 0 && `load ${number.format(city.load[nearest])}`, city.atLimit.has(nearest) && "at its limit",
  ].filter(Boolean).join(" · ");
}

async function lightTrip(button) {
  const wasLit = button.getAttribute("aria-pressed") === "true";
  for (const each of document.querySelectorAll("[data-trip]")) each.setAttribute("aria-pressed", each === button && !wasLit);
  const response = wasLit ? undefined : await fetch(button.dataset.trip);
  trip = response?.ok ? await response.json() : undefined;
  const points = trip ? [...trip.route, ...trip.free].flatMap((arc) => (city.start[arc] < city.start[arc + 1] ? [city.start[arc], city.start[arc + 1] - 1] : [])) : [];
  if (points.length) {
    const [[left, right], [top, bottom]] = [city.x, city.y].map((axis) => [Math.min, Math.max].map((end) => end(...points.map((at) => axis[at]))));
    const scale = 0.75 * Math.min(canvas.clientWidth / (right - left || 1), canvas.clientHeight / (bottom - top || 1));
    view = { x: (left + right) / 2, y: (top + bottom) / 2, zoom: Math.min(2000, scale / fitted()) };
    canvas.scrollIntoView({ block: "nearest" });
  }
  showLegend();
  redraw();
}

function onMap(kind, act) {
  document.addEventListener(kind, (event) => city && event.target === canvas && act(event), { passive: false });
}

onMap("wheel", (event) => {
  event.preventDefault();
  zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), ...fromMiddle(event));
});
onMap("keydown", (event) => {
  if (ARROWS[event.key]) pan(...ARROWS[event.key]);
  else if ("+=-".includes(event.key)) zoom(event.key === "-" ? 0.6 : 1 / 0.6);
  else return;
  event.preventDefault();
});
onMap("pointerdown", (event) => {
  canvas.setPointerCapture(event.pointerId);
  pointers.set(event.pointerId, fromMiddle(event));
  nameRoadAt(event);
});
onMap("pointermove", (event) => {
  const before = pointers.get(event.pointerId), now = fromMiddle(event);
  if (!before) return nameRoadAt(event);
  const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
  pointers.set(event.pointerId, now);
  if (!other) return pan(now[0] - before[0], now[1] - before[1]);
  const [was, is] = [before, now].map(([x, y]) => Math.hypot(x - other[0], y - other[1]) || 1);
  zoom(is / was, ...other);
});
for (const kind of ["pointerup", "pointercancel"]) onMap(kind, (event) => pointers.delete(event.pointerId));
addEventListener("resize", () => city && redraw());

document.addEventListener("click", ({ target }) => {
  if (!city) return;
  if (target.dataset.trip) lightTrip(target);
  if ("loads" in target.dataset) {
    target.setAttribute("aria-pressed", (byLoad = !byLoad));
    city = prepared(city);
    showLegend();
    redraw();
  }
  if (target.dataset.zoom === "0") reset();
  if (target.dataset.zoom) zoom(Number(target.dataset.zoom) || 1);
});
showMap();
