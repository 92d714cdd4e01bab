"use strict";
// Every action is a form. The server answers with where to go, a dialog, or a message to show beside the form.
(() => {
  const byId = (id) => document.getElementById(id);
  const dialog = document.querySelector("dialog"), page = document.body.dataset;
  let edits = 0;  // how often the user has typed, so that nothing they typed is swept away
  let waiting = 0;  // requests that have no answer yet

  function tell(form, html) {
    let place = form.querySelector("[data-message]");
    if (!place) {
      place = form.nextElementSibling?.matches("[data-message]") ? form.nextElementSibling : document.createElement("div");
      place.dataset.message = "";
      form.after(place);
    }
    place.innerHTML = html;
    if (html) place.scrollIntoView({ block: "nearest" });
  }

  async function send(form, address, body) {
    body.set("seen", page.seen);
    form.setAttribute("aria-busy", "true");
    form.pending = (form.pending ?? 0) + 1;
    waiting += 1;
    try {
      return await (await fetch(address, { method: "POST", body })).json();
    } catch {
      return { message: '<p class="failing" role="alert">Shadow did not answer. If it has stopped, run <code>shadow open</code> again. If you dropped very large files, drop fewer.</p>' };
    } finally {
      waiting -= 1;
      if (--form.pending === 0) form.removeAttribute("aria-busy");
    }
  }

  // A note is saved where it stands, and before any other action, so that nothing typed on the page is lost.
  const note = document.querySelector("[data-note]");
  const hasUnsavedNote = () => note && ["owner", "text"].some((name) => note[name].value.trim() !== note[`${name}_seen`].value.replaceAll("\r", ""));

  async function saveNote() {
    const body = new FormData(note);
    body.set("state", page.state);
    const answer = await send(note, note.getAttribute("action"), body);
    tell(note, answer.message ?? "");
    if (!answer.saved) return false;
    for (const name of ["owner", "text"]) note[`${name}_seen`].value = body.get(name).trim();
    note.querySelector("[role=status]").textContent = "Saved.";
    page.state = answer.state;
    return true;
  }
  addEventListener("beforeunload", (event) => hasUnsavedNote() && event.preventDefault());

  async function act(form, body) {
    if (form === note) return saveNote();
    if (form.isActing) return;
    form.isActing = true;
    if (hasUnsavedNote() && !(await saveNote())) return void (form.isActing = false);
    const answer = await send(form, form.getAttribute("action"), body);
    if ("go" in answer) {
      waiting += 1;
      form.setAttribute("aria-busy", "true");
      return answer.go && answer.go !== location.pathname + location.search ? location.assign(answer.go) : location.reload();
    }
    form.isActing = false;
    tell(form, answer.message ?? "");
    if (answer.dialog) {
      dialog.innerHTML = answer.dialog;
      if (!dialog.open) dialog.showModal();
      dialog.querySelector("input:not([type=hidden]), .primary")?.focus();
    }
  }

  document.addEventListener("submit", (event) => {
    if (event.target.getAttribute("method") !== "post") return;
    event.preventDefault();
    act(event.target, new FormData(event.target, event.submitter));
  });

  // The fields are drawn again, as their choices depend on each other. The focus and the open steps stay.
  function redraw(form, html) {
    const fields = form.querySelector("[data-fields]"), active = document.activeElement;
    const alike = () => [...fields.querySelectorAll("input, select, summary")].filter((one) => one.name === active.name);
    const at = alike().indexOf(active), open = [...fields.querySelectorAll("details[open]")].map((step) => step.id);
    fields.innerHTML = html;
    for (const id of open) byId(id)?.setAttribute("open", "");
    const same = alike()[at];
    same?.focus({ preventScroll: true });
    if (same?.type === "text") same.setSelectionRange(active.selectionStart, active.selectionEnd);
  }

  async function tryOut(form) {
    const before = edits, number = (form.tries = (form.tries ?? 0) + 1);
    const answer = await send(form, form.dataset.live, new FormData(form));
    if (number !== form.tries) return;
    tell(form, answer.message ?? "");
    if (answer.result) form.querySelector("[data-result]").innerHTML = answer.result;
    if (answer.fields && edits === before) redraw(form, answer.fields);
  }

  function upload(form, files) {
    const body = new FormData(form);
    body.delete("files");
    for (const file of files) body.append("files", file, file.name);
    act(form, body);
  }

  document.addEventListener("input", (event) => (edits += event.target.closest("form[method=post]") && event.target.type !== "file" ? 1 : 0));
  document.addEventListener("change", ({ target }) => {
    const form = target.form;
    if (!target.isConnected) return;
    if (target.matches(".columns select") && !["ignore", "(own)"].includes(target.value)) {
      // One of our columns comes from one of theirs, so the last choice takes it.
      for (const other of form.querySelectorAll(".columns select")) if (other !== target && other.value === target.value) other.value = "";
    }
    if (target.type === "file") {
      upload(form, [...target.files]);
      target.value = "";
    } else if (form?.dataset.live) tryOut(form);
    else if (form && "auto" in form.dataset) form.requestSubmit();
  });
  document.addEventListener("click", ({ target }) => {
    if (target.matches("[data-try]")) tryOut(target.form);
    if (target.matches("[data-close]")) target.dataset.close ? location.reload() : dialog.close();
  });

  async function filesIn(entry) {
    if (entry.isFile) return [await new Promise((done, failed) => entry.file(done, failed))];
    const reader = entry.createReader(), found = [];
    for (let batch; (batch = await new Promise((done, failed) => reader.readEntries(done, failed))).length; ) {
      for (const inner of batch.filter((one) => !one.name.startsWith("."))) found.push(...(await filesIn(inner)));
    }
    return found;
  }

  // A drop anywhere on the page counts, as the browser would otherwise leave the page to show the file.
  const drop = document.querySelector("[data-drop]");
  document.addEventListener("dragover", (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    drop?.classList.add("over");
  });
  document.addEventListener("dragleave", () => drop?.classList.remove("over"));
  document.addEventListener("drop", async (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    drop?.classList.remove("over");
    const entries = [...event.dataTransfer.items].map((item) => item.webkitGetAsEntry());
    const files = entries.every(Boolean) ? (await Promise.all(entries.map(filesIn))).flat() : [...event.dataTransfer.files];
    if (drop) upload(drop, files);
  });

  async function watch() {
    let now = {};
    const asked = page.state;
    try {
      now = await (await fetch(page.ask)).json();
    } catch {}
    byId("offline").hidden = "state" in now;
    if (now.title) {
      byId("job-title").textContent = now.title;
      byId("job-stage").textContent = `${now.stage}…`;
    }
    if (now.state && now.state !== page.state && asked === page.state && !now.title && !waiting && !dialog.open) {
      if (!edits) return location.reload();
      byId("outdated").hidden = false;
    }
    byId("job").hidden = !now.title;
    byId("download").hidden = !now.download;
    byId("download-stage").textContent = `${now.download}…`;
    setTimeout(watch, now.title || now.download ? 250 : 1500);
  }
  setTimeout(watch, byId("job").hidden ? 1500 : 150);
})();
