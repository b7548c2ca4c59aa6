"use strict";
// Shows the rows that html.go wrote, a page at a time. Text from the source
// reaches the document only through textContent.

const PAGE_ROWS = 100;
const PRINT_ROWS = 500;
const MARKS = { "+": "added", "~": "changed", "-": "removed", "!": "flagged" };

const byId = (id) => document.getElementById(id);
const number = (n) => n.toLocaleString("en-US");
const search = byId("search");
const outcome = byId("outcome");
const cause = byId("cause");
const labels = new Map([...outcome.options].map((option) => [option.value, option.text]));

const rows = readRows();
let matches = rows;
let first = 0;

function readRows() {
  const all = [];
  let owner, app;
  for (const block of document.querySelectorAll("script.rows")) {
    for (const row of JSON.parse(block.textContent)) {
      owner = row.o ?? owner;
      app = row.a ?? app;
      all.push({ owner, app, key: row.k, outcome: row.r, place: row.p ?? "", causes: row.c ?? [], notes: row.n ?? [] });
    }
    block.remove();
  }
  return all;
}

// couldBe tells whether a whole key, pasted in, has the ends that the row shows.
function couldBe(row, key) {
  const [, start, end] = /^.key (.*)…(.+)$/.exec(row.key[0]) ?? [];
  return end !== undefined && start.length + end.length === Math.min(key.length >> 2, 8) &&
    key.startsWith(start) && key.endsWith(end);
}

function filter() {
  const query = search.value.trim();
  const words = query.toLowerCase().split(/\s+/);
  const hasWords = (row) => {
    row.text ??= [...row.owner, ...row.app, ...row.key, row.place, labels.get(row.outcome), ...row.notes].join("\n").toLowerCase();
    return words.every((word) => row.text.includes(word));
  };
  const chosen = rows.filter((row) =>
    (!outcome.value || row.outcome === outcome.value) && (!cause.value || row.causes.includes(cause.value)));
  matches = query ? chosen.filter(hasWords) : chosen;
  if (matches.length === 0) matches = chosen.filter((row) => couldBe(row, query));
  first = 0;
  show(first, PAGE_ROWS);
}

function add(parent, tag, className = "", text = "") {
  const element = parent.appendChild(document.createElement(tag));
  element.className = className;
  element.textContent = text;
  return element;
}

function addLine(parent, line) {
  const element = add(parent, "div", "line");
  add(element, "b", MARKS[line[0]], line[0]);
  add(element, "bdi", "", line.slice(1));
}

// addNode adds the table row of an owner, an app or a key.
function addNode(body, level, [name, ...fields]) {
  const tr = add(body, "tr", level);
  const heading = add(tr, "th");
  heading.scope = "row";
  addLine(heading, name);
  const cells = { outcome: add(tr, "td"), details: add(tr, "td"), place: add(tr, "td", "soft") };
  for (const field of fields) addLine(cells.details, field);
  return cells;
}

function show(from, count) {
  const page = matches.slice(from, from + count);
  const body = document.createDocumentFragment();
  const shown = new Map();
  for (const row of page) {
    // The outcome goes with the innermost node: in a rollback that may be an app or an owner.
    let cells;
    for (const level of ["owner", "app", "key"]) {
      const node = row[level];
      if (node[0].trim() === "") continue;
      if (!shown.has(node)) shown.set(node, addNode(body, level, node));
      cells = shown.get(node);
    }
    add(cells.outcome, "span", `badge ${row.outcome}`, labels.get(row.outcome));
    for (const note of row.notes) add(cells.details, "div", "note", note);
    cells.place.textContent = row.place;
  }
  byId("rows").replaceChildren(body);

  const filters = [
    search.value.trim() && "the search",
    outcome.value && `“${labels.get(outcome.value)}”`,
    cause.value && `“${cause.selectedOptions[0].text}”`,
  ].filter(Boolean).join(" and ");
  byId("shown").textContent = page.length === 0
    ? (filters ? `Nothing matches ${filters}.` : "There is nothing to list.")
    : `Showing ${number(from + 1)}–${number(from + page.length)} of ${number(matches.length)}${filters && ` that match ${filters}`}.`;
  for (const button of document.querySelectorAll("[data-turn]")) {
    // A disabled button would drop the keyboard's focus.
    button.setAttribute("aria-disabled", !hasPage(button));
    button.hidden = matches.length <= PAGE_ROWS;
  }
}

const pageStart = (button) => first + button.dataset.turn * PAGE_ROWS;
const hasPage = (button) => pageStart(button) >= 0 && pageStart(button) < matches.length;

for (const button of document.querySelectorAll("[data-turn]")) {
  button.addEventListener("click", () => {
    if (!hasPage(button)) return;
    first = pageStart(button);
    show(first, PAGE_ROWS);
    if (button.closest("#lower-pager")) byId("keys").focus();
  });
}
for (const button of document.querySelectorAll("[data-cause]")) {
  button.addEventListener("click", () => {
    search.value = outcome.value = "";
    cause.value = button.dataset.cause;
    filter();
    byId("keys").focus();
    byId("keys").scrollIntoView();
  });
}
for (const control of [search, outcome, cause]) control.addEventListener("input", filter);
addEventListener("keydown", (event) => {
  if (event.key === "/" && event.target !== search && !event.ctrlKey && !event.metaKey) {
    event.preventDefault();
    search.focus();
  }
});
addEventListener("beforeprint", () => {
  show(0, PRINT_ROWS);
  if (matches.length > PRINT_ROWS) byId("shown").append(" The rest are in the report's file.");
});
addEventListener("afterprint", () => show(first, PAGE_ROWS));

const present = new Set(rows.map((row) => row.outcome));
for (const option of [...outcome.options]) {
  if (option.value && !present.has(option.value)) option.remove();
}
for (const element of document.querySelectorAll(".scripted")) element.hidden = false;
filter();
