// The early indicators that a fit has read.

import { h } from "../lib/dom.js";
import { fixed } from "../lib/format.js";
import { links } from "../lib/router.js";
import { card } from "./layout.js";
import { figure, table, text } from "./table.js";

/** @typedef {Api["RelatedSeries"]} Row */

/** @param {Api["ModelSummary"]} model */
export function indicatorsCard({ related }) {
  if (!related?.length) return null;
  const columns = [
    text("Series", (/** @type {Row} */ { series }) => h("a.name", { href: links.series(series) }, series)),
    figure("Periods ahead", (/** @type {Row} */ row) => fixed(row.periods_ahead, 0)),
    figure("Correlation", (/** @type {Row} */ row) => fixed(row.correlation), { strong: true }),
  ];
  const about =
    "Each moves the forecast as far as its past surprises went with this series'. One that is not ahead, or whose " +
    "correlation is near zero, adds little.";
  return card("Early indicators", { about }, table("Early indicators", columns, related));
}
