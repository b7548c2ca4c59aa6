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
// first is the index in matches of the page's first row.
let first = 0;

function readRows() {
  const all = [];
  let owner, app;
  for (const block of document.querySelectorAll("script.rows")) {
    for (const row of JSON.parse(block.textContent)) {
      owner = row.o ?? owner;
      app = row.a ?? app;
      all.push({
        owner,
        app,
        key: row.k,
        outcome: row.r,
        place: row.p ?? "",
        causes: row.c ?? [],
        notes: row.n ?? [],
      });
    }
    block.remove();
  }
  return all;
}

// matchesWholeKey tells whether a whole key, pasted in, has the ends that the row shows.
function matchesWholeKey(row, key) {
  const masked = /^.key (.*)…(.+)$/.exec(row.key[0]);
  if (!masked) return false;
  const [, start, end] = masked;
  // A masked key shows a quarter of its characters, and at most eight.
  const shownLength = Math.min(Math.floor(key.length / 4), 8);
  if (start.length + end.length !== shownLength) return false;
  return key.startsWith(start) && key.endsWith(end);
}

function matchesWords(row, words) {
  row.text ??= [...row.owner, ...row.app, ...row.key, row.place, labels.get(row.outcome), ...row.notes]
    .join("\n").toLowerCase();
  return words.every((word) => row.text.includes(word));
}

function matchesMenus(row) {
  const hasOutcome = !outcome.value || row.outcome === outcome.value;
  const hasCause = !cause.value || row.causes.includes(cause.value);
  return hasOutcome && hasCause;
}

function filter() {
  const query = search.value.trim();
  const words = query.toLowerCase().split(/\s+/);
  const chosen = rows.filter(matchesMenus);
  matches = query ? chosen.filter((row) => matchesWords(row, words)) : chosen;
  if (matches.length === 0) matches = chosen.filter((row) => matchesWholeKey(row, query));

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
  byId("rows").replaceChildren(tableRows(page));
  byId("shown").textContent = describePage(from, page.length);
  for (const button of document.querySelectorAll("[data-turn]")) {
    // A disabled button would drop the keyboard's focus.
    button.setAttribute("aria-disabled", !hasPage(button));
    button.hidden = matches.length <= PAGE_ROWS;
  }
}

function tableRows(page) {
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
  return body;
}

function describePage(from, count) {
  const filters = [
    search.value.trim() && "the search",
    outcome.value && `“${labels.get(outcome.value)}”`,
    cause.value && `“${cause.selectedOptions[0].text}”`,
  ].filter(Boolean).join(" and ");
  if (count === 0) return filters ? `Nothing matches ${filters}.` : "There is nothing to list.";

  const range = `${number(from + 1)}–${number(from + count)} of ${number(matches.length)}`;
  return filters ? `Showing ${range} that match ${filters}.` : `Showing ${range}.`;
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
    search.value = "";
    outcome.value = "";
    cause.value = button.dataset.cause;
    filter();
    byId("keys").focus();
    byId("keys").scrollIntoView();
  });
}
for (const control of [search, outcome, cause]) control.addEventListener("input", filter);
addEventListener("keydown", (event) => {
  const isPlainSlash = event.key === "/" && !event.ctrlKey && !event.metaKey;
  if (isPlainSlash && event.target !== search) {
    event.preventDefault();
    search.focus();
  }
});
addEventListener("beforeprint", () => {
  show(0, PRINT_ROWS);
  if (matches.length > PRINT_ROWS) byId("shown").append(" The rest are in the report's file.");
});
addEventListener("afterprint", () => show(first, PAGE_ROWS));

// The filter offers only the outcomes that occur.
const present = new Set(rows.map((row) => row.outcome));
for (const option of [...outcome.options]) {
  if (option.value && !present.has(option.value)) option.remove();
}
for (const element of document.querySelectorAll(".scripted")) element.hidden = false;
filter();
