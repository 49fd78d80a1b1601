// The stored series, with search; and the welcome when there are none.

import { withQuery } from "../lib/api.js";
import { debounced, fill, h, latestOnly } from "../lib/dom.js";
import { fixed, seriesName, span, words } from "../lib/format.js";
import { links, remember } from "../lib/router.js";
import { dropZone } from "../parts/drop.js";
import { pageHead } from "../parts/layout.js";
import { problemNotice } from "../parts/notice.js";
import { figure, listTable, text } from "../parts/table.js";

export const SERIES_COLUMNS = [
  text("Series", (series) => [
    h("a.name", { href: links.series(series.id) }, seriesName(series)),
    seriesName(series) !== series.id && h("div.muted.small.name", null, series.id),
  ]),
  text("Frequency", (series) => words(series.frequency)),
  text("Periods", (series) => span(series.start, series.end), { wide: true }),
  figure("Values", (series) => fixed(series.count, 0), { wide: true }),
];

const STEPS = [
  ["Import", "Drop a table of arrivals, exchange rates or any other figures by period."],
  ["Forecast", "One click chooses and fits the models. Add holidays or other series if you wish."],
  ["Check and share", "See how far to trust it, compare models, and download the figures and charts."],
];

function welcome() {
  const step = ([title, about]) => h("li", null, h("h2", null, title), h("p.muted", null, about));
  return [
    pageHead("From a spreadsheet to a forecast", { facts: ["No series are stored yet."] }),
    dropZone(),
    h("ol.steps", null, STEPS.map(step)),
  ];
}

export async function seriesListView({ query, signal }) {
  const list = (search, signal) => listTable("Series", SERIES_COLUMNS, "v1/series", { search }, signal);
  const nothing = (search) => h("p.empty", { role: "status" }, `No series has “${search}” in its name or id.`);
  const [asked, nextSignal] = [query.get("search") ?? "", latestOnly()];
  const first = await list(asked, signal);
  if (!first && !asked) return welcome();

  const results = h("div", null, first ?? nothing(asked));
  async function search() {
    if (signal.aborted) return;
    const [wanted, latest] = [box.value.trim(), nextSignal()];
    remember(withQuery("#/", { search: wanted }));
    const found = await list(wanted, latest).catch(problemNotice);
    if (!latest.aborted) fill(results, found ?? nothing(wanted));
  }
  const box = h("input", {
    type: "search",
    value: asked,
    placeholder: "Search by name or id",
    "aria-label": "Search series",
    oninput: debounced(search),
  });
  return [
    pageHead("Series", { actions: h("a.button.primary", { href: "#/import" }, "Import a file") }),
    h("section.card", null, box, results),
  ];
}
