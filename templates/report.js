"use strict";
(() => {
  const byId = (id) => document.getElementById(id);
  const list = byId("list"), form = byId("filters");

  // The page itself wrote and escaped this markup. It only put off parsing it.
  function unfold(details) {
    const folded = details.querySelector(":scope > noscript");
    if (folded) folded.outerHTML = folded.textContent;
  }

  // Paper cannot be clicked, so each finding prints with its next step and its lines.
  let openedForPrint = [];
  addEventListener("beforeprint", () => {
    openedForPrint = [...document.querySelectorAll("details:not([open]):not(.trace):not(.screen)")];
    for (const details of openedForPrint) {
      unfold(details);
      details.open = true;
    }
  });
  addEventListener("afterprint", () => {
    for (const details of openedForPrint) details.open = false;
  });
  // Copied whole, with its last newline, so that two blocks can be pasted one after the other.
  document.body.classList.add("scripted");
  document.addEventListener("copy", (event) => {
    const node = getSelection().anchorNode;
    const block = (node?.closest ? node : node?.parentElement)?.closest(".toml")?.firstElementChild;
    if (!block || getSelection().toString().trim() !== block.textContent.trim()) return;
    event.clipboardData.setData("text/plain", block.textContent);
    event.preventDefault();
  });
  document.addEventListener("click", (event) => {
    if (!event.target.matches(".copy")) return;
    getSelection().selectAllChildren(event.target.previousElementSibling);
    event.target.textContent = document.execCommand("copy") ? "Copied" : "Press Ctrl+C";
    event.target.focus();
    setTimeout(() => (event.target.textContent = "Copy"), 2000);
  });

  if (!list) return;

  const findings = [...list.children].map((element, rank) => {
    const { entity, dollars, shares } = element.dataset;
    const byEntity = Object.entries(shares ? JSON.parse(shares) : { [entity]: dollars });
    return { element, rank, ...element.dataset, shares: new Map(byEntity.map(([id, share]) => [id.toLowerCase(), share])) };
  });
  const entities = new Set(findings.flatMap((finding) => [...finding.shares.keys()]));
  const choices = ["cause", "certainty", "status", "change"].filter(byId), controls = ["search", ...choices, "sort"];
  const cells = [...document.querySelectorAll(".map a")];
  let cell = -1;  // the map's cell whose findings alone are listed
  const natural = new Intl.Collator("en", { numeric: true }).compare;
  const orders = {
    rank: () => 0,
    short: (a, b) => a.dollars - b.dollars,
    overpaid: (a, b) => b.dollars - a.dollars,
    date: (a, b) => natural(a.date, b.date),
    entity: (a, b) => natural(a.entity, b.entity) || natural(a.date, b.date),
  };

  // Amounts are whole millionths of a dollar, and stay exact as BigInt.
  function dollars(millionths) {
    const cents = ((millionths < 0n ? -millionths : millionths) + 5000n) / 10000n;
    return `${millionths < 0n ? "-" : ""}$${(cents / 100n).toLocaleString("en-US")}.${String(cents % 100n).padStart(2, "0")}`;
  }

  const months = "january february march april may june july august september october november december".split(" ");
  const month = `(?<month>${months.flatMap((name) => [name, name.slice(0, 3)]).join("|")}|sept)`;
  const day = "(?<day>\\d{1,2})(?:st|nd|rd|th)?", year = "(?:,?[ -](?<year>20\\d\\d))?";
  const dateForms = [
    "(?<year>20\\d\\d)[-/](?<month>\\d{1,2})(?:[-/](?<day>\\d{1,2}))?",
    "(?<month>\\d{1,2})/(?<day>\\d{1,2})(?:/(?<year>\\d{4}|\\d\\d))?",
    `${day}[ -]${month}${year}`,
    `${month} ${day}${year}`,
    `${month} (?<year>20\\d\\d)`,
  ].map((form) => new RegExp(`(?<=^|\\s)${form}(?=$|\\s)`));

  // A search is one date, ids, amounts and other words.
  function parse(text) {
    text = text.toLowerCase().trim();
    if (entities.has(text)) return { ids: [text], words: [] };
    const found = dateForms.map((form) => form.exec(text)).find((match) => match && !entities.has(match[0]));
    const words = (found ? text.replace(found[0], " ") : text).split(/\s+/).filter(Boolean);
    return {
      date: found && datePattern(found.groups),
      ids: [...new Set(words.filter((word) => entities.has(word)))],
      words: words.filter((word) => !entities.has(word)).map(wordPattern),
    };
  }

  function datePattern({ year, month, day }) {
    const two = (number) => String(number).padStart(2, "0");
    const number = Number(month) || months.findIndex((name) => name.startsWith(month)) + 1;
    return new RegExp(`${year ?? ""}-${two(number)}-${day ? two(day) : ""}`);
  }

  // A number matches from its first digit, so that 644.12 does not find 1,644.12.
  function wordPattern(word) {
    const number = /^[-−(]?\$?-?([\d,]*\d(?:\.\d*)?)\)?$/.exec(word)?.[1].replaceAll(",", "");
    const plain = (number ?? word).replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
    return new RegExp(number ? `(?<![\\d.])${plain}` : plain);
  }

  function* datesOf(finding) {
    for (const [first, last] of finding.days.split(" ").map((range) => range.split("..").map(Date.parse))) {
      for (let time = first; time <= last; time += 864e5) yield new Date(time).toISOString().slice(0, 10);
    }
  }

  function matches(finding, { date, ids, words }) {
    if (choices.some((name) => byId(name).value && byId(name).value !== finding[name])) return false;
    if (ids.length && !ids.some((id) => finding.shares.has(id))) return false;
    if (date && ![...datesOf(finding)].some((day) => date.test(day))) return false;
    if (!words.length) return true;
    const summary = () => [...finding.element.firstElementChild.children].map((part) => part.textContent);
    finding.text ??= [...summary(), finding.element.id, finding.search, ...finding.shares.keys()]
      .join(" ").toLowerCase().replace(/(?<=\d),(?=\d{3})/g, "");
    return words.every((word) => word.test(finding.text));
  }

  function filter() {
    const search = parse(byId("search").value), inCell = cells[cell] && new Set(cells[cell].dataset.findings.split(" "));
    let count = 0, net = 0n;
    for (const finding of findings) {
      const shown = (!inCell || inCell.has(finding.element.id)) && matches(finding, search);
      if (finding.element.hidden === shown) finding.element.hidden = !shown;
      if (!shown) continue;
      count += 1;
      const shares = search.ids.length ? search.ids.map((id) => finding.shares.get(id) ?? 0) : [finding.dollars];
      for (const share of shares) net += BigInt(share);
    }
    const [some, all] = [count, findings.length].map((number) => number.toLocaleString("en-US"));
    const where = inCell ? ` that have lines in ${cells[cell].firstElementChild.textContent.split(":")[0]}` : "";
    const whose = search.ids.length ? ` on ${search.ids.join(" and ").toUpperCase()} alone` : "";
    byId("shown").textContent = `Showing ${some} of ${all}${where}, for a net ${dollars(net)}${whose}.`;
    // The controls do not print, so paper says in words which of them were on.
    const chosen = choices.filter((name) => byId(name).value).map((name) => `${name} is ${byId(name).value.replace("_", " ")}`);
    if (byId("search").value.trim()) chosen.unshift(`the search is “${byId("search").value.trim()}”`);
    byId("filtered").textContent = chosen.length ? `Filter: ${chosen.join(", ")}.` : "";
    byId("clear").hidden = count === findings.length;
  }

  let sortedBy = "rank";
  function sort() {
    if (sortedBy === byId("sort").value) return;
    const order = orders[(sortedBy = byId("sort").value)];
    list.append(...[...findings].sort((a, b) => order(a, b) || a.rank - b.rank).map((finding) => finding.element));
  }

  function clear() {
    for (const name of ["search", ...choices]) byId(name).value = "";
    cell = -1;
  }

  // Each entry of the history keeps its controls, and the link by which it was left.
  function remember(left) {
    history.replaceState({ values: controls.map((name) => byId(name).value), cell, left }, "");
  }

  function follow(target) {
    if (target.parentElement === list) {
      if (target.hidden) {
        clear();
        filter();
      }
      unfold(target);
      target.open = true;
      target.firstElementChild.focus({ preventScroll: true });
    }
    (cell < 0 || target.parentElement !== list ? target : form).scrollIntoView();
    if (target.getBoundingClientRect().top > innerHeight - 80) target.scrollIntoView();
  }

  function arrive() {
    const state = history.state, target = byId(location.hash.slice(1));
    if (state?.values) {
      controls.forEach((name, n) => (byId(name).value = state.values[n]));
      cell = cells[state.cell]?.dataset.findings ? state.cell : -1;
    }
    filter();
    sort();
    const link = state?.left && (cells[state.left.cell] ?? byId(state.left.near));
    if (link) {
      // By the link and not by the pixel: findings above it have been opened since.
      link.focus({ preventScroll: true });
      scrollBy(0, link.getBoundingClientRect().top - state.left.top);
    } else if (target) follow(target);
    if (link || target) history.scrollRestoration = "manual";
    remember(state?.left);
  }

  document.addEventListener("click", (event) => {
    const link = event.target.closest("a[href^='#']");
    if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
    const href = link.getAttribute("href"), place = cells.indexOf(link);
    const inView = [...document.querySelectorAll("header, section, .finding")].findLast((part) => {
      const box = part.getBoundingClientRect();
      return box.height && box.top < 120;
    });
    const mark = place < 0 ? inView : link;
    history.scrollRestoration = "manual";
    remember(mark && { cell: place, near: mark.id, top: mark.getBoundingClientRect().top });
    if (link.dataset.findings) {
      clear();
      cell = place;
    }
    event.preventDefault();
    history.pushState(null, "", href);
    arrive();
    for (const other of document.querySelectorAll(".followed")) other.classList.remove("followed");
    byId(href.slice(1))?.classList.add("followed");
    if (link.matches(".skip")) Object.assign(byId(href.slice(1)), { tabIndex: -1 }).focus();
  });

  document.querySelector(".map").addEventListener("keydown", (event) => {
    const [across, down] = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key] ?? [];
    const at = cells.indexOf(event.target);
    if (at < 0 || across === undefined) return;
    event.preventDefault();
    const from = event.target.getBBox();
    const distance = (box) => ((box.y - from.y) * down > 9 ? Math.abs(box.y - from.y) * 99 + Math.abs(box.x - from.x) : Infinity);
    const nearest = (best, other) => (distance(other.getBBox()) < distance(best.getBBox()) ? other : best);
    (across ? cells[at + across] : cells.reduce(nearest, event.target))?.focus();
  });

  function update() {
    filter();
    sort();
    remember();
  }

  list.addEventListener("click", (event) => unfold(event.target.closest(".finding") ?? list));
  list.addEventListener("toggle", (event) => unfold(event.target), true);
  form.hidden = false;
  form.addEventListener("submit", (event) => event.preventDefault());
  form.addEventListener("input", (event) => {
    if (event.target.id !== "sort") cell = -1;
    update();
  });
  byId("clear").addEventListener("click", () => {
    clear();
    update();
    byId("search").focus();
  });
  addEventListener("popstate", arrive);
  addEventListener("pageshow", arrive);
  arrive();
})();
