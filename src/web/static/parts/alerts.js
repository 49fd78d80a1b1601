// The alerts, newest first: the open ones, and on request those that have been resolved.

import { get, path, post } from "../lib/api.js";
import { fill, h, latestOnly } from "../lib/dom.js";
import { sentence, when, words } from "../lib/format.js";
import { links } from "../lib/router.js";
import { card } from "./layout.js";
import { actionButton, badge, problemNotice } from "./notice.js";
import { listTable, text } from "./table.js";

const CODES = {
  outside_interval: ["warn", "Outside the range"],
  suspect_value: ["warn", "Doubtful value"],
  fit_failed: ["bad", "Forecast failed"],
  implausible_forecast: ["warn", "Implausible forecast"],
};
/** Few enough to leave the series in sight. */
const FIRST_ALERTS = 3;

function describe({ code, series, at, message, resolved_at, dismissed }) {
  const [tone, title] = CODES[code] ?? ["plain", words(code)];
  const head = h(
    "div.actions",
    null,
    badge(resolved_at ? "plain" : tone, title),
    series && h("a", { href: links.series(series) }, series),
    h("span.muted.small", null, when(at)),
    resolved_at && badge("good", `${dismissed ? "Dismissed" : "Resolved"} ${when(resolved_at)}`),
  );
  return h("div.name", null, head, sentence(message));
}

/** Of one series or of all; null when there has never been one. */
export async function alertsCard(series, signal) {
  const nextSignal = latestOnly();
  const withResolved = h("input", { type: "checkbox", onchange: refresh });
  const results = h("div", { tabindex: -1 });

  function dismissal({ id, resolved_at }) {
    async function dismiss() {
      await post(path`v1/alerts/${id}/dismiss`);
      await refresh();
      // The button has gone, and the keyboard must not lose its place.
      results.focus({ preventScroll: true });
    }
    return !resolved_at && h("div.actions.end", null, actionButton("Dismiss", dismiss));
  }
  function list(own) {
    const columns = [text("Newest first", describe), text("", dismissal)];
    const query = { series, resolved: withResolved.checked ? null : "false" };
    return listTable("Alerts", columns, "v1/alerts", query, own, { first: FIRST_ALERTS });
  }
  const show = (table) => fill(results, table ?? h("p.muted", null, "No open alerts."));
  async function refresh() {
    const latest = nextSignal();
    const table = await list(latest).catch(problemNotice);
    if (!latest.aborted) show(table);
  }

  const open = await list(signal);
  if (!open && (await get("v1/alerts", { series, limit: 1 }, signal)).items.length === 0) return null;
  return card("Alerts", { actions: h("label.tick", null, withResolved, "Also resolved") }, show(open));
}
