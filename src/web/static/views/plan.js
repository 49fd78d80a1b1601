// A plan: the whole of what it has published, its scenarios and its accuracy.

import { choice } from "../form/fields.js";
import { openPlanForm } from "../form/plan.js";
import { get, path, post, withQuery } from "../lib/api.js";
import { h, latestOnly } from "../lib/dom.js";
import { count, sentence, when } from "../lib/format.js";
import { refill, watchWork } from "../lib/live.js";
import { changePlan, isWorking, planRequest } from "../lib/plans.js";
import { go, links, remember } from "../lib/router.js";
import { scenarioName } from "../lib/scenarios.js";
import { changesCard } from "../parts/changes.js";
import { curlCard, runCommand } from "../parts/curl.js";
import { reportButton, workbookButton } from "../parts/download.js";
import { failuresCard } from "../parts/failures.js";
import { forecastChart } from "../parts/fit-chart.js";
import { subject } from "../parts/job-words.js";
import { card, deferred, pageHead } from "../parts/layout.js";
import { actionButton, notice } from "../parts/notice.js";
import { planStanding } from "../parts/plan-series.js";
import { deletePlan } from "../parts/plans.js";
import { scenariosSection } from "../parts/scenarios.js";
import { YEAR_COLUMNS_ABOUT, outlook } from "../parts/totals.js";
import { trackRecordCard } from "../parts/track-record.js";

/** @typedef {import("../parts/plan-series.js").Standing} Standing */

/** Most runs end within this many seconds, and the page then goes straight to their result. */
const SHORT_RUN = 2;

/** @param {string} id */
async function runAndShow(id) {
  await post(path`v1/plans/${id}/runs?wait=${SHORT_RUN}`).catch((/** @type {Refusal} */ error) => {
    // A run that failed is the plan's last run, and the page says why.
    if (!error.jobId) throw error;
  });
  go(location.hash);
}

/**
 * @param {Api["Plan"]} plan
 * @param {boolean} isStale
 */
function statusNotice(plan, isStale) {
  const run = plan.last_run;
  const link = run && [" ", h("a", { href: links.job(run.id) }, "See the run")];
  if (isWorking(plan)) return notice("plain", "The plan is renewing its forecasts. This page will follow.", link);
  if (!run) return notice("plain", "The plan has not run yet.");
  const standing = "What was published before it stands.";
  if (run.error) return notice("bad", `The last run failed. ${sentence(run.error.detail)} ${standing}`, link);
  if (run.status === "cancelled") return notice("warn", `The last run was cancelled. ${standing}`, link);
  if (isStale) return notice("warn", "The data, the plan or its scenario has changed. “Run now” publishes that.");
  const failed = run.result?.failed ? `, with ${count(run.result.failed, "failure")}` : "";
  return notice(failed ? "warn" : "good", `Last run ${when(run.created_at)}${failed}.`, link);
}

/**
 * Whether the series that is shown has changed since it was published.
 * @param {Standing | null} standing
 * @param {string} shown
 * @param {AbortSignal} signal
 */
async function isStale(standing, shown, signal) {
  const series = standing && [shown, ...standing.series].find(standing.isStored);
  if (!series) return false;
  /** @type {Api["ForecastTable"]} */
  const { items } = await get("v1/forecasts", { series }, signal);
  return items.some(({ stale }) => stale);
}

/**
 * Says whether the plan publishes this scenario, and offers the opposite.
 * @param {Api["Plan"]} plan
 * @param {Api["Scenario"] | undefined} scenario
 */
function publishing(plan, scenario) {
  if (!scenario) return null;
  /** @type {(label: string, id: string | null, style?: string) => HTMLElement} */
  const offer = (label, id, style) =>
    actionButton(label, () => changePlan(plan.id, { scenario: id }).then(() => runAndShow(plan.id)), style);
  const name = scenarioName(scenario);
  const content =
    plan.scenario === scenario.id
      ? [`The plan publishes “${name}”.`, offer("Publish the baseline instead", null)]
      : [`The plan does not publish “${name}”.`, offer("Publish this scenario", scenario.id, ".primary")];
  return notice("plain", h("div.actions.spread", null, content));
}

/**
 * The parts of the page that show forecasts. `redraw` on the result reads them again.
 * @param {Api["Plan"]} plan
 * @param {Standing} standing
 * @param {{series: string}} chosen
 * @param {AbortSignal} signal
 */
function forecasts(plan, standing, chosen, signal) {
  const nextSignal = latestOnly();
  const [lead, record, years] = [h("div.stack"), h("div"), h("div")];
  const options = {
    scenario: plan.scenario,
    series: chosen.series,
    publishing: (/** @type {Api["Scenario"] | undefined} */ scenario) => publishing(plan, scenario),
  };
  const scenarios = scenariosSection(standing, options, signal);
  function showSeries() {
    const latest = AbortSignal.any([signal, nextSignal()]);
    const { series } = chosen;
    const address = standing.addressOf(series);
    const chart = forecastChart(address, { name: series, series, horizon: standing.horizon, signal: latest });
    const changes = deferred(null, changesCard(plan.id, series, latest));
    refill(lead, outlook(`${address}/totals`, latest, { series }), chart, changes);
    const scored = async () => trackRecordCard(series, await get(path`v1/series/${series}/track-record`, {}, latest));
    refill(record, standing.isStored(series) && deferred(null, scored()));
  }
  function showYears() {
    const list = () => deferred("Adding up the years…", standing.years());
    refill(years, standing.series.length > 1 && card("All its series", { about: YEAR_COLUMNS_ABOUT }, list()));
  }
  function onchange() {
    remember(withQuery(links.plan(plan.id), chosen));
    showSeries();
    return scenarios.redraw(chosen.series);
  }
  function redraw() {
    showSeries();
    showYears();
    return scenarios.redraw();
  }
  showSeries();
  showYears();
  const names = standing.series.map((id) => [id, standing.nameOf(id)]);
  const menu = names.length > 1 && h("div.fields", null, choice(chosen, "series", "Series shown", names, { onchange }));
  return Object.assign(h("div.stack", null, menu, lead, scenarios, years, record), { redraw });
}

/** @param {{id: string, query: URLSearchParams, signal: AbortSignal}} address */
export async function planView({ id, query, signal }) {
  const onWork = await watchWork(signal);
  const read = () => /** @type {Promise<Api["Plan"]>} */ (get(path`v1/plans/${id}`, {}, signal));
  let plan = await read();
  const standing = await planStanding(plan, signal);
  const chosen = { series: standing?.series.find((one) => one === query.get("series")) ?? standing?.series[0] ?? "" };
  const status = h("div.stack");
  async function showStatus() {
    const failures = plan.last_run?.result?.failed && (await failuresCard(plan.last_run.id, signal));
    refill(status, statusNotice(plan, await isStale(standing, chosen.series, signal)), failures || null);
  }
  await showStatus();
  const published = standing && forecasts(plan, standing, chosen, signal);
  published?.addEventListener("scenariochange", showStatus);
  onWork(async () => {
    const before = plan.last_run?.finished_at;
    plan = await read();
    await showStatus();
    if (!plan.last_run?.finished_at || plan.last_run.finished_at === before) return;
    const now = await planStanding(plan, signal);
    if (published && String(now?.series) === String(standing.series)) await published.redraw();
    else if (now) go(location.hash);
  });

  const facts = [
    `Forecasts ${subject(planRequest(plan))}`,
    plan.on_change ? "Runs when data arrives" : "Runs on request",
    plan.scenario ? `Publishes the scenario ${plan.scenario}` : "Publishes the baseline",
  ];
  const actions = [
    standing && reportButton(id, path`v1/plans/${id}/report`, "en", "Report"),
    standing && reportButton(id, path`v1/plans/${id}/report`, "id", "Report in Indonesian"),
    standing && workbookButton(id, standing.workbook),
    actionButton("Edit…", async () => openPlanForm(await read(), () => runAndShow(id))),
    actionButton("Run now", () => runAndShow(id), ".primary"),
  ];
  const deletion = actionButton("Delete this plan", () => deletePlan(id), ".danger");
  return [
    pageHead(`Plan ${id}`, { back: ["#/", "Overview"], facts, actions }),
    status,
    published,
    curlCard(() => runCommand(id)),
    h("div.actions", null, deletion),
  ];
}
