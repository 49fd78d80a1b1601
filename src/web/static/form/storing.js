// The controls for how an import is stored: its kind, its ids, and labels that continue a stored series.

import { fill, h } from "../lib/dom.js";
import { KIND_NAMES } from "../lib/format.js";
import { choice, entry, rowList } from "./fields.js";
import { seriesEntry } from "./series-entry.js";

const KINDS = [["auto", "As stored, else as suggested"], ...Object.entries(KIND_NAMES)];
const MODES = [
  [undefined, "Add to it"],
  ["replace", "Replace it"],
];

function suggestion(series) {
  const [kind, ...others] = new Set(series.map((one) => one.kind));
  if (!kind || others.length > 0) return KINDS[0][1];
  return `${KIND_NAMES[kind]} (${series.every((one) => one.storedKind) ? "as stored" : "suggested"})`;
}

/** `update` on the result takes the series that a dry run found. */
export function storingFields(options, onchange) {
  const hint = "Arrivals are summed over a year and never forecast below zero. Other kinds are averaged.";
  const kind = choice(options, "kind", "Kind of figures", KINDS, { onchange, hint });
  const id = entry(options, "id", "Series id", { onchange, placeholder: "From its name" });
  const fields = h(
    "div.fields",
    null,
    kind,
    choice(options, "mode", "If a series is already stored", MODES, { onchange }),
    entry(options, "prefix", "Start each id with", { onchange, placeholder: "Nothing" }),
    id,
  );
  function update(series) {
    kind.querySelector("option").textContent = suggestion(options.kind === "auto" ? series : []);
    id.hidden = series.length > 1 && !options.id;
  }
  return Object.assign(fields, { update });
}

/** Writes {label, series} into `state.redirects`. `update` on the result takes the file's series, the likeliest first. */
export function redirectFields(state, onchange) {
  const frame = h("div", { onchange });
  let shown = [];
  function update(series) {
    const labels = series.map(({ name }) => name);
    const alike = series.find(({ similar_to }) => similar_to);
    const first = alike ? { label: alike.name, series: alike.similar_to } : { label: labels[0] };
    // Drawing the rows again would take the keyboard's focus from them.
    if (labels.length === shown.length && labels.every((label) => shown.includes(label))) return;
    shown = labels;
    const options = labels.map((label) => [label, label]);
    const list = rowList(state, "redirects", {
      title: "Labels that have changed",
      about: "If the file calls a stored series by another name, say which, and its values go there from now on.",
      additions: { "Point a label at a stored series": first },
      row: (redirect) => [
        choice(redirect, "label", "Label in the file", options),
        seriesEntry(redirect, "Stored series"),
      ],
    });
    fill(frame, labels.length > 0 && list);
  }
  return Object.assign(frame, { update });
}
