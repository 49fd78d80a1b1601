// The alerts, newest first.

import { h } from "../lib/dom.js";
import { sentence, when, words } from "../lib/format.js";
import { links } from "../lib/router.js";
import { card } from "./layout.js";
import { badge } from "./notice.js";
import { listTable, text } from "./table.js";

const CODES = {
  outside_interval: ["warn", "Outside the range"],
  suspect_value: ["warn", "Doubtful value"],
  fit_failed: ["bad", "Forecast failed"],
};
/** Few enough to leave the series in sight. */
const FIRST_ALERTS = 3;

function describe({ code, series, at, message }) {
  const head = h(
    "div.actions",
    null,
    badge(...(CODES[code] ?? ["plain", words(code)])),
    series && h("a", { href: links.series(series) }, series),
    h("span.muted.small", null, when(at)),
  );
  return h("div.name", null, head, sentence(message));
}

/** Of one series or of all; null when there are none. */
export async function alertsCard(series, signal) {
  const columns = [text("Newest first", describe)];
  const alerts = await listTable("Alerts", columns, "v1/alerts", { series }, signal, { first: FIRST_ALERTS });
  return alerts && card("Alerts", {}, alerts);
}
