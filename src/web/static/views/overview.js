// All series with their alerts and plans; and the welcome when there are none.

import { withQuery } from "../lib/api.js";
import { debounced, h, latestOnly } from "../lib/dom.js";
import { refill, watchWork } from "../lib/live.js";
import { remember } from "../lib/router.js";
import { alertsCard } from "../parts/alerts.js";
import { workbookButton } from "../parts/download.js";
import { dropZone } from "../parts/drop.js";
import { card, pageHead } from "../parts/layout.js";
import { problemNotice } from "../parts/notice.js";
import { plansCard } from "../parts/plans.js";
import { seriesTable } from "../parts/series-table.js";

const STEPS = [
  ["Import", "Drop a table of arrivals, exchange rates or any other figures by period."],
  ["Forecast", "One click chooses and fits the models, for one series or for all, so that they add up."],
  ["Check and share", "See the year's total and how far to trust it, publish it, and download a workbook."],
];

function welcome() {
  const step = ([title, about]) => h("li", null, h("h2", null, title), h("p.muted", null, about));
  return [
    pageHead("From a spreadsheet to a forecast", { facts: ["No series are stored yet."] }),
    dropZone(),
    h("ol.steps", null, STEPS.map(step)),
  ];
}

function nothing({ search, stale }) {
  const which = stale ? "No series that needs a forecast" : "No series";
  const words = search ? `${which} has “${search}” in its name or id.` : "Every forecast is up to date.";
  return h("p.empty", { role: "status" }, words);
}

function seriesCard(asked, first, signal) {
  const nextSignal = latestOnly();
  const results = h("div.standings", null, first ?? nothing(asked));
  async function refresh() {
    if (signal.aborted) return;
    const filter = { search: search.value.trim(), stale: stale.checked || null };
    const latest = nextSignal();
    remember(withQuery("#/", filter));
    const found = await seriesTable(filter, latest).catch(problemNotice);
    if (!latest.aborted) refill(results, found ?? nothing(filter));
  }
  const search = h("input", {
    type: "search",
    value: asked.search,
    placeholder: "Search by name or id",
    "aria-label": "Search series",
    oninput: debounced(refresh),
  });
  const stale = h("input", { type: "checkbox", checked: asked.stale, onchange: refresh });
  const actions = [search, h("label.tick", null, stale, "Only stale or unpublished")];
  return Object.assign(card("Series", { actions }, results), { refresh });
}

export async function overviewView({ query, signal }) {
  const asked = { search: query.get("search") ?? "", stale: query.has("stale") || null };
  const onWork = await watchWork(signal);
  const [series, alerts, plans] = await Promise.all([
    seriesTable(asked, signal),
    alertsCard(null, signal),
    plansCard(signal),
  ]);
  if (!series && !asked.search && !asked.stale) return [welcome(), plans];

  const actions = [
    workbookButton("forecasts", "v1/forecasts"),
    h("a.button.primary", { href: "#/import" }, "Import a file"),
  ];
  const facts = ["Published forecasts, against the actuals that have come since"];
  const [planned, standings] = [h("div", null, plans), seriesCard(asked, series, signal)];
  const showPlans = async () => refill(planned, await plansCard(signal));
  onWork(() => Promise.all([alerts.refresh(), showPlans(), standings.refresh()]));
  return [pageHead("Overview", { facts, actions }), alerts, planned, standings];
}
