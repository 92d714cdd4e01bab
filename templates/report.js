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
  if (!list) return;

  const findings = [...list.children].map((element, rank) => ({ element, rank, ...element.dataset }));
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

  function matches(finding, words) {
    if (["cause", "certainty", "status"].some((name) => byId(name).value && byId(name).value !== finding[name])) return false;
    if (!words.length) return true;
    finding.text ??= `${finding.element.firstElementChild.textContent} ${finding.search}`.toLowerCase();
    return words.every((word) => finding.text.includes(word));
  }

  function filter() {
    const words = byId("search").value.toLowerCase().split(/\s+/).filter(Boolean);
    let count = 0, net = 0n;
    for (const finding of findings) {
      const shown = matches(finding, words);
      if (finding.element.hidden === shown) finding.element.hidden = !shown;
      if (shown) {
        count += 1;
        net += BigInt(finding.dollars);
      }
    }
    const total = findings.length.toLocaleString("en-US");
    byId("shown").textContent = `Showing ${count.toLocaleString("en-US")} of ${total}, for a net ${dollars(net)}.`;
  }

  function sort() {
    const order = orders[byId("sort").value];
    list.append(...[...findings].sort((a, b) => order(a, b) || a.rank - b.rank).map((finding) => finding.element));
  }

  function follow(id) {
    const target = byId(id);
    if (!target || target.parentElement !== list) return;
    if (target.hidden) {
      for (const name of ["search", "cause", "certainty", "status"]) byId(name).value = "";
      filter();
    }
    unfold(target);
    target.open = true;
    target.scrollIntoView();
    target.firstElementChild.focus({ preventScroll: true });
  }

  list.addEventListener("click", (event) => unfold(event.target.closest(".finding") ?? list));
  list.addEventListener("toggle", (event) => unfold(event.target), true);
  form.hidden = false;
  form.addEventListener("submit", (event) => event.preventDefault());
  form.addEventListener("input", (event) => (event.target.id === "sort" ? sort() : filter()));
  addEventListener("hashchange", () => follow(location.hash.slice(1)));
  // A link that is already in the address bar fires no hashchange.
  document.addEventListener("click", (event) => {
    const href = event.target.closest("a")?.getAttribute("href");
    if (href && href === location.hash) follow(href.slice(1));
  });
  filter();
  follow(location.hash.slice(1));
})();
