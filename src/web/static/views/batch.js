// A batch's result: each series' fit, or why it has none.

import { path } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { count, sentence } from "../lib/format.js";
import { links } from "../lib/router.js";
import { csvButton } from "../parts/download.js";
import { card } from "../parts/layout.js";
import { listTable, text } from "../parts/table.js";

function outcome({ fit_id, error }) {
  if (fit_id) return h("a", { href: links.fit(fit_id) }, "See the forecast");
  return h("span.name", null, error ? sentence(error.detail) : "Not fitted.");
}

export async function batchResult({ id, result }, signal) {
  const columns = [text("Series", (item) => item.series), text("Outcome", outcome)];
  const items = await listTable("Series of the batch", columns, path`v1/batches/${id}/items`, {}, signal);
  const title = `${count(result.succeeded, "forecast")}, ${count(result.failed, "failure")}`;
  return card(title, { actions: csvButton("forecasts", path`v1/batches/${id}/forecast`) }, items);
}
