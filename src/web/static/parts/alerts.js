// The alerts: the open ones, and on request those that have been resolved.

import { openCorrection } from "../form/correction.js";
import { choice } from "../form/fields.js";
import { allItems, get, path, post } from "../lib/api.js";
import { fill, h, latestOnly } from "../lib/dom.js";
import { fixed, sentence, when, words } from "../lib/format.js";
import { refill } from "../lib/live.js";
import { links } from "../lib/router.js";
import { card } from "./layout.js";
import { actionButton, badge, problemNotice } from "./notice.js";
import { figure, listTable, table, text } from "./table.js";

/** The gravest first. */
const CODES = {
  fit_failed: ["bad", "Forecast failed"],
  implausible_forecast: ["warn", "Implausible forecast"],
  suspect_value: ["warn", "Doubtful value"],
  outside_interval: ["warn", "Outside the range"],
};
const ABOUT_A_VALUE = ["suspect_value", "outside_interval"];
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

const gravity = ({ code }) => Object.keys(CODES).indexOf(code);

function counts(open) {
  const byCode = Map.groupBy(open, ({ code }) => code);
  const present = Object.entries(CODES).filter(([code]) => byCode.has(code));
  return present.map(([code, [tone, title]]) => badge(tone, `${title}: ${fixed(byCode.get(code).length, 0)}`));
}

/** Of one series or of all; hidden while there has never been one. `refresh` on the result reads them again. */
export async function alertsCard(series, signal) {
  const nextSignal = latestOnly();
  const filter = {};
  const kinds = [[undefined, "All"], ...Object.entries(CODES).map(([code, [, title]]) => [code, title])];
  const menu = h("div.fields", null, choice(filter, "code", "Kind of alert", kinds, { onchange: refresh }));
  const withResolved = h("input", { type: "checkbox", onchange: refresh });
  const [tally, results] = [h("div.actions"), h("div")];

  function controls({ id, code, series, period, resolved_at }) {
    const dismiss = actionButton("Dismiss", () => post(path`v1/alerts/${id}/dismiss`).then(refresh));
    const correct = ABOUT_A_VALUE.includes(code) && actionButton("Correct…", () => openCorrection(series, period));
    return !resolved_at && h("div.actions.end", null, correct, dismiss);
  }
  function list(open, own) {
    const columns = (order) => [text(order, describe), figure("Actions", controls)];
    if (withResolved.checked) {
      const query = { series, ...filter };
      return listTable("Alerts", columns("Newest first"), "v1/alerts", query, own, { first: FIRST_ALERTS });
    }
    const shown = open.filter(({ code }) => code === (filter.code ?? code)).sort((a, b) => gravity(a) - gravity(b));
    return shown.length > 0 ? table("Alerts", columns("Gravest first"), shown, FIRST_ALERTS) : null;
  }
  async function load(own) {
    const open = await allItems("v1/alerts", { series, resolved: "false" }, own);
    const hasHadAny = open.length > 0 || (await get("v1/alerts", { series, limit: 1 }, own)).items.length > 0;
    const rows = await list(open, own);
    if (own.aborted) return;
    section.hidden = !hasHadAny;
    menu.hidden = !filter.code && open.length <= FIRST_ALERTS;
    fill(tally, open.length > FIRST_ALERTS && counts(open));
    refill(results, rows ?? h("p.muted", null, "No open alerts."));
  }
  async function refresh() {
    const latest = nextSignal();
    await load(latest).catch((error) => latest.aborted || refill(results, problemNotice(error)));
  }

  const actions = h("label.tick", null, withResolved, "Also resolved");
  const section = card("Alerts", { actions }, tally, menu, results);
  await load(signal);
  return Object.assign(section, { refresh });
}
