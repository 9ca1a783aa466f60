// The submission form: dropped files, a preview, and errors shown in place so that nothing typed is lost.
const form = document.getElementById("submission");
const outcome = document.getElementById("outcome");

function show(kind, lines, link) {
  outcome.className = kind;
  outcome.replaceChildren(...lines.map((text) => Object.assign(document.createElement("p"), { textContent: text })));
  if (link) outcome.append(Object.assign(document.createElement("a"), link));
  outcome.hidden = false;
  outcome.focus();
}

// Opens and marks the fields that an error mentions.
function markFields({ fields = [] }) {
  for (const input of form.querySelectorAll("[aria-invalid]")) input.removeAttribute("aria-invalid");
  for (const name of fields) {
    const input = form.querySelector(`[name="${CSS.escape(name ?? "")}"]`);
    input?.setAttribute("aria-invalid", "true");
    input?.closest("details")?.setAttribute("open", "");
  }
}

// The server keeps the files of a preview. This holds the token for each field whose files it has.
const kept = new Map();

async function post(address) {
  const data = new FormData(form);
  const size = [...data.values()].reduce((total, value) => total + (value.size ?? 0), 0);
  if (size > Number(form.dataset.limit)) {
    return { error: { message: "These files are larger than this server takes. Zip them, or submit them in parts." } };
  }
  for (const name of kept.keys()) data.delete(name);
  data.set("kept", [...kept.values()].join(" "));
  const answer = await fetch(address, { method: "POST", body: data })
    .then((response) => response.json())
    .catch(() => ({ error: { message: "The server did not answer, or a file has changed since it was chosen." } }));
  if (!answer.gone) return answer;
  kept.clear();
  return post(address);
}

async function send() {
  const { error, receipt, remarks } = await post(form.getAttribute("action"));
  markFields(error ?? {});
  if (error) return show("alert", ["Nothing was submitted.", error.message]);
  const href = `${document.body.dataset.root}/batches/${receipt.id}`;
  if (!remarks.length) return location.assign(href);
  show("success", [`Batch ${receipt.id} is submitted.`, ...remarks], { href, textContent: "Go to the batch" });
}

// One preview runs at a time. If the form changes meanwhile, its answer is dropped and another follows.
const preview = document.getElementById("preview");
const changedFields = new Set();
let isLooking = false;

async function look(changed = "") {
  changedFields.add(changed);
  if (isLooking || !form.elements.files.files.length) return;
  isLooking = true;
  document.getElementById("preview-card").hidden = false;
  document.getElementById("reading").textContent = "Reading the files…";
  preview.setAttribute("aria-busy", "true");
  let answer;
  while (changedFields.size) {
    changedFields.clear();
    answer = await post(`${form.getAttribute("action")}/preview`);
    for (const [name, token] of Object.entries(answer.kept ?? {})) {
      if (!changedFields.has(name)) kept.set(name, token);
    }
  }
  showPreview(answer);
  document.getElementById("reading").textContent = "";
  preview.removeAttribute("aria-busy");
  isLooking = false;
}

function showPreview({ error, page }) {
  markFields(error ?? {});
  if (error) {
    return preview.replaceChildren(Object.assign(document.createElement("p"), { className: "alert", textContent: error.message }));
  }
  const wasPicking = document.getElementById("picker")?.open;
  const focused = document.activeElement.dataset.condition;
  preview.innerHTML = page;
  if (wasPicking) document.getElementById("picker")?.setAttribute("open", "");
  const chosen = ` or ${form.elements.toll_where.value} or `;
  for (const box of preview.querySelectorAll("[data-condition]")) {
    box.checked = chosen.includes(` or ${box.dataset.condition} or `);
    if (box.dataset.condition === focused) box.focus();
  }
}

form?.addEventListener("change", ({ target }) => {
  if (target.dataset.condition) {
    const ticked = [...preview.querySelectorAll("[data-condition]:checked")];
    form.elements.toll_where.value = ticked.map((box) => box.dataset.condition).join(" or ");
  }
  kept.delete(target.name);
  if (!target.closest("[data-no-preview]")) look(target.name);
});

form?.addEventListener("click", ({ target }) => {
  if (target.dataset.option) {
    const input = form.elements[target.dataset.option];
    input[input.type === "checkbox" ? "checked" : "value"] = target.dataset.value;
    input.closest("details")?.setAttribute("open", "");
    look();
  } else if (target.id === "look" && form.elements.files.reportValidity()) {
    look();
    document.getElementById("preview-card").scrollIntoView();
  }
});

form?.addEventListener("submit", async (event) => {
  event.preventDefault();
  const button = document.getElementById("send");
  Object.assign(button, { disabled: true, textContent: "Reading the files…" });
  await send();
  Object.assign(button, { disabled: false, textContent: "Submit" });
});
for (const button of form?.querySelectorAll("button") ?? []) button.disabled = false;

const drop = document.getElementById("drop");
for (const kind of drop ? ["dragover", "dragleave", "drop"] : []) {
  drop.addEventListener(kind, (event) => {
    event.preventDefault();
    drop.classList.toggle("over", kind === "dragover");
    if (kind !== "drop") return;
    form.elements.files.files = event.dataTransfer.files;
    form.elements.files.dispatchEvent(new Event("change", { bubbles: true }));
  });
}
