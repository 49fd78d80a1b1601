// A table of separate forecasts, each with its two years or why it has none.

import { h } from "../lib/dom.js";
import { sentence } from "../lib/format.js";
import { growingTable, text } from "./table.js";
import { twoYears, yearColumns } from "./totals.js";

/** Each series' totals take a request, so a page is short. */
const PAGE = 12;

/**
 * @typedef {object} Row
 * @property {string} name
 * @property {string} link
 * @property {string} address Of its forecast.
 * @property {Api["Total"][]} [totals]
 * @property {string} [note]
 */

/**
 * @param {Row} row
 * @param {AbortSignal} signal
 * @returns {Promise<Row>}
 */
async function withTotals(row, signal) {
  try {
    return { ...row, totals: (await twoYears(`${row.address}/totals`, {}, signal)).items };
  } catch (error) {
    const { code, message } = /** @type {Refusal} */ (error);
    return { ...row, totals: [], note: code === "forecast_not_found" ? "No forecast is published" : message };
  }
}

/** @param {Row} row */
function describe({ name, link, note }) {
  return h("div.name", null, h("a", { href: link }, name), note && h("div.muted.small", null, sentence(note)));
}

/**
 * @param {string} label
 * @param {Row[]} all
 * @param {AbortSignal} signal
 */
export async function seriesYears(label, all, signal) {
  /** @type {(from: number) => Promise<{rows: Row[], more: unknown}>} */
  const page = async (from) => ({
    rows: await Promise.all(all.slice(from, from + PAGE).map((row) => withTotals(row, signal))),
    more: from + PAGE < all.length && (() => page(from + PAGE)),
  });
  const first = await page(0);
  return h("div.by-year", null, growingTable(label, [text("Series", describe), ...yearColumns(first.rows)], first));
}
