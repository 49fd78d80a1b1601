// The series of a batch that got no forecast, and why.

import { allItems, knownSeries, nullIf, path } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { count, sentence } from "../lib/format.js";
import { links } from "../lib/router.js";
import { card } from "./layout.js";
import { table, text } from "./table.js";

const FIRST_ROWS = 5;

/**
 * Null when none failed.
 * @param {string} jobId
 * @param {AbortSignal} signal
 */
export async function failuresCard(jobId, signal) {
  const address = path`v1/batches/${jobId}/items`;
  /** @type {Api["BatchItem"][] | null} */
  const failed = await allItems(address, { status: "failed" }, signal).catch(nullIf("batch_not_found"));
  if (!failed?.length) return null;
  const stored = await knownSeries(signal);
  /** @param {Api["BatchItem"]} item */
  function describe({ series, error }) {
    const link = h("a", { href: links.series(series) }, stored.nameOf(series));
    return h("div.name", null, link, error && h("div.muted", null, sentence(error.detail)));
  }
  const title = `${count(failed.length, "series", "series")} could not be forecast`;
  return card(title, {}, table("Failures", [text("Series and cause", describe)], failed, FIRST_ROWS));
}
