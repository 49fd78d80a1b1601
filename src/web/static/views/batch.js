// A batch's result: each series' yearly totals, or why it has none.

import { knownSeries, path } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { count, sentence } from "../lib/format.js";
import { links } from "../lib/router.js";
import { csvButton, workbookButton } from "../parts/download.js";
import { jobHead } from "../parts/job-words.js";
import { card, deferred } from "../parts/layout.js";
import { listTable, text } from "../parts/table.js";
import { YEAR_COLUMNS_ABOUT, twoYears, yearColumns } from "../parts/totals.js";

/** Each series' totals take a request, so a page is short. */
const PAGE = 12;

async function withTotals(item, signal) {
  if (!item.fit_id) return { ...item, totals: [], note: item.error?.detail ?? "Not fitted" };
  try {
    const { items } = await twoYears(path`v1/fits/${item.fit_id}/totals`, {}, signal);
    return { ...item, totals: items };
  } catch (error) {
    return { ...item, totals: [], note: error.message };
  }
}

async function itemsTable(id, signal) {
  const stored = await knownSeries(signal);
  function describe({ series, fit_id, note }) {
    const name = stored.nameOf(series);
    const title = fit_id ? h("a", { href: links.fit(fit_id) }, name) : name;
    return h("div.name", null, title, note && h("div.muted.small", null, sentence(note)));
  }
  const columns = (rows) => [text("Series", describe), ...yearColumns(rows)];
  const extend = (items) => Promise.all(items.map((item) => withTotals(item, signal)));
  const options = { first: PAGE, later: PAGE, extend };
  return listTable("Series of the batch", columns, path`v1/batches/${id}/items`, {}, signal, options);
}

/** `status` says whether it is published. */
export function batchResult(job, status, signal) {
  const { id, result } = job;
  const address = path`v1/batches/${id}/forecast`;
  const actions = result.succeeded > 0 && [workbookButton("forecasts", address), csvButton("forecasts", address)];
  const title = `${count(result.succeeded, "forecast")}, ${count(result.failed, "failure")}`;
  const items = deferred("Adding up the years…", itemsTable(id, signal));
  return [jobHead(job, actions), status, card(title, { about: YEAR_COLUMNS_ABOUT }, h("div.by-year", null, items))];
}
