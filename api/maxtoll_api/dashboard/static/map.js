// Zooming and panning the network. Lines move apart, while names and dots keep their size.
const view = { scale: 1, x: 0, y: 0 };
const ARROWS = { ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60] };
const picture = () => document.querySelector(".viewport svg");

export function keepView() {
  const map = picture()?.querySelector(".map");
  if (!map) return;
  map.setAttribute("transform", `translate(${view.x} ${view.y}) scale(${view.scale})`);
  map.closest(".viewport").classList.toggle("zoomed", view.scale !== 1);
  map.style.fontSize = `${12 / view.scale}px`;
  for (const text of map.querySelectorAll("text")) text.setAttribute("stroke-width", 4 / view.scale);
  for (const dot of map.querySelectorAll("circle")) dot.setAttribute("r", 6 / view.scale);
}

function zoom(span) {
  const { width, height } = picture().viewBox.baseVal;
  if (span) {
    view.x = width / 2 - (width / 2 - view.x) / span;
    view.y = height / 2 - (height / 2 - view.y) / span;
    view.scale /= span;
  } else {
    Object.assign(view, { scale: 1, x: 0, y: 0 });
  }
  keepView();
}

function pan(right, down) {
  view.x += right;
  view.y += down;
  keepView();
}

document.addEventListener("click", (event) => {
  if (event.target.dataset.zoom) zoom(Number(event.target.dataset.zoom));
});

document.addEventListener("keydown", (event) => {
  if (!event.target.matches(".viewport") || !ARROWS[event.key]) return;
  event.preventDefault();
  pan(...ARROWS[event.key]);
});

document.addEventListener("pointermove", (event) => {
  if (event.buttons !== 1 || !event.target.closest(".viewport")) return;
  // Until the map is zoomed, a finger scrolls the page.
  if (event.pointerType === "touch" && view.scale === 1) return;
  const ratio = picture().viewBox.baseVal.width / picture().clientWidth;
  pan(event.movementX * ratio, event.movementY * ratio);
});
