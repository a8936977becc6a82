// Makes each Picker a combobox. Arrows choose, Enter adds, Backspace in the empty field takes the last choice back.

const isAddress = (text) => /^[^\s@<>",;]+@[^\s@<>",;]+\.[^\s@<>",;]+$/.test(text);
const make = (tag, properties) => Object.assign(document.createElement(tag), properties);

function enhance(picker) {
  const input = picker.querySelector("[type=text]");
  const chips = picker.querySelector(".chips");
  const list = make("div", { id: `${input.id}-list`, role: "listbox", ariaLabel: "Matches" });
  const note = make("p", { className: "muted small" });
  const panel = make("div", { className: "matches suggestions", hidden: true });
  const status = make("p", { className: "sr-only", role: "status" });
  let pending = Promise.resolve();
  let searching;

  picker.querySelector("[data-find]").remove(); // or Enter in any field would press it
  panel.append(list, note);
  input.after(panel, status);
  Object.assign(input, { role: "combobox", ariaExpanded: "false", ariaAutoComplete: "list" });
  input.setAttribute("aria-controls", list.id);

  const options = () => (panel.hidden ? [] : [...list.children]);
  const active = () => options().findIndex((option) => option.ariaSelected === "true");
  const isPicked = (value) => [...chips.querySelectorAll("input")].some((box) => box.value === value);
  const tellForm = (box) => box.dispatchEvent(new Event("input", { bubbles: true }));

  function close() {
    searching?.abort();
    panel.hidden = true;
    input.ariaExpanded = false;
    input.removeAttribute("aria-activedescendant");
  }

  function activate(index) {
    options().forEach((option, i, all) => {
      option.ariaSelected = i === (index + all.length) % all.length;
      if (option.ariaSelected !== "true") return;
      input.setAttribute("aria-activedescendant", option.id);
      option.scrollIntoView({ block: "nearest" });
    });
  }

  function add(picks) {
    input.value = "";
    close();
    for (const { value, name } of picks) {
      if (isPicked(value)) continue;
      const chip = picker.querySelector("template").content.firstElementChild.cloneNode(true);
      chip.querySelector("input").value = value;
      chip.querySelector("bdi").textContent = name;
      chip.querySelector("button").ariaLabel = `Remove ${name}`;
      chips.append(chip);
    }
    status.textContent = `Added ${picks.map(({ name }) => name).join(", ")}.`;
    tellForm(chips.querySelector("input"));
  }

  // addTyped reports whether the text was nothing but addresses.
  function addTyped() {
    const words = input.value.split(/[\s,;]+/).filter(Boolean);
    if (words.length === 0 || !words.every(isAddress)) return false;
    add(words.map((word) => ({ value: word, name: word })));
    return true;
  }

  function remove(chip) {
    const box = chip.querySelector("input");
    box.checked = false;
    tellForm(box);
    status.textContent = `Removed ${chip.querySelector("bdi").textContent}.`;
    chip.remove();
    input.focus();
  }

  function show(matches) {
    const found = [...(matches?.querySelectorAll("label") ?? [])].filter((label) =>
      !isPicked(label.querySelector("input").value));
    list.replaceChildren(...found.map((label, i) => {
      const option = make("div", { id: `${list.id}-${i}`, className: "result", role: "option", ariaSelected: false });
      option.dataset.value = label.querySelector("input").value;
      option.dataset.name = label.querySelector(".person-name").textContent;
      option.append(label.querySelector(".person"));
      return option;
    }));
    note.textContent = matches ? matches.querySelector("p")?.textContent ?? ""
      : "Search is not available. You can type a whole e-mail address.";
    status.textContent = `${found.length} found. ${note.textContent}`;
    list.hidden = found.length === 0;
    panel.hidden = list.hidden && note.textContent === "";
    input.ariaExpanded = !list.hidden;
    input.removeAttribute("aria-activedescendant");
    if (input.value.trim() !== "") activate(0);
  }

  async function search(delay) {
    searching?.abort();
    const { signal } = (searching = new AbortController());
    input.ariaBusy = true;
    await new Promise((resolve) => setTimeout(resolve, delay));
    try {
      const url = `${picker.dataset.picker}?${new URLSearchParams({ q: input.value })}`;
      const response = await fetch(url, { signal, headers: { "Rolecall-Partial": "1" } });
      show(new DOMParser().parseFromString(await response.text(), "text/html").querySelector("[data-matches]"));
    } catch {
      if (!signal.aborted) show(null);
    }
    if (searching.signal === signal) input.ariaBusy = null;
  }

  input.addEventListener("input", (event) => {
    const text = input.value.trim();
    if ((event.inputType === "insertFromPaste" || /[\s,;]$/.test(input.value)) && addTyped()) return;
    // A whole address means itself, and never someone else who matches it.
    if (text === "" || isAddress(text)) close();
    else pending = search(120);
  });
  input.addEventListener("blur", close);
  input.addEventListener("keydown", async (event) => {
    if (event.isComposing) return;
    if (event.key === "ArrowDown" || event.key === "ArrowUp") {
      event.preventDefault();
      if (panel.hidden) await (pending = search(0)).then(() => activate(0));
      else activate(event.key === "ArrowDown" ? active() + 1 : Math.max(active(), 0) - 1);
    } else if (event.key === "Escape" && !panel.hidden) {
      event.preventDefault(); // closes the list, and not the dialog
      close();
    } else if (event.key === "Backspace" && input.value === "" && !event.repeat && chips.lastElementChild) {
      remove(chips.lastElementChild);
    } else if (event.key === "Enter" && (input.value.trim() !== "" || active() >= 0)) {
      event.preventDefault();
      if (addTyped()) return;
      await pending; // a quick typist means the matches of all that they typed
      options()[active()]?.click();
    }
  });

  panel.addEventListener("mousedown", (event) => event.preventDefault()); // keeps the focus until the click lands
  picker.addEventListener("click", ({ target }) => {
    if (target.closest("[role=option]")) add([target.closest("[role=option]").dataset]);
    else if (target.closest(".chip button")) remove(target.closest(".chip"));
    else if (target.matches(".picker-box")) input.focus();
  });
  // A chip's checkbox is out of sight, so its label must not untick it.
  chips.addEventListener("click", (event) => event.preventDefault());
}

function enhanceAll() {
  for (const picker of document.querySelectorAll("[data-picker]:has([data-find])")) enhance(picker);
}

document.addEventListener("rolecall:drawn", enhanceAll);
enhanceAll();
