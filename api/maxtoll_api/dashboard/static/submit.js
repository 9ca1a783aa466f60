// The submission form: dropped files, and errors shown in place so that nothing typed is lost.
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
  for (const name of fields) {
    const input = form.querySelector(`[name="${CSS.escape(name ?? "")}"]`);
    input?.setAttribute("aria-invalid", "true");
    input?.closest("details")?.setAttribute("open", "");
  }
}

async function send() {
  const data = new FormData(form);
  const size = [...data.values()].reduce((total, value) => total + (value.size ?? 0), 0);
  if (size > Number(form.dataset.limit)) {
    return show("alert", ["These files are larger than this server takes. Zip them, or submit them in parts."]);
  }
  const { error, receipt, remarks } = await (await fetch(form.getAttribute("action"), { method: "POST", body: data })).json();
  if (error) {
    markFields(error);
    return show("alert", ["Nothing was submitted.", error.message]);
  }
  const href = `${document.body.dataset.root}/batches/${receipt.id}`;
  if (!remarks.length) return location.assign(href);
  show("success", [`Batch ${receipt.id} is submitted.`, ...remarks], { href, textContent: "Go to the batch" });
}

form?.addEventListener("submit", async (event) => {
  event.preventDefault();
  const button = form.querySelector("button");
  for (const input of form.querySelectorAll("[aria-invalid]")) input.removeAttribute("aria-invalid");
  Object.assign(button, { disabled: true, textContent: "Reading the files…" });
  await send().catch(() => show("alert", ["The server did not answer, or a file has changed since it was chosen."]));
  Object.assign(button, { disabled: false, textContent: "Submit" });
});
form?.querySelector("button").removeAttribute("disabled");

const drop = document.getElementById("drop");
for (const kind of drop ? ["dragover", "dragleave", "drop"] : []) {
  drop.addEventListener(kind, (event) => {
    event.preventDefault();
    drop.classList.toggle("over", kind === "dragover");
    if (kind === "drop") form.elements.files.files = event.dataTransfer.files;
  });
}
