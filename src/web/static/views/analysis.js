// An analysis' result: the correlogram and decomposition, the breaks and the tests.

import { choice } from "../form/fields.js";
import { TRANSFORMS } from "../form/models.js";
import { describeSeries, path } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { count, fixed, number, seriesName, span } from "../lib/format.js";
import { startJob } from "../lib/requests.js";
import { links } from "../lib/router.js";
import { chart } from "../parts/chart.js";
import { diagnosticsCard } from "../parts/diagnostics.js";
import { subject } from "../parts/job-words.js";
import { card, pageHead, tiles } from "../parts/layout.js";
import { orderGrid } from "../parts/model-card.js";
import { actionForm, warningList } from "../parts/notice.js";
import { figure, table, text } from "../parts/table.js";

const CORRELOGRAM = { correlogram: ["ACF and PACF", "The autocorrelation and partial autocorrelation at each lag"] };
const DECOMPOSITION = { decomposition: ["Decomposition", "The series as trend, season and remainder"] };
const BREAKS = { spike: "Spike", level_shift: "Change of level", shock: "Collapse" };
const DIFFERENCES = [
  [undefined, "None"],
  [1, "Once"],
  [2, "Twice"],
];
const FIRST_BREAKS = 6;

function charts({ id, result }, signal) {
  const ids = result.data.map((row) => row.series);
  const menu = ids.length > 1 && { name: "series", label: "Series", options: ids.map((id) => [id, id]) };
  const draw = (views) => chart(path`v1/analyses/${id}/chart.svg`, { name: ids[0], views, menu, signal });
  const tooShort = { about: "A decomposition needs a season, and two whole rounds of it." };
  return [draw(CORRELOGRAM), result.decomposition.length > 0 ? draw(DECOMPOSITION) : card("Decomposition", tooShort)];
}

function summaryTiles({ summary: [summary], order_selection }) {
  const order = order_selection.find((row) => row.best);
  return tiles([
    ["Mean", number(summary.mean), `Of ${count(summary.count, "value")}`],
    ["Standard deviation", number(summary.std_dev), `From ${number(summary.min)} to ${number(summary.max)}`],
    order && ["Autoregressive order", fixed(order.order, 0), "The best by AIC"],
  ]);
}

function settingsCard(given) {
  const request = { ...given };
  const fields = [
    choice(request, "transform", "Transform", TRANSFORMS),
    choice(request, "differences", "Differences", DIFFERENCES),
    choice(request, "seasonal_differences", "Seasonal differences", DIFFERENCES.slice(0, 2)),
  ];
  const about = "A trend or a season hides the rest of the ACF. Differences take them out.";
  const form = actionForm("Analyse again", () => startJob("v1/analyses", request), fields);
  return card("Look at it another way", { about }, form);
}

function breaksCard({ breaks, data }) {
  const columns = [
    data.length > 1 && text("Series", (row) => row.series),
    text("When", (row) => h("span.name", null, span(row.period, row.to ?? row.period))),
    text("What", (row) => BREAKS[row.kind]),
    figure("Size", (row) => number(row.size)),
  ];
  return breaks.length > 0 && card("Breaks", {}, table("Breaks", columns, breaks, FIRST_BREAKS));
}

export async function analysisResult(job, signal) {
  const { request, result } = job;
  const [{ series: id, from, to }, ...others] = result.data;
  const series = await describeSeries(id, signal);
  const title = series && others.length === 0 ? seriesName(series) : subject(request);
  const head = pageHead(`Analysis of ${title}`, {
    back: series ? [links.series(id), "Back to the series"] : ["#/jobs", "Activity"],
    facts: [`Data from ${span(from, to)}`],
    actions: series && h("a.button.primary", { href: links.forecast(result.suggestion) }, "Suggested forecast"),
  });
  return [
    head,
    others.length === 0 && summaryTiles(result),
    warningList(result.warnings),
    charts(job, signal),
    series && settingsCard(request),
    breaksCard(result),
    result.order_grid?.length > 0 && card("Orders by AIC", {}, orderGrid(result.order_grid)),
    diagnosticsCard(result.diagnostics, "A failed check is a pattern in the series that a model must allow for."),
  ];
}
