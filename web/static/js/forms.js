// Forms and dialogs. The server always answers with a page; this file only lifts parts of it into the current one.

const dialog = document.querySelector("#dialog");
const drawnFor = document.querySelector("[name=drawn_for]")?.value ?? ""; // whom this page shows as signed in
let changed = false; // the open dialog has posted, so the page behind it may be stale
let drawing; // the redraw under way, which a newer one aborts

// request marks itself as a script's, so the server keeps the flash message and names a redirect instead of making it.
async function request(url, options = {}) {
  const response = await fetch(url, { ...options, headers: { "Rolecall-Partial": "1", "Rolecall-Drawn-For": drawnFor } });
  const next = response.headers.get("Rolecall-Location") ?? (response.redirected ? response.url : null);
  return { next, page: new DOMParser().parseFromString(await response.text(), "text/html") };
}

function go(url) {
  const samePage = new URL(url, location.href).href.split("#")[0] === location.href.split("#")[0];
  location.assign(url);
  if (samePage && url.includes("#")) location.reload();
}

function drawn() {
  document.dispatchEvent(new Event("rolecall:drawn"));
}

function showSheet(sheet) {
  sheet.querySelector("[data-sheet-title]").id = "dialog-title";
  // The page behind may use the same ids.
  for (const element of sheet.querySelectorAll("[id^=field-], [for], [list], [aria-describedby]")) {
    for (const name of ["id", "for", "list", "aria-describedby"]) {
      const value = element.getAttribute(name);
      if (value?.startsWith("field-")) element.setAttribute(name, `dialog-${value}`);
    }
  }
  dialog.replaceChildren(sheet);
  if (!dialog.open) dialog.showModal();
  const first = ["[autofocus]", ":checked", "input:not([type=hidden]), textarea, select", "[data-close]"];
  first.map((selector) => sheet.querySelector(selector)).find(Boolean).focus({ preventScroll: true });
  (sheet.querySelector("[role=alert]") ?? sheet.querySelector("[data-sheet-title]")).scrollIntoView({ block: "center" });
  drawn();
}

// A form's controls can shadow its properties, so its attributes are read instead.
function target(form, submitter) {
  return new URL(submitter?.getAttribute("formaction") ?? form.getAttribute("action") ?? "", location.href);
}

function posts(form) {
  return form.getAttribute("method") === "post";
}

function setBusy(form, submitter, busy) {
  form.setAttribute("aria-busy", busy);
  submitter?.toggleAttribute("data-sending", busy);
}

function complain(form, text) {
  form.querySelector("[data-complaint]")?.remove();
  const note = Object.assign(document.createElement("p"), { className: "field-error", role: "alert",
    textContent: text });
  note.dataset.complaint = "";
  form.append(note);
}

async function sendInDialog(form, submitter) {
  const url = target(form, submitter);
  const data = new FormData(form, submitter);
  const options = {};
  if (posts(form)) {
    options.method = "POST";
    options.body = form.hasAttribute("enctype") ? data : new URLSearchParams(data);
    changed ||= dialog.contains(form) || form.id !== "bulk";
  } else {
    url.search = new URLSearchParams(data);
  }
  try {
    const { next, page } = await request(url, options);
    if (next) return go(next);
    const sheet = page.querySelector("[data-sheet]");
    if (sheet) showSheet(sheet);
    else complain(form, page.querySelector("[role=alert], main p")?.textContent
      ?? "The server could not do that. Try again.");
  } catch {
    complain(form, "The server did not answer. Check your connection, then try again.");
  }
  setBusy(form, submitter, false);
}

function markStale(scope, stale) {
  for (const region of scope.querySelectorAll("[data-region]")) region.ariaBusy = stale;
}

async function redraw(scope, url, options) {
  markStale(scope, true);
  drawing?.abort();
  const mine = (drawing = new AbortController());
  const { next, page } = await request(url, { ...options, signal: mine.signal });
  if (next) return go(next);
  for (const region of scope.querySelectorAll("[data-region]")) {
    const fresh = page.querySelector(`[data-region="${region.dataset.region}"]`);
    if (!fresh) throw new Error("the answer is another page");
    region.replaceWith(fresh);
  }
  drawn();
}

async function filter(form) {
  const url = target(form);
  url.search = new URLSearchParams([...new FormData(form)].filter(([, value]) => value !== ""));
  try {
    await redraw(document, url);
    history.replaceState(null, "", url);
  } catch (error) {
    if (error.name !== "AbortError") location.assign(url);
  }
}

async function preview(form) {
  const body = new URLSearchParams(new FormData(form));
  for (const secret of form.querySelectorAll("[type=password]")) body.delete(secret.name);
  body.set("preview", "1");
  try {
    if (form.getAttribute("aria-busy") !== "true") await redraw(form, target(form), { method: "POST", body });
  } catch (error) {
    if (error.name === "AbortError") return;
    markStale(form, false);
    complain(form, "The preview could not be loaded.");
  }
}

const filtersInPlace = (form) => form?.matches("[data-filters]") && document.querySelector("[data-region]");

document.addEventListener("click", async (event) => {
  if (dialog?.contains(event.target) && event.target.closest("[data-close]")) {
    event.preventDefault();
    return dialog.close();
  }
  const link = event.target.closest("a[data-dialog]");
  if (!link || !dialog || event.metaKey || event.ctrlKey || event.shiftKey) return;
  event.preventDefault();
  link.closest(":popover-open")?.hidePopover();
  link.ariaBusy = true;
  const answer = await request(link.href).catch(() => null);
  const sheet = answer?.page.querySelector("[data-sheet]");
  if (!sheet || answer.next) return go(answer?.next ?? link.href);
  showSheet(sheet);
  link.ariaBusy = null;
});

document.addEventListener("submit", (event) => {
  const { target: form, submitter } = event;
  if (event.defaultPrevented) return;
  if (form.getAttribute("aria-busy") === "true") return event.preventDefault();
  if (filtersInPlace(form)) {
    event.preventDefault();
    return filter(form);
  }
  if (posts(form)) setBusy(form, submitter, true);
  if (dialog && (dialog.contains(form) || submitter?.hasAttribute("data-dialog"))) {
    event.preventDefault();
    drawing?.abort();
    sendInDialog(form, submitter);
  }
});

let typing;
document.addEventListener("input", ({ target: field }) => {
  if (filtersInPlace(field.form)) {
    drawing?.abort();
    markStale(document, true);
    clearTimeout(typing);
    typing = setTimeout(filter, field.matches("select") ? 0 : 180, field.form);
  } else if (field.form?.matches("[data-filters]") && field.matches("select")) {
    field.form.requestSubmit();
  } else if (field.form?.matches("[data-live]") && field.matches("select, [type=radio], [type=checkbox]")) {
    preview(field.form);
  }
});

document.addEventListener("change", ({ target: field }) => {
  if (field.form?.matches("[data-live]") && field.matches("[type=text], [type=date]")) preview(field.form);
});

dialog?.addEventListener("close", () => {
  dialog.replaceChildren();
  if (!changed) return;
  dialog.ariaBusy = true;
  go(location.pathname + location.search);
});

// The back button can bring a page back just as it was left, in the middle of sending.
addEventListener("pageshow", ({ persisted }) => {
  if (!persisted) return;
  for (const form of document.querySelectorAll("form[aria-busy]")) {
    setBusy(form, form.querySelector("[data-sending]"), false);
  }
});
