// One series: its latest forecast, its track record and its values.

import { openCorrection } from "../form/correction.js";
import { get, nullIf, path, send, withQuery } from "../lib/api.js";
import { h } from "../lib/dom.js";
import {
  KIND_NAMES,
  change,
  count,
  exact,
  listing,
  percentChange,
  seriesName,
  span,
  when,
  words,
} from "../lib/format.js";
import { refill, watchWork } from "../lib/live.js";
import { allPlans, isWorking, plansNeeding, runPlan } from "../lib/plans.js";
import { startExperiment, startJob, usualGrid } from "../lib/requests.js";
import { go, links } from "../lib/router.js";
import { alertsCard } from "../parts/alerts.js";
import { curlCard, readCommand } from "../parts/curl.js";
import { doubtsCard } from "../parts/doubts.js";
import { csvButton, workbookButton } from "../parts/download.js";
import { fitChart } from "../parts/fit-chart.js";
import { forecastTable } from "../parts/forecast-table.js";
import { card, pageHead } from "../parts/layout.js";
import { actionButton, notice, problemNotice } from "../parts/notice.js";
import { detailsCard } from "../parts/series-details.js";
import { sketch } from "../parts/sketch.js";
import { figure, table, text } from "../parts/table.js";
import { outlook } from "../parts/totals.js";
import { trackRecordCard } from "../parts/track-record.js";

/** The fit behind a published forecast, and the `plan` that made it, if that is still there. */
async function sourceOf({ fit_id }, signal) {
  const fit = await get(path`v1/fits/${fit_id}`, {}, signal);
  const job = await get(path`v1/jobs/${fit.job_id}`, {}, signal).catch(nullIf("job_not_found"));
  const plan = job?.plan && (await get(path`v1/plans/${job.plan}`, {}, signal).catch(nullIf("plan_not_found")));
  return { ...fit, plan };
}

const renew = ({ plan, request }) =>
  plan ? runPlan(plan.id) : startExperiment("v1/fits", { ...request, to: undefined });

function staleNotice(source) {
  if (source.plan && isWorking(source.plan))
    return notice("plain", `The plan “${source.plan.id}” is renewing this forecast.`);
  const words = "The data or the plan has changed since this forecast was made.";
  return notice(
    "warn",
    h(
      "div.actions.spread",
      null,
      words,
      actionButton("Run it again", () => renew(source)),
    ),
  );
}

function latestForecast(series, latest, source, signal) {
  const isWhole = series.kind === "arrivals" && series.observations.every(({ value }) => Number.isInteger(value));
  const { plan, request, result } = source;
  const address = path`v1/series/${series.id}`;
  const actions = [
    plan && h("a.button", { href: withQuery(links.plan(plan.id), { series: series.id }) }, "Plan and scenarios"),
    h("a.button", { href: links.fit(latest.fit_id) }, "Reasons and accuracy"),
    workbookButton(`${series.id}-forecast`, `${address}/forecast`),
    csvButton(`${series.id}-forecast`, `${address}/forecast`),
  ];
  return [
    latest.stale && staleNotice(source),
    outlook(`${address}/totals`, signal),
    fitChart(latest.fit_id, latest.forecast, { name: series.id, series: series.id, signal }),
    result.data.length === 1 && doubtsCard(request, result, true),
    card(
      "Published forecast",
      { about: `Made ${when(latest.issued_at)}.`, actions },
      forecastTable(latest.forecast, isWhole),
    ),
  ];
}

const NO_FORECAST = "No forecast is published. “Forecast now” makes one, and earlier experiments are under Activity.";

/** The published forecast with its track record. `refresh` on the result draws it again if it has changed. */
function publishedSection(series, signal) {
  const address = path`v1/series/${series.id}`;
  const place = h("div.stack");
  let shown;
  async function refresh() {
    const latest = await get(`${address}/forecast`, {}, signal).catch(nullIf("forecast_not_found"));
    const source = latest && (await sourceOf(latest, signal));
    const state = JSON.stringify([
      latest?.fit_id,
      latest?.stale,
      latest?.stale && source.plan && isWorking(source.plan),
    ]);
    if (state === shown) return;
    shown = state;
    place.isPublished = Boolean(latest);
    if (!latest) return refill(place, card("History", { about: NO_FORECAST }, sketch(series)));
    const scored = (record) => trackRecordCard(series.id, record);
    const record = await get(`${address}/track-record`, {}, signal).then(scored, problemNotice);
    refill(place, latestForecast(series, latest, source, signal), record);
  }
  return Object.assign(place, { refresh });
}

async function remove(series) {
  const plans = plansNeeding(await allPlans(), series.id).map(({ id }) => `“${id}”`);
  const harm = plans.length > 0 ? ` The runs of ${listing(plans)} need it, and will fail until it is taken out.` : "";
  if (!confirm(`Delete “${seriesName(series)}” and its values?${harm} This cannot be undone.`)) return;
  await send(path`v1/series/${series.id}`, { method: "DELETE" });
  go("#/", `Deleted “${seriesName(series)}”.`);
}

function valuesCard(series, address) {
  const values = new Map(series.observations.map(({ period, value }) => [period, value]));
  function yearlyChange({ period, value }) {
    const before = values.get(period.replace(/^\d{4}/, (year) => year - 1));
    return change(percentChange(before, value));
  }
  function correction({ period }) {
    const button = actionButton("Correct…", () => openCorrection(series.id, period), ".quiet");
    button.ariaLabel = `Correct ${period}`;
    return button;
  }
  const columns = [
    text("Period", (row) => row.period),
    figure("Value", (row) => exact(row.value), { strong: true }),
    ["yearly", "quarterly", "monthly"].includes(series.frequency) &&
      figure("Change in a year", yearlyChange, { wide: true }),
    figure("Action", correction),
  ];
  const about = `Newest first. Last changed ${when(series.updated_at)}.`;
  return card(
    "Values",
    { about, actions: [actionButton("Add a value…", () => openCorrection(series.id)), csvButton(series.id, address)] },
    table("Values", columns, series.observations.toReversed(), 6),
  );
}

export async function seriesView({ id, signal }) {
  const address = path`v1/series/${id}`;
  const onWork = await watchWork(signal);
  const [series, alerts] = await Promise.all([get(address, {}, signal), alertsCard(id, signal)]);
  const published = publishedSection(series, signal);
  await published.refresh();
  onWork(() => Promise.all([published.refresh(), alerts.refresh()]));
  const facts = [
    series.name && id,
    KIND_NAMES[series.kind],
    words(series.frequency),
    span(series.start, series.end),
    count(series.count, "value"),
    series.unit,
    ...(series.tags ?? []).map((tag) => `#${tag}`),
  ];
  const request = { series: id, ...usualGrid(series) };
  const actions = [
    actionButton("Forecast now", () => startExperiment("v1/fits", request), ".primary"),
    h("a.button", { href: links.forecast(request) }, "Custom forecast"),
    h("a.button", { href: links.compare(request) }, "Compare models"),
    actionButton("Analyse", () => startJob("v1/analyses", request)),
  ];
  return [
    pageHead(seriesName(series), { back: ["#/", "All series"], facts, actions }),
    alerts,
    published,
    valuesCard(series, address),
    detailsCard(series),
    curlCard(() => readCommand(published.isPublished ? `${address}/forecast` : address)),
    h(
      "div.actions",
      null,
      actionButton("Delete this series", () => remove(series), ".danger"),
    ),
  ];
}
