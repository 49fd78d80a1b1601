// The series that a dry run found, each with a tick for whether to import it.

import { fill, h } from "../lib/dom.js";
import { KIND_NAMES, count, exact, fixed, seriesName, words } from "../lib/format.js";
import { storedId } from "../lib/imports.js";
import { card } from "./layout.js";
import { badge } from "./notice.js";
import { sparkline } from "./sketch.js";
import { figure, table, text } from "./table.js";

function effect({ added, revised, cleared, kind, storedKind }) {
  const parts = Object.entries({ new: added, changed: revised, removed: cleared }).filter(([, amount]) => amount > 0);
  const values = parts.map(([what, amount]) => `${fixed(amount, 0)} ${what}`);
  const newKind = storedKind && storedKind !== kind ? [`Kind was ${KIND_NAMES[storedKind]}`] : [];
  return [...values, ...newKind].join(", ") || "No change";
}

const observation = ({ period, value }) => [exact(value), h("div.muted.small", null, period)];

/** `unticked` holds the keys of the series to leave out, and lasts from one dry run to the next. */
export function importPreview(series, { unticked, stored }, onchange) {
  const continuesSome = series.some((row) => !stored.lacks(storedId(row)));
  const mark = (key, ticked) => unticked[ticked ? "delete" : "add"](key);
  function tick(row) {
    const box = h("input", { type: "checkbox", checked: !unticked.has(row.key) });
    box.addEventListener("change", () => {
      mark(row.key, box.checked);
      onchange();
    });
    const suggestion = row.keepsKind ? ` as stored, though it looks like ${KIND_NAMES[row.suggested_kind]}` : "";
    const facts = [storedId(row), words(row.frequency), KIND_NAMES[row.kind] + suggestion];
    const about = h("div.muted.small", null, facts.join(" · "));
    // In a file of stored series, a new one may be an old one under another label.
    const novelty = continuesSome && stored.lacks(storedId(row)) && [" ", badge("plain", "New")];
    return h("label.tick", null, box, h("div.name", null, seriesName(row), novelty, about));
  }
  const columns = [
    text("Series", tick),
    text("Shape", sparkline, { wide: true }),
    figure("First", (row) => observation(row.observations[0])),
    figure("Last", (row) => observation(row.observations.at(-1))),
    figure("Values", effect),
  ];
  const list = h("div.preview");
  const search = h("input", {
    type: "search",
    placeholder: "Filter by name",
    "aria-label": "Filter by name",
    oninput: draw,
  });
  function matching() {
    const wanted = search.value.toLowerCase().split(/\s+/);
    return series.filter(({ name, id }) => wanted.every((word) => `${name} ${id}`.toLowerCase().includes(word)));
  }
  function draw() {
    fill(list, table("Series in the file", columns, matching(), 8));
  }
  function tickAll(label, ticked) {
    function onclick() {
      for (const { key } of matching()) mark(key, ticked);
      draw();
      onchange();
    }
    return h("button", { type: "button", onclick }, label);
  }
  draw();
  const actions = series.length > 3 && [search, tickAll("Tick all", true), tickAll("Untick all", false)];
  return card(`Found ${count(series.length, "series", "series")}`, { actions }, list);
}
