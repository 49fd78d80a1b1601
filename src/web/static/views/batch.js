// A batch's result: each series' yearly totals, or why it has none.

import { allItems, knownSeries, path } from "../lib/api.js";
import { count } from "../lib/format.js";
import { links } from "../lib/router.js";
import { csvButton, workbookButton } from "../parts/download.js";
import { failuresCard } from "../parts/failures.js";
import { jobHead } from "../parts/job-words.js";
import { card, deferred } from "../parts/layout.js";
import { seriesYears } from "../parts/series-years.js";
import { YEAR_COLUMNS_ABOUT } from "../parts/totals.js";

async function itemsTable(id, signal) {
  const [items, stored] = await Promise.all([
    allItems(path`v1/batches/${id}/items`, { status: "succeeded" }, signal),
    knownSeries(signal),
  ]);
  const row = ({ series, fit_id }) => ({
    name: stored.nameOf(series),
    link: links.fit(fit_id),
    address: path`v1/fits/${fit_id}`,
  });
  return items.length > 0 && seriesYears("Series of the batch", items.map(row), signal);
}

/** `status` says whether it is published. */
export function batchResult(job, status, signal) {
  const { id, result } = job;
  const address = path`v1/batches/${id}/forecast`;
  const actions = result.succeeded > 0 && [workbookButton("forecasts", address), csvButton("forecasts", address)];
  const title = `${count(result.succeeded, "forecast")}, ${count(result.failed, "failure")}`;
  const items = deferred("Adding up the years…", itemsTable(id, signal));
  const failures = deferred(null, failuresCard(id, signal));
  return [jobHead(job, actions), status, failures, card(title, { about: YEAR_COLUMNS_ABOUT }, items)];
}
