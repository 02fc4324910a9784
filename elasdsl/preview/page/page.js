// The server decides everything. This script shows the parts that it sends, and reports what the user does.
const byId = (id) => document.getElementById(id);
const socket = new WebSocket(`ws://${location.host}/socket${location.search}`);
const shownHtml = new WeakMap();
const shownEntry = new WeakMap();
const beingEdited = new WeakSet(); // The server must not overwrite what the user is still typing or dragging.

function showPart(element, html) {
  if (shownHtml.get(element) === html) return;
  const focused = element.contains(document.activeElement) ? document.activeElement : null;
  element.innerHTML = html;
  shownHtml.set(element, html);
  // The keyboard stays where it was. If its button has gone, it moves to the field of that control.
  if (focused) (byId(focused.id) ?? byId(`let-${focused.dataset.name}`))?.focus({ preventScroll: true });
}

function showEntry(field, entry) {
  if (beingEdited.has(field) || shownEntry.get(field) === entry) return;
  field.value = entry;
  shownEntry.set(field, entry);
}

function showStage(stage, diffIsCurrent) {
  document.body.dataset.stage = stage;
  const figuresAreCurrent = stage === "provisional" || stage === "final";
  for (const id of ["answer", "record"]) byId(id).classList.toggle("outdated", !figuresAreCurrent);
  byId("diff").classList.toggle("outdated", !diffIsCurrent);
}

function send(element) {
  const { action, name = "" } = element.dataset;
  if (action === "reset") for (const field of document.querySelectorAll("input")) shownEntry.delete(field);
  if (action && socket.readyState === WebSocket.OPEN) {
    socket.send(JSON.stringify({ action, name, entry: element.value }));
  }
}

socket.addEventListener("message", (event) => {
  const update = JSON.parse(event.data);
  if ("rejected" in update) {
    byId("rejected").textContent = update.rejected;
    return;
  }
  for (const [id, html] of Object.entries(update.parts)) showPart(byId(id), html);
  for (const [id, entry] of Object.entries(update.fields)) if (byId(id)) showEntry(byId(id), entry);
  document.body.dataset.version = update.version;
  showStage(update.stage, update.diffIsCurrent);
});

socket.addEventListener("close", () => {
  byId("status").textContent = "The preview has stopped. This page no longer follows your files.";
  showStage("stopped", false);
  for (const element of document.querySelectorAll("[data-action]")) element.disabled = true;
});

// A slider reports while it moves. The other fields report on Enter, or when they are left.
document.addEventListener("input", ({ target }) => {
  beingEdited.add(target);
  if (target.type === "range") send(target);
});
document.addEventListener("change", ({ target }) => {
  beingEdited.delete(target);
  send(target);
});
document.addEventListener("focusout", ({ target }) => beingEdited.delete(target));
document.addEventListener("click", ({ target }) => {
  if (target.dataset.copy) navigator.clipboard.writeText(byId(target.dataset.copy).textContent);
  else if (target.matches("button")) send(target);
});
